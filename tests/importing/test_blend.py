"""Recorded data sets among simulated records, as the shipped weights learn them."""

import numpy as np
import pytest
from support import editing, run, run_steps, small_dataset, stale, write_dataset

import quakemill
from quakemill import QuakemillError
from quakemill.data.monitoring_batches import MonitoringWindows
from quakemill.models.settings import Recipe, Window


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """One set in m/s, and one in counts, whose last record is noise and whose first has no S."""
    base = tmp_path_factory.mktemp("blend")
    metadata, waveforms = small_dataset(events=2, stations=1)
    metadata = metadata.assign(trace_s_arrival_sample=1400.0, split="test")
    write_dataset(base / "sets/known", metadata, waveforms)
    unknown = metadata.assign(trace_s_arrival_sample=np.nan, trace_category=["earthquake", "noise"])
    write_dataset(base / "sets/unknown", unknown, waveforms, unit="counts")
    run("quakemill init study --preset shipped --data sets", base)
    with editing(base / "study") as params:
        params["data"]["simulator"]["events"] = 4
        for model in params["models"].values():
            model["training"]["epochs"] = 1
    run_steps(base / "study", "download", "preprocess")
    return base / "study"


def test_labels_follow_each_stretch_and_nothing_recorded_is_scored(study):
    store = quakemill.open_store(study)
    records = store.metadata
    recorded = records[~records["station"].str.startswith("SY.")]
    assert len(recorded) == 3 * 12 + 4 and set(recorded["split"]) == {"train"} and store.simulated
    known, unknown = (recorded[recorded["event"].str.startswith(name)] for name in ("known", "unknown"))
    stretch = (known["s_sample"] - known["p_sample"]) / 400
    assert stretch.nunique() > 3 and known["magnitude"].notna().equals(stretch == 1)
    assert unknown[["s_sample", "magnitude"]].isna().all(axis=None) and unknown["p_sample"].notna().all()
    for row, p in known["p_sample"].astype(int).items():
        before, after = (store.waveform(row)[:, first : first + 20].std() for first in (p - 25, p + 5))
        assert after > 1.3 * before


def test_windows_in_the_coda_keep_their_s_and_teach_no_magnitude(study):
    windows = MonitoringWindows(store := quakemill.open_store(study), Window())
    plain = {"shift": 0, "noise_windows": 0, "second_event": 0, "gaps": 0}
    rows = np.resize(store.earthquakes("train"), 200)
    batch = windows.for_training(rows, Recipe(coda_windows=1, **plain), np.random.default_rng(0))
    assert batch.p_sample.max() <= -100 and batch.p_sample.min() < -2000 and np.isnan(batch.magnitude).all()
    has_s = (batch.s_sample >= 0) & (batch.s_sample < 2999)
    assert has_s.any() and np.abs(batch.labels[has_s, 2].argmax(1) - batch.s_sample[has_s]).max() <= 0.5
    assert not batch.labels[:, 1].any()


def test_the_preset_trains_and_notices_other_recorded_data(study):
    run_steps(study, "train")
    assert quakemill.load_model(study / "results/runs/final/seed-1").gives_polarity
    for path in (study.parent / "sets/unknown").iterdir():
        path.unlink()
    assert "download" in stale(study)
    with pytest.raises(QuakemillError, match="has no data set with noise records"):
        run_steps(study, "download")
