"""SeisBench's pickers as published: `seisbench:PhaseNet/...`."""

import json
import os
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
import seisbench.models as sbm
import torch
from obspy import Stream, Trace, read
from predicting import predict
from support import editing, plan_of, run_steps

import quakemill
from quakemill import QuakemillError
from quakemill.commands.score import score_model
from quakemill.pipeline.params import make_plan


def saved(folder, kind="PhaseNet", **arguments):
    torch.manual_seed(0)
    theirs = getattr(sbm, kind)(**arguments).eval()
    theirs.save(folder / "picker")
    return theirs, f"seisbench:{kind}/{folder / 'picker'}"


def motion(samples):
    return np.random.default_rng(0).normal(size=(3, samples)).astype(np.float32) * np.float32([[100], [300], [900]])


def annotated(theirs, samples):
    """SeisBench's own curves for a stream."""
    header = {"sampling_rate": 100, "station": "A"}
    stream = Stream(
        [Trace(x.astype(float), header | {"channel": f"HH{c}"}) for c, x in zip("ZNE", samples, strict=True)]
    )
    blinding = {"blinding": (0, 0)} if "blinding" in theirs._annotate_args else {}
    return {trace.stats.channel.split("_")[-1]: trace for trace in theirs.annotate(stream, **blinding)}


@pytest.mark.parametrize(
    ("kind", "arguments", "samples"),
    [
        ("PhaseNet", {"component_order": "ENZ", "phases": "SNP", "norm": "peak"}, 3001),
        ("PhaseNet", {"sampling_rate": 50}, 6002),
        ("PhaseNet", {"filter_args": ["highpass"], "filter_kwargs": {"freq": 8}}, 3001),
        ("PhaseNet", {"in_channels": 4, "component_order": "Z12H"}, 3001),
        ("PhaseNetLight", {}, 3001),
        ("EQTransformer", {}, 6000),
        ("GPD", {"phases": "PSN"}, 3000),
    ],
)
def test_each_gets_its_own_window_rate_order_filter_and_normalisation(tmp_path, kind, arguments, samples):
    theirs, reference = saved(tmp_path, kind, **arguments)
    ours, window = quakemill.load_model(reference), motion(samples)
    window[:, 0] = 0
    assert (ours.card.window.samples, ours.card.window.highpass_hz) == (samples, None)
    curves, expected = ours.estimate(window[None] * np.float32(1e-12)).curves, annotated(theirs, window)
    for phase in "PS":
        places = np.round(expected[phase].times("timestamp") * 100).astype(int)
        np.testing.assert_allclose(curves[phase][0, places], expected[phase].data, atol=2e-5)
        assert np.ptp(expected[phase].data) > 1e-4  # or the comparison could not fail


@pytest.mark.parametrize(
    "kind", ["VariableLengthPhaseNet", "OBSTransformer", "EQTP", "BasicPhaseAE", "Skynet", "LFEDetect", "DKPN"]
)
def test_the_other_pickers_give_curves(tmp_path, kind):
    ours = quakemill.load_model(saved(tmp_path, kind)[1])
    curves = ours.estimate(motion(ours.card.window.samples)[None]).curves
    assert all(curves[phase].shape == (1, ours.card.window.samples) and np.ptp(curves[phase]) > 0 for phase in "PS")


@pytest.mark.matrix
def test_a_name_comes_from_seisbenchs_cache_with_its_thresholds(tmp_path):
    saved(tmp_path)
    cache = sbm.PhaseNet._model_path()
    cache.mkdir(parents=True, exist_ok=True)
    settings = json.loads((tmp_path / "picker.json").read_text())
    for version, threshold in (("2", 0.2), ("10", 0.02)):
        shutil.copy(tmp_path / "picker.pt", cache / f"ours.pt.v{version}")
        (cache / f"ours.json.v{version}").write_text(
            json.dumps(settings | {"default_args": {"P_threshold": threshold}})
        )
    assert quakemill.load_model("seisbench:PhaseNet/ours").card.thresholds == {"P": 0.02, "S": 0.3}
    card = quakemill.load_model("seisbench:phasenet/ours@version=2,highpass=1").card
    assert (card.thresholds["P"], card.window.highpass_hz) == (0.2, 1)


