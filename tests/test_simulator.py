import numpy as np
import pandas as pd
import pytest
from seisbench.data import WaveformDataset

from quakemill.config.schema import Simulator
from quakemill.simulator import physics
from quakemill.simulator.catalogue import simulate

SITE = physics.Site(amplification=1, kappa_s=0, resonance_hz=5, resonance_gain=0, noise_m_s=1e-8)
FREQUENCY = np.fft.rfftfreq(8192, 0.01)


def test_the_source_follows_brune():
    small, large = (physics.Source(magnitude, 3e6, 5) for magnitude in (2, 4))
    assert small.corner_hz / large.corner_hz == pytest.approx(10)
    assert large.corner_hz == pytest.approx(2.38, rel=0.01)
    low = [physics.velocity_spectrum(physics.S, source, SITE, 10)[2] for source in (small, large)]
    assert low[1] / low[0] == pytest.approx(1000, rel=0.01)


def test_motion_is_causal_and_has_the_asked_energy():
    source, rng = physics.Source(3, 3e6, 5), np.random.default_rng(0)
    motions = np.array([physics.phase_motion(physics.S, source, SITE, 20, 15, rng) for _ in range(40)])
    assert np.abs(motions[..., :1495]).max() < 1e-3 * np.abs(motions).max()
    asked = 2 * np.trapezoid(physics.velocity_spectrum(physics.S, source, SITE, 20) ** 2, FREQUENCY)
    assert 1 < np.median((motions**2).sum((1, 2))) * 0.01 / asked < 2  # the direct wave, and its coda


def test_local_magnitude_matches_richters_definition():
    """Magnitude 3 draws 1 mm at 100 km on a seismometer that magnifies 2080 times."""
    time = np.arange(6000) / 100
    velocity = 2 * np.pi * 10 * 1e-3 / 2080 * np.sin(2 * np.pi * 10 * time) * np.hanning(6000)
    assert physics.local_magnitude(np.tile(velocity, (3, 1)), 100) == pytest.approx(3, abs=0.02)


def test_the_catalogue_is_seeded_and_physical():
    settings = Simulator(events=40, stations_per_event=3)
    rows, waveforms = zip(*simulate(settings), strict=True)
    np.testing.assert_array_equal(next(simulate(settings))[1], waveforms[0])
    table = pd.DataFrame(rows)
    assert (table["trace_category"] == "noise").mean() == pytest.approx(0.1, abs=0.01)
    quakes = table.dropna(subset="source_id")
    assert -0.3 < quakes["source_magnitude"].min() < 1.2 and 3.8 < quakes["source_magnitude"].max() < 5.8
    lag_s = (quakes["trace_s_arrival_sample"] - quakes["trace_p_arrival_sample"]) / 100
    hypocentral = np.hypot(quakes["path_ep_distance_km"], quakes["source_depth_km"])
    assert (hypocentral / lag_s).median() == pytest.approx(8.4, rel=0.03)


def test_seisbench_opens_it_and_it_says_simulated(simulated, store):
    dataset = WaveformDataset(simulated, component_order="ZNE", dimension_order="NCW")
    assert dataset.get_waveforms(0).shape == (3, 6000)
    assert dataset.data_format["origin"] == "simulated" and store.simulated
    assert store.metadata["is_noise"].any() and not store.metadata["is_noise"][store.earthquakes("train")].any()


def test_two_seeds_share_no_event_id():
    ids = [
        {row["source_id"] for row, _ in simulate(Simulator(events=3, stations_per_event=1, noise_share=0, seed=seed))}
        for seed in (0, 1, 2)
    ]
    assert len(set.union(*ids)) == 9 and "simulated000000" in ids[0]
