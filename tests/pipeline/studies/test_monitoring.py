import json

import mlflow
import numpy as np
import pandas as pd
import pytest
import scipy.signal
import seisbench.models
import torch
from hypothesis import given
from hypothesis import strategies as st
from support import PICKER, build_store, editing, jobs_done, plan_of, run, run_steps, small_dataset, write_dataset

import quakemill
from quakemill.commands.score import score_model
from quakemill.data.monitoring_batches import MonitoringWindows
from quakemill.evaluation.picking import PickScores, choose_thresholds, with_thresholds
from quakemill.models.architectures.effiseism import EffiSeisMOptions
from quakemill.models.architectures.effiseism.network import RadialBasis, SeismicScaleConv
from quakemill.models.losses import curve_terms, magnitude_terms
from quakemill.models.settings import Recipe, Window
from quakemill.signal.labels import curve_labels, tabulate_labels
from quakemill.signal.peaks import find_picks, local_maxima
from quakemill.training.schedule import learning_rate

PLAIN = {"shift": 0, "noise_windows": 0, "second_event": 0, "gaps": 0, "drop_channels": 0, "flip_polarity": False}


def test_labels_and_what_is_masked():
    p, s = np.array([500, 500, np.nan, np.nan]), np.array([800, np.nan, np.nan, np.nan])
    whole, no_s, unpicked, noise = curve_labels(p, s, np.array([False, False, False, True]), 3000, tabulate_labels())
    assert np.flatnonzero(whole[0])[[0, -1]].tolist() == [500, 1100]
    assert (whole[1, 500], whole[2, 800], np.count_nonzero(whole[1])) == (1, 1, 51)
    assert np.isnan(no_s[[0, 2], 500:]).all() and not no_s[[0, 2], :500].any() and (no_s[1] == whole[1]).all()
    assert np.isnan(unpicked).all() and not noise.any()
    logits = torch.zeros(1, 3, 3000, requires_grad=True)
    sum(curve_terms(logits, ("detection", "P", "S"), torch.tensor(no_s[None])).values()).backward()
    assert not logits.grad[0, [0, 2], 500:].any() and logits.grad[0, 1].all()


def test_the_default_rate_cycles_like_torchs():
    recipe = Recipe(**EffiSeisMOptions().recipe())
    optimiser = torch.optim.Adam([torch.zeros(1)])
    reference = torch.optim.lr_scheduler.CyclicLR(optimiser, 1e-4, 1e-3, 5, cycle_momentum=False)
    for epoch in range(25):
        assert learning_rate(recipe, epoch, []) == pytest.approx(reference.get_last_lr()[0])
        optimiser.step()
        reference.step()


@pytest.mark.parametrize("change", ["shift", "noise_windows", "second_event", "foreshocks", "gaps"])
def test_augmentation_moves_labels_with_the_waveform(tmp_path, change):
    metadata, waveforms = small_dataset(stations=8)
    waveforms = np.random.default_rng(0).normal(size=waveforms.shape)
    waveforms[:, 0, 1000], waveforms[:, 1, 1300] = 1e4, 1e4
    store = build_store(write_dataset(tmp_path, metadata.assign(trace_s_arrival_sample=1300), waveforms), tmp_path)
    windows = MonitoringWindows(store, Window(highpass_hz=None))
    batch = windows.for_training(np.arange(80), Recipe(**PLAIN | {change: 1}), np.random.default_rng(0))
    spikes = batch.windows[:, :2] > 500
    if change == "noise_windows":
        assert not spikes.any() and not batch.labels.any() and np.isnan(batch.magnitude).all()
        assert (batch.windows.std(-1) > 0.5).all()
        return
    np.testing.assert_array_equal(spikes, batch.labels[:, 1:] == 1)
    assert {
        "shift": batch.p_sample.max() > 2000,
        "second_event": (spikes[:, 0].sum(-1) == 2).all(),
        "foreshocks": (batch.windows.max((1, 2)) > 2e4).mean() > 0.8,
        "gaps": (batch.windows == 0).any((1, 2)).all(),
    }[change]
    assert np.isnan(batch.magnitude).any()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("effiseism", {}),
        ("effiseism", {"ssc": False, "fsc": False, "ssm": False}),
        ("phasenet", {}),
        ("eqtransformer", {}),
    ],
)
@pytest.mark.parametrize("samples", [3000, 3001])
def test_shapes_gradients_and_storage(name, options, samples, tmp_path):
    torch.manual_seed(0)
    model, x = quakemill.create_model(name, **options), torch.randn(2, 3, samples)
    outputs = model.outputs(x)
    loss = sum(curve_terms(outputs.logits, model.curves, torch.rand(2, len(model.curves), samples)).values())
    if name == "effiseism":
        loss += sum(
            magnitude_terms(outputs, model.loss_weights, torch.tensor([-1, torch.nan]), torch.zeros(2)).values()
        )
    loss.backward()
    assert all(value.grad.isfinite().all() and (value.ndim == 1 or value.grad.any()) for value in model.parameters())
    model.save(tmp_path)
    detection, p, s, magnitude = quakemill.load_model(tmp_path)(x)
    assert p.shape == s.shape == (2, samples) and torch.equal(p, model.eval()(x).p)
    assert (detection is None, magnitude is None) == (name == "phasenet", name != "effiseism")