def test_faults_are_named_and_no_pickled_code_runs(tmp_path):
    reference = saved(tmp_path)[1]
    faults = {
        "seisbench:PhaseNet": "write it as",
        "seisbench:DeepDenoiser/urban": "picks P and S",
        f"{reference}@highpas=1": "Did you mean 'highpass'",
        f"{reference}@lowpass=90": "no corner",
        f"{reference}_gone": r"picker_gone\.json: is missing",
        reference.replace("PhaseNet", "EQTransformer"): "does not load as a EQTransformer",
    }
    for wrong, message in faults.items():
        with pytest.raises(QuakemillError, match=message):
            quakemill.load_model(wrong)

    class Planted:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    (tmp_path / "picker.pt").write_bytes(pickle.dumps(Planted(), 2))
    with pytest.raises(QuakemillError, match="could run code"):
        quakemill.load_model(reference)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"architecture": "millnet", "init_from": "seisbench:PhaseNet/x"}, "is a PhaseNet, not a millnet"),
        ({"architecture": "seisbench:PhaseNet/x", "training": {"epochs": 3}}, "To fine-tune it"),
        ({"init_from": "seisbench:PhaseNet/x", "options": {"norm": "peak"}}, "no `options`"),
        ({"architecture": "phasenet", "training": {"epochs": 0}}, "only for a model with `init_from`"),
    ],
)
def test_a_study_refuses_what_cannot_work(tmp_path, model, message):
    with pytest.raises(QuakemillError, match=message):
        make_plan({"models": {"magnet": {}}, "monitoring": {"models": {"rival": model}}}, tmp_path)


def test_as_a_row_of_a_study_and_fine_tuned(study, monkeypatch):
    theirs, _ = saved(study, "VariableLengthPhaseNet", in_samples=2000, sampling_rate=50, norm="peak")
    reference = "seisbench:VariableLengthPhaseNet/./picker"
    with editing(study) as params:
        params["seeds"], params["data"]["require_magnitude"] = [0], True
        params["monitoring"]["ablation"]["variants"] = {}
        params["monitoring"]["models"] = {
            "published": {"architecture": reference, "seeds": [0, 1]},
            "tuned": {"init_from": reference, "training": {"epochs": 1}},
            "millnet": {"init_from": "builtin:millnet", "training": {"epochs": 0}},
        }
    monkeypatch.chdir(study)
    run_steps(
        study, *(f"monitoring/{name}" for name in ("train", "baseline", "evaluate", "compare", "report", "register"))
    )
    board = pd.read_csv(study / "results/monitoring/leaderboard.csv", index_col="model")
    assert board.loc["published", ["note", "seeds"]].tolist() == ["as published; its training events are unknown", 1]
    assert "unknown" in board.loc["tuned", "note"] and board.loc["millnet", "note"] == "not trained here"
    assert (
        board["s_records"].nunique() == 1
        and "its training events are unknown" in (study / "results/monitoring/report.html").read_text()
    )
    kept, tuned = (quakemill.load_model(study / board.loc[name, "run"]) for name in ("published", "tuned"))
    assert torch.equal(kept.body.out.weight, theirs.out.weight) and not torch.equal(
        tuned.body.out.weight, theirs.out.weight
    )
    assert kept.card.window == tuned.card.window and tuned.card.window.samples == 4000

    saved(study, "VariableLengthPhaseNet", in_samples=2000, sampling_rate=50, norm="std")
    assert "has changed" in (plan := plan_of(study)).status(plan.jobs["monitoring/train/published/seed-0"]).why


def test_recorded_weights_score_and_pick(recorded, tmp_path, capsys):
    reference = f"seisbench:PhaseNet/{recorded}/rivals/phasenet_rose@highpass=1"
    metrics, _ = score_model(reference, recorded / "regions/corinth", "all")
    assert metrics["p_f1"] > 0.8 and metrics["events_seen_in_training"] is None
    assert "its training events are unknown" in capsys.readouterr().err

    stream = read(min((recorded / "ridgecrest/waveforms").glob("*CLC*")).parent / "*CLC*")
    stream.trim(endtime=stream[0].stats.starttime + 1000, starttime=stream[0].stats.starttime + 700)
    stream.write(tmp_path / "clc.mseed")
    picker = f"seisbench:EQTransformer/{recorded}/rivals/eqtransformer_rose@highpass=1,lowpass=45"
    inventory = recorded / "ridgecrest/stations.xml"
    predict([tmp_path / "clc.mseed"], "builtin:millnet", tmp_path / "out.parquet", inventory, picker=picker)
    ours = pd.read_parquet(tmp_path / "out.parquet").query("phase == 'P'").nlargest(1, "probability").iloc[0]
    theirs = sbm.EQTransformer.load(recorded / "rivals/eqtransformer_rose")
    picks = theirs.classify(stream.detrend().filter("bandpass", freqmin=1, freqmax=45)).picks
    assert min(abs(pick.peak_time.timestamp - ours["time"].timestamp()) for pick in picks) < 0.1
    assert np.isfinite(ours["magnitude"])
