"""Windows of 10 to 120 s, from training to scanning."""

import json

import numpy as np
import obspy
import pandas as pd
import pytest
import torch
from support import ROOT, SMALL_UMAMBA, one_size_each, run_steps

import quakemill
from quakemill import QuakemillError
from quakemill.exporting.to_seisbench import export_seisbench
from quakemill.pipeline.params import make_plan

STUDIES = {
    6000: {
        "models": {"umamba_v3": {"options": SMALL_UMAMBA}},
        "monitoring": {"models": {"eqtransformer": {"options": {"norm": "peak"}}}},
    },
    1000: {"models": {"magnet": {}}, "monitoring": {"models": {"phasenet": {}}}},
}


@pytest.mark.parametrize("name", [*one_size_each("magnitude"), *one_size_each("monitoring")])
def test_every_network_takes_short_long_and_odd_windows(name, tmp_path):
    for samples in (1037, 12_000):
        model, windows = quakemill.create_model(name, in_samples=samples).eval(), torch.randn(1, 3, samples).numpy()
        outputs = model.infer(windows)
        assert all(one.shape[-1] == samples for one in (outputs.logits, outputs.temporal) if one is not None)
        assert outputs.magnitude.isfinite().all() == model.card.gives_magnitude
    model.save(tmp_path)
    assert quakemill.load_model(tmp_path).in_samples == 12_000


@pytest.mark.parametrize("samples", STUDIES)
def test_a_study_trains_scores_and_predicts_at_its_length(samples, tmp_path):
    simulator = {"events": 12, "stations_per_event": 2, "distances_km": [250, 300] if samples > 3000 else [5, 20]}
    training = {"training": {"epochs": 1, "batch_size": 8}}
    params = STUDIES[samples] | training | {"data": {"simulator": simulator}, "window": {"samples": samples}}
    params["monitoring"] = params["monitoring"] | training
    (tmp_path / "params.yaml").write_text(json.dumps(params))
    sizer, picker = (next(iter(section["models"])) for section in (params, params["monitoring"]))
    run_steps(
        tmp_path,
        "download",
        "preprocess",
        "train",
        "monitoring/train",
        f"evaluate/{sizer}",
        f"monitoring/evaluate/{picker}",
    )
    picks = pd.read_parquet(tmp_path / f"results/monitoring/evaluations/{picker}/seed-0/picks.parquet")
    assert picks["P_label"].max() <= min(samples / 3, 1000) + 1 and (picks["S_label"].max() > 3000) == (samples > 3000)
    cuts = pd.read_parquet(tmp_path / f"results/evaluations/{sizer}/seed-0/early_warning.parquet")
    assert cuts["seconds_after_p"].max() == (20 if samples > 3000 else 5)

    models = [
        quakemill.load_model(tmp_path / f"results/{run}/seed-0")
        for run in (f"runs/{sizer}", f"monitoring/runs/{picker}")
    ]
    assert [model.card.window.samples for model in models] == [samples] * 2
    motion = np.tile(quakemill.open_store(tmp_path).waveform(0), 3)
    stream = obspy.Stream(
        [
            obspy.Trace(row, {"channel": f"HH{letter}", "sampling_rate": 100})
            for row, letter in zip(motion, "ZNE", strict=True)
        ]
    )
    curves = models[1].annotate(stream, unit="m/s")
    assert {len(trace) for trace in curves} == {motion.shape[-1]}
    table = models[0].classify(stream, unit="m/s", picker=quakemill.load_model("builtin:millnet")).table
    assert table["magnitude"].notna().any()
    if samples > 3000:
        assert export_seisbench(models[1], tmp_path / "exported")[1] < 1e-3
    else:
        with pytest.raises(QuakemillError, match="takes 30 s"):
            export_seisbench(models[1], tmp_path / "exported")


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"window": {"samples": 999}}, "window.samples: 999 is not valid"),
        ({"window": {"samples": 1000}, "models": {"seist_s_mag": {}}}, "Raise `window.samples` to 1024"),
        ({"window": {"samples": 6000}, "data": {"trim": {"after_p_s": 40}}}, "data.trim.after_p_s: cuts windows"),
        (
            {"window": {"samples": 6000}, "plugins": ["flat.py"], "models": {"small_cnn": {}}},
            "cannot take windows of 6000",
        ),
    ],
)
def test_a_length_that_does_not_fit_is_refused_before_any_job(params, message, tmp_path):
    flat = (ROOT / "examples/small_cnn.py").read_text().replace(".mean(-1)", ".flatten(1)")
    (tmp_path / "flat.py").write_text(flat.replace("ScalarHead(2 * width", "ScalarHead(2 * width * 188"))
    with pytest.raises(QuakemillError, match=message):
        make_plan({"models": {"magnet": {}}} | params, tmp_path)