def test_the_pickers_compute_what_seisbenchs_do():
    x = torch.randn(2, 3, 3001)
    x = (x - x.mean(-1, keepdim=True)) / x.std(-1, keepdim=True, correction=0)
    ours, theirs = quakemill.create_model("phasenet").eval(), seisbench.models.PhaseNet(phases="NPS").eval()
    theirs.load_state_dict(ours.unet.state_dict())
    torch.testing.assert_close(torch.stack(ours(x)[1:3], 1), theirs(x)[:, 1:])
    ours, theirs = (
        quakemill.create_model("eqtransformer").eval(),
        seisbench.models.EQTransformer(in_samples=3001).eval(),
    )
    theirs.load_state_dict(ours.body.state_dict())
    torch.testing.assert_close(tuple(ours(x)[:3]), theirs(x))


def test_radial_basis_matches_its_formula():
    layer, x = RadialBasis(5).double(), torch.randn(2, 5, 7, dtype=torch.float64, requires_grad=True)
    distance = layer.norm(x.mT).mT[:, None] - torch.linspace(-2, 2, 8)[:, None, None]
    expected, weights = torch.exp(-((distance * 7 / 4) ** 2)).flatten(1, 2), torch.randn(2, 40, 7).double()
    torch.testing.assert_close(layer(x), expected, atol=1e-5, rtol=0)
    torch.testing.assert_close(*(torch.autograd.grad(y, x, weights) for y in (layer(x), expected)), atol=1e-4, rtol=0)


@pytest.mark.parametrize(("inputs", "kernel", "stride"), [(3, 11, 2), (16, 5, 1)])
def test_the_compiled_basis_matches_the_plain_one(inputs, kernel, stride):
    torch.manual_seed(0)
    layer, x = SeismicScaleConv(inputs, 8, kernel, stride).eval(), torch.randn(9, inputs, 3001)
    torch.nn.init.normal_(layer.basis.norm.weight, std=2)
    expected = layer(x)
    with torch.no_grad():
        torch.testing.assert_close(layer(x), expected, atol=1e-5, rtol=0)


@given(seed=st.integers(0, 1000))
def test_picks_are_maxima_a_second_from_any_higher_one(seed):
    curve = np.convolve(np.random.default_rng(seed).random(900), np.hanning(60) / 29.5, "same")
    peaks = [i for i in range(1, 899) if curve[i - 1] < curve[i] > curve[i + 1] and curve[i] >= 0.5]
    expected = [i for i in peaks if not any(abs(i - j) < 100 and curve[j] > curve[i] for j in peaks)]
    assert find_picks(curve, 0.5).tolist() == expected


@given(curve=st.lists(st.sampled_from([0, 1, 2, np.nan]), max_size=30).map(np.array))
def test_local_maxima_are_scipys(curve):
    assert local_maxima(curve).tolist() == scipy.signal.find_peaks(curve)[0].tolist()


def test_pick_scores_by_hand():
    table = pd.DataFrame(
        {
            "record": list("abcd"),
            "event": list("aabc"),
            "is_noise": False,
            "P_label": [500.0, 500, 500, 500],
            "P_samples": [[510, 900], [485], [], [500, 2000]],
            "P_probabilities": [[0.9, 0.6], [0.8], [], [0.5, 0.2]],
            "S_label": [700, np.nan, np.nan, np.nan],
            "S_samples": [[700], [10], [20], []],
            "S_probabilities": [[0.9], [0.9], [0.9], []],
        }
    )
    thresholds = choose_thresholds(table)
    assert thresholds["P"] == 0.25
    scores = PickScores([with_thresholds(table, thresholds)], 20).summary()
    expected = {"p_precision": 0.5, "p_recall": 0.5, "p_f1_200ms": 0.75, "s_f1": 1, "p_residual_mae_s": 0.25 / 3}
    assert {name: scores[name] for name in expected} == pytest.approx(expected)
    assert np.isnan(scores["false_picks_per_hour"])

    # Picks on noise raise the threshold, and are counted apart from the scores above.
    noise = {"record": "e", "event": "", "is_noise": True, "seconds": 18.0, "S_samples": [5], "S_probabilities": [0.95]}
    noise |= {"P_samples": [100, 300, 500, 700, 900, 1100], "P_probabilities": [0.7, 0.7, 0.7, 0.7, 0.7, 0.1]}
    noisy = pd.concat([table.assign(seconds=30.0), pd.DataFrame([noise])], ignore_index=True)
    assert choose_thresholds(noisy)["P"] == 0.85
    scores = PickScores([with_thresholds(noisy, thresholds)], 20).summary()
    expected |= {"p_false_picks_per_hour": 1000, "false_picks_per_hour": 1200}
    assert {name: scores[name] for name in expected} == pytest.approx(expected)


