import json
import shutil

import numpy as np
import pandas as pd
import pytest
import torch
from support import editing, plan_of, run, run_steps, small_dataset, stale, write_dataset
from torch import nn
from torch.nn import functional as F

import quakemill
from quakemill import QuakemillError
from quakemill.commands.score import score_model
from quakemill.config.schema import Simulator
from quakemill.data.batches import Windows
from quakemill.data.monitoring_batches import MonitoringWindows
from quakemill.models.architectures.millnet.network import read_interval
from quakemill.models.layers.filter_bank import FilterBank
from quakemill.models.registry import SHIPPED_FOLDER
from quakemill.models.settings import Recipe, Window
from quakemill.signal.window import cut_windows
from quakemill.simulator import physics
from quakemill.simulator.catalogue import simulate
from quakemill.training.averaging import WeightAverage
from quakemill.training.objective import batch_loss


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


@pytest.fixture(scope="module")
def shipped():
    return quakemill.load_model("builtin:millnet")


@pytest.fixture(scope="module")
def field():
    """Simulated windows with P at 3 s, from a seed that the shipped weights never saw."""
    settings = Simulator(events=30, stations_per_event=2, noise_share=0, magnitudes=(1, 4), conditions="field", seed=77)
    rows, motions = zip(*simulate(settings), strict=True)
    table = pd.DataFrame(rows)
    return table, cut_windows(motions, table["trace_p_arrival_sample"].to_numpy() - 300, 3000, 1.0)


@pytest.mark.parametrize("samples", [3000, 3001])
def test_the_fused_filter_bank_matches_its_reference(samples):
    x, bank = torch.randn(3, 3, samples) * (3 * torch.linspace(0, 20, samples).sin()).exp(), FilterBank()
    x[1, 1:], x[2, :, 500:900] = 0, 0
    expected = bank.reference(F.pad(x, (60, -samples % 4)))
    torch.testing.assert_close(bank(x)[0].mT, expected, atol=2e-4, rtol=0)


def test_the_banks_amplitude_follows_wood_anderson():
    time, differences = np.arange(6000) / 100, []
    for frequency in (1.5, 3, 8, 20):
        velocity = np.tile(np.sin(2 * np.pi * frequency * time) * np.hanning(6000), (3, 1))
        amplitude = FilterBank()(torch.tensor(velocity[None], dtype=torch.float32))[1]
        differences.append(physics.local_magnitude(velocity, 20) - amplitude.max().item())
    assert np.ptp(differences) < 0.15


@pytest.mark.parametrize("options", [{}, {"amplitude": "feature", "ssm": False}, {"amplitude": "none", "norm": "peak"}])
def test_every_output_learns_and_is_stored(store, options, tmp_path):
    model = quakemill.create_model("millnet", **options)
    batch = MonitoringWindows(store, Window(samples=3001)).protocol(store.rows("train")[-12:])
    tensors = {name: torch.from_numpy(value) for name, value in batch._asdict().items() if value is not None}
    batch_loss(model, tensors).total.backward()
    assert all(value.grad.isfinite().all() and (value.ndim == 1 or value.grad.any()) for value in model.parameters())
    model.eval().save(tmp_path)
    for ours, loaded in zip(model(tensors["windows"]), quakemill.load_model(tmp_path)(tensors["windows"]), strict=True):
        assert torch.equal(ours, loaded)


@pytest.mark.parametrize(
    "p, s, seconds",
    [
        ({500: 0.9}, {900: 0.7}, 4.0),
        ({500: 0.9}, {540: 0.7}, 0.4),
        ({100: 0.5}, {2900: 0.3}, 28.0),
        ({500: 0.9, 1500: 0.9}, {900: 0.3, 1700: 0.9}, 4.0),  # a clearer event follows
        ({500: 0.9, 1500: 0.9}, {1700: 0.9}, None),  # that S is the later event's
        ({500: 0.9}, {200: 0.9}, None),
    ],
)
def test_s_minus_p_is_that_of_the_first_event(p, s, seconds):
    time = torch.arange(3000.0)[None]
    curves = (sum(top * (-0.5 * ((time - at) / 10) ** 2).exp() for at, top in picks.items()) for picks in (p, s))
    interval, clarity = map(float, read_interval(*curves))
    assert clarity < 0.08 if seconds is None else clarity > 0.25 and interval == pytest.approx(seconds, abs=0.05)


