import numpy as np
import pandas as pd
import pytest
from seisbench.data import WaveformDataset

from quakemill.config.schema import Simulator
from quakemill.simulator import field, physics
from quakemill.simulator.analyst import FOR_S, visible_onset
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


def test_an_arrival_leaves_no_echo():
    motion = physics.phase_motion(physics.S, physics.Source(3, 3e6, 5), SITE, 5, 2, np.random.default_rng(0))
    assert np.abs(motion[:, 4250:4500]).max() < 1.5 * np.abs(motion[:, 4000:4250]).max()


@pytest.mark.parametrize(("hidden", "shows_at"), [(0, 1000), (30, 1030), (200, 1000)])
def test_an_onset_is_labelled_where_it_shows(hidden, shows_at):
    """The wave is far below the noise for ``hidden`` samples. One that stays so keeps its arrival."""
    lag = np.maximum(np.arange(2000) - 1000, 0)
    wave = np.tile(np.sin(2 * np.pi * lag / 10) * np.where(lag < hidden, 0.05, 20), (3, 1))
    noise = np.random.default_rng(0).normal(size=wave.shape)
    assert shows_at - 5 <= visible_onset(wave, wave + noise, 1000, 100) <= shows_at


def test_a_weak_first_swing_is_a_p_but_no_s():
    lag = np.maximum(np.arange(2000) - 1000, 0)
    wave = np.tile(np.sin(2 * np.pi * lag / 10) * np.where(lag < 40, 10, 100), (3, 1))
    recorded = wave + np.random.default_rng(0).normal(size=wave.shape)
    assert 995 <= visible_onset(wave, recorded, 1000, 100) <= 1000
    assert 1033 <= visible_onset(wave, recorded, 1000, 100, FOR_S) <= 1040


def test_the_polarity_is_that_of_the_first_swing():
    rng, source, agreed = np.random.default_rng(0), physics.Source(2, 3e6, 5), []
    for polarity in [1, -1] * 15:
        crust, site = field.draw_crust(source, rng), field.draw_site(rng)
        vertical = field.ground_motion(crust, source, site, 15, (12, 14), polarity, rng)[0][0]
        vertical = np.convolve(vertical, [0.5, 0.5])  # like any sensor, this removes what rings at 50 Hz
        assert np.abs(vertical[:1198]).max() < 0.01 * np.abs(vertical).max()
        agreed.append(np.sign(vertical[1200:1202].sum()) == polarity)
    assert np.mean(agreed) > 0.9


def test_deep_events_come_through_the_mantle():
    settings = Simulator(events=10, stations_per_event=1, noise_share=0, deep_share=1, conditions="field")
    rows, waveforms = zip(*simulate(settings), strict=True)
    table = pd.DataFrame(rows)
    lag_s = (table["trace_s_arrival_sample"] - table["trace_p_arrival_sample"]) / 100
    km_per_s = np.hypot(table["path_ep_distance_km"], table["source_depth_km"]) / lag_s
    assert table["source_depth_km"].min() > 35 and 9 < km_per_s.median() < 11 and np.isfinite(waveforms).all()


def test_many_noise_records_hold_a_sudden_onset(monkeypatch):
    def with_onset():
        rng = np.random.default_rng(0)
        seconds = np.array([np.diff(field.record_noise(rng)[0][0], prepend=0).reshape(-1, 100) for _ in range(150)])
        levels = seconds[:, 2:].std(-1)
        return np.mean((levels[:, 1:] > 2.5 * levels[:, :-1]).any(1))

    disturbed = with_onset()
    monkeypatch.setattr(field, "disturbances", lambda rng: 0)
    assert disturbed > with_onset() + 0.1