@pytest.mark.thorough
def test_a_small_effiseism_learns_clear_simulated_earthquakes(tmp_path):
    (tmp_path / "params.yaml").write_text("""
data: {simulator: {events: 200, stations_per_event: 3, magnitudes: [1.5, 3.5], distances_km: [10, 50]}}
models:
  effiseism:
    options: {ssc: false, ssm: false}
    training: {epochs: 16, cycle_epochs: 16, batch_size: 8, learning_rate: 0.01, gaps: 0.2, noise_windows: 0.1}
""")
    run_steps(tmp_path, "download", "preprocess", "train")
    metrics = score_model(str(tmp_path / "results/runs/effiseism/seed-0"), tmp_path, "test")[0]
    assert metrics["p_f1_500ms"] > 0.8 and metrics["s_f1"] > 0.3 and metrics["window_f1"] > 0.9 and metrics["mae"] < 0.4


def test_evaluate_scores_whichever_labels_the_data_has(tmp_path, capsys):
    metadata, waveforms = small_dataset()
    for folder, keys in (
        (write_dataset(tmp_path / "a", metadata.drop(columns="source_magnitude"), waveforms), {"p_f1"}),
        (write_dataset(tmp_path / "b", metadata.drop(columns="trace_p_arrival_sample"), waveforms), {"mae"}),
        (write_dataset(tmp_path / "c", metadata, waveforms, unit="counts"), {"p_f1"}),
    ):
        assert score_model(PICKER, folder, "all")[0].keys() & {"p_f1", "mae"} == keys
    assert "gives no magnitude" in capsys.readouterr().err
    noise = write_dataset(tmp_path / "noise", metadata.assign(trace_category="noise"), waveforms[..., :2000])
    metrics, rows = score_model(PICKER, noise, "all")
    assert metrics["noise_records"] == 20 and metrics["false_picks_per_hour"] > 0 and rows["seconds"].max() <= 20


def test_the_monitoring_study_under_snakemake_and_dvc(study, browser, tmp_path, monkeypatch):
    output = run("snakemake --cores 2 monitoring", study)
    assert all(name.startswith("monitoring/") for name in jobs_done(output))
    board = pd.read_csv(study / "results/monitoring/leaderboard.csv").set_index("model")
    assert board["p_f1"].notna().sum() == 2 and np.isnan(board.at["phasenet", "mae"]) and board.at["mean", "mae"] > 0
    page = browser.new_page()
    page.goto((study / "results/monitoring/report.html").as_uri())
    assert page.locator("#phases tr").count() == 5 and "no_ssc" in page.inner_text("#variants")
    assert "Recall" in page.inner_text("#variants") and page.get_by_alt_text("Every picker on one record").count() == 1

    monkeypatch.chdir(study)
    mlflow.set_tracking_uri(f"sqlite:///{study}/mlflow.db")
    served = mlflow.pyfunc.load_model("models:/monitoring@champion")
    assert {"p_seconds", "s_probability"} <= set(served.predict(served.input_example))
    assert json.loads((study / "results/monitoring/metrics.json").read_text())["data"] == "simulated"

    with editing(study) as params:
        params["also_run"] = ["monitoring"]
    output = run("dvc repro report_study register_study", study)
    names = [name for name, job in plan_of(study).jobs.items() if job.task == "monitoring"]
    assert jobs_done(output) == [] and [name for name in names if f"{name}: up to date" not in output] == []


@given(seed=st.integers(0, 1000))
def test_labels_match_a_plain_reference(seed):
    rng, time = np.random.default_rng(seed), np.arange(400)
    p = rng.uniform(-200, 500, (30, 1)).round(1)
    s, is_noise = (p + rng.uniform(1, 200, (30, 1))).round(1), np.arange(30) < 3
    p[(rng.random(30) < 0.3) | is_noise], s[(rng.random(30) < 0.3) | is_noise] = np.nan, np.nan
    bumps = [np.where(np.abs(time - pick) <= 25, np.exp(-0.5 * ((time - pick) / 10) ** 2), 0) for pick in (p, s)]
    expected = np.stack([(time >= p) & (time <= p + 2 * (s - p)), *bumps], 1)
    no_p, no_s = np.broadcast_to(np.isnan(p), (30, 400)), np.isnan(s) & ~(time < p)
    expected[np.stack([no_p | no_s, no_p, no_s], 1) & ~is_noise[:, None, None]] = np.nan
    np.testing.assert_allclose(curve_labels(p[:, 0], s[:, 0], is_noise, 400, tabulate_labels()), expected, atol=2e-6)