def test_ten_times_the_motion_is_one_unit_more_and_nothing_else(shipped, field):
    plain, louder = (shipped.estimate(field[1][:8] * gain) for gain in (1, 10))
    np.testing.assert_allclose(louder.magnitude - plain.magnitude, 1, atol=1e-3)
    np.testing.assert_allclose(louder.distance_km, plain.distance_km, rtol=1e-2)
    np.testing.assert_allclose(louder.curves["P"], plain.curves["P"], atol=1e-2)


def test_the_shipped_weights_are_small_and_work(shipped, field):
    assert (
        sum(path.stat().st_size for path in SHIPPED_FOLDER.iterdir()) < 2e6
        and "model-labelled" in shipped.card.chosen_on
    )
    table, estimate = field[0], shipped.estimate(field[1])
    assert np.abs(estimate.magnitude - table["source_magnitude"]).mean() < 0.3
    assert np.median(np.abs(np.log((estimate.distance_km + 3) / (table["path_ep_distance_km"] + 3)))) < 0.35
    assert (np.abs(estimate.curves["P"].argmax(1) - 300) <= 10).mean() > 0.7


def test_a_later_and_louder_event_does_not_set_the_magnitude(shipped, field):
    near = field[1][field[0]["path_ep_distance_km"] < 20]
    both = near + 3 * np.roll(near, 1500, -1) * (np.arange(3000) > 1700)
    assert np.median(np.abs(shipped.estimate(both).magnitude - shipped.estimate(near).magnitude)) < 0.15  # not log10(3)


def test_the_shipped_weights_on_recorded_earthquakes(recorded, tmp_path):
    scores, _ = score_model("builtin:millnet", recorded / "weiyuan", "dev")
    assert scores["mae"] < 0.3 and scores["p_f1"] > 0.72 and scores["trained_on"] == "recorded"
    folder = recorded / "ridgecrest"
    arguments = [folder / "waveforms/CI.CLC.mseed", "--inventory", folder / "stations.xml", "--out", "picks.csv"]
    assert "simulated data alone" not in run(["quakemill", "predict", *arguments], tmp_path)
    picks = pd.read_csv(tmp_path / "picks.csv", parse_dates=["time"]).query("phase == 'P'").set_index("time")
    foreshock = picks["2019-07-04 17:02:55":"2019-07-04 17:03:05"].iloc[0]  # M 4.0, 14 km away
    assert abs(foreshock["magnitude"] - 4) < 0.5 and 5 < foreshock["distance_km"] < 30


def test_an_s_whose_p_is_before_the_window_is_no_p(shipped):
    """Simulated events 200 to 300 km away, in windows that begin 15 s before S."""
    far = Simulator(events=10, stations_per_event=3, noise_share=0, conditions="field", seed=77)
    records = list(simulate(far.model_copy(update={"magnitudes": (3.5, 5), "distances_km": (200, 300)})))
    starts = np.array([labels["trace_s_arrival_sample"] - 1500 for labels, _ in records])
    curves = shipped.estimate(cut_windows([velocity for _, velocity in records], starts, 3000, 1.0)).curves
    p, s = (curves[phase][:, 1400:1700].max(1) for phase in "PS")
    assert (s > p).mean() > 0.8


def test_values_far_from_training_are_flagged(shipped):
    card = shipped.card.model_copy(
        update={"ranges": {"magnitude": (0, 3), "distance_km": (5, 50), "log_peak": (-8, -4)}}
    )
    assert card.out_of_range(magnitude=3.1, distance_km=1, log_peak=-3.9) == card.out_of_range() == []
    flags = card.out_of_range(magnitude=-0.5, distance_km=80, log_peak=-3)
    assert flags == [f"{name}_out_of_range" for name in ("magnitude", "distance", "amplitude")]


def test_averaged_weights_match_a_plain_average():
    layer = nn.Linear(1, 1, bias=False)
    average, expected = WeightAverage(layer, 0.5), 0.0
    for step in range(1, 30):
        nn.init.constant_(layer.weight, step)
        average.update()
        decay = min(0.5, step / (step + 9)) * (step > 1)
        expected = decay * expected + (1 - decay) * step
    assert average.weights()["weight"].item() == pytest.approx(expected)
    for value in (expected, 29):
        average.swap()
        assert layer.weight.item() == pytest.approx(value)


def test_mixed_noise_hides_no_onset_and_subsets_nest(store):
    windows, rows = Windows(store, Window()), store.earthquakes("train")
    recipes = (Recipe(flip_polarity=False, drop_channels=0, mix_noise=share) for share in (0, 1))
    plain, noisy = (windows.for_training(rows, recipe, np.random.default_rng(0)) for recipe in recipes)
    for a, b, p in zip(plain.windows, noisy.windows, plain.p_sample.astype(int), strict=True):
        assert 0 < (b - a).std() < 1.01 * max(a[:, p : p + 100].std() / 3, a[:, p - 100 : p - 10].std())
    few, more = (windows.to_train_on(Recipe(events=count)) for count in (3, 10))
    assert set(few) < set(more) and store.metadata["event"].iloc[few].nunique() == 3 and len(few) == 12


def test_init_from_starts_at_those_weights_and_refuses_a_leak(study, tmp_path):
    parent = shutil.copytree(study / "results/runs/magnet/seed-0", tmp_path / "parent")
    with editing(study) as params:
        params["models"]["tuned"] = {
            "architecture": "magnet",
            "init_from": str(parent),
            "training": {"learning_rate": 1e-9},
        }
    run_steps(study, "train/tuned")
    before, after = (quakemill.load_model(folder) for folder in (parent, study / "results/runs/tuned/seed-0"))
    torch.testing.assert_close(after.lstm.weight_hh_l0, before.lstm.weight_hh_l0)
    assert json.loads((study / "results/runs/tuned/seed-0/run.json").read_text())["init_from"]["reference"] == str(
        parent
    )
    assert "train/tuned/seed-0" not in stale(study)
    after.save(parent)
    assert "train/tuned/seed-0" in stale(study)

    for change, message in [
        ({"options": {"amplitude": "feature"}}, "built with other options.*anchor"),
        ({"init_from": "builtin:millnet"}, "is a millnet"),
        ({"init_from": "nowhere"}, "init_from of tuned.*not a run folder"),
    ]:
        with editing(study) as params:
            params["models"]["tuned"] = {"architecture": "magnet", "init_from": str(parent)} | change
        with pytest.raises(QuakemillError, match=message):
            run_steps(study, "train/tuned")
    with editing(study) as params:
        params["models"]["tuned"]["init_from"] = str(parent)
        params["data"]["split"]["seed"] = 5
    with pytest.raises(QuakemillError, match="dev and test events"):
        run_steps(study, "preprocess", "train/tuned")


def test_the_cross_data_table(study, tmp_path, browser):
    metadata, waveforms = small_dataset()
    source = write_dataset(tmp_path / "other", metadata, 1e-7 * waveforms)
    write_dataset(tmp_path / "counts", metadata, waveforms, unit="counts")
    sources = {"other": str(source), "counts": str(tmp_path / "counts"), "own": "data/source"}
    with editing(study) as params:
        params["evaluation"]["test_sets"] = {name: {"source": path} for name, path in sources.items()}
    run_steps(study, "test_sets", "evaluate", "compare", "report")
    table = pd.read_csv(study / "results/comparison/cross_data.csv").set_index(["test_set", "model"])
    expected, _ = score_model(str(study / "results/runs/magnet/seed-0"), source, "all")
    assert table.at[("other", "magnet"), "mae"] == pytest.approx(expected["mae"], rel=1e-4)
    assert table.loc["counts", "mae"].isna().all() and "is in counts" in table.at[("counts", "mean"), "note"]
    assert table.at[("own", "magnet"), "records"] == 36 and "training events" in table.at[("own", "magnet"), "note"]
    page = browser.new_page()
    page.goto((study / "results/report.html").as_uri())
    assert page.locator("#cross-data tr").count() == 1 + 3 * 5
    write_dataset(source, metadata, 2e-7 * waveforms)
    assert "evaluate/magnet" in stale(study) and plan_of(study).receipt(plan_of(study).jobs["train/magnet/seed-0"])
