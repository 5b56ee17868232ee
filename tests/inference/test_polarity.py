"""First motions: their labels, the head that learns them, and where they are written."""

import numpy as np
import obspy
import pandas as pd
import pytest
import torch
from predicting import predict
from records import GAIN, START, as_stream, channel, inventory
from support import build_store, small_dataset, write_dataset

import quakemill
from quakemill.commands.score import score_model
from quakemill.data.batches import Windows
from quakemill.models.settings import Recipe, Window


@pytest.fixture(scope="module")
def shipped():
    return quakemill.load_model("builtin:millnet")


def onset(sign, samples=6000, p=2000, seed=0):
    """(3, samples) in m/s: a sharp P whose first swing has this sign, and an S three seconds later."""
    rng, lag = np.random.default_rng(seed), np.maximum(np.arange(samples) - p, 0) / 100
    motion, after_s = rng.normal(0, 1, (3, samples)), np.maximum(lag - 3, 0)
    motion += np.array([[60], [15], [15]]) * sign * np.sin(2 * np.pi * 9 * lag) * np.exp(-lag / 0.3)
    motion += rng.normal(0, 8, (3, samples)) * (1 - np.exp(-lag / 0.3)) * np.exp(-lag / 5)
    motion += np.array([[30], [150], [120]]) * np.sin(2 * np.pi * 5 * after_s) * np.exp(-after_s / 0.8)
    return 1e-7 * motion


def labelled_set(folder, words):
    metadata, _ = small_dataset()
    signs = np.resize([1, -1], len(metadata))
    waveforms = [onset(sign, 4000, 1000, seed) for seed, sign in enumerate(signs)]
    metadata = metadata.assign(trace_p_arrival_sample=1000, trace_s_arrival_sample=1300)
    return write_dataset(folder, metadata.assign(trace_polarity=np.resize(words, len(metadata))), np.array(waveforms))


def test_labels_are_read_in_any_usual_wording(tmp_path, caplog):
    words = ["positive", "Negative", "U", "d", "C", "R", "1", "-1", "undecidable", "", "sideways", "+"]
    store = build_store(labelled_set(tmp_path / "set", words), tmp_path)
    expected = np.resize([1, -1, 1, -1, 1, -1, 1, -1, np.nan, np.nan, np.nan, 1], len(store.metadata))
    np.testing.assert_array_equal(store.metadata["polarity"], expected)
    assert "1 polarities, such as 'sideways', are not understood" in caplog.text


def test_a_flipped_window_has_a_flipped_label(tmp_path):
    store = build_store(labelled_set(tmp_path / "set", ["positive", "negative"]), tmp_path)
    rows = np.arange(len(store.metadata))
    batch = Windows(store, Window()).for_training(rows, Recipe(drop_channels=0), np.random.default_rng(0))
    first_swing = batch.windows[rows, 0, batch.p_sample.astype(int) + 2]
    np.testing.assert_array_equal(np.sign(first_swing), batch.polarity)
    assert (batch.polarity != store.metadata["polarity"]).any()


def test_turning_a_record_over_reverses_the_odds_and_silence_has_none():
    torch.manual_seed(0)
    model, windows = quakemill.create_model("millnet", polarity=True), torch.randn(4, 3, 3000)
    windows[3, 0], p = 0, torch.tensor([0.0, 500, 2999, 500])
    odds = model.first_motion(windows, p)
    torch.testing.assert_close(model.first_motion(-1e-7 * windows, p), -odds, atol=1e-5, rtol=0)
    assert odds[:3].abs().min() > 0 and abs(odds[3]) < 1e-6


@pytest.mark.parametrize(("words", "accuracy"), [(["positive", "negative"], 1), (["negative", "positive"], 0)])
def test_evaluate_scores_them(words, accuracy, tmp_path):
    scores, _ = score_model("builtin:millnet", labelled_set(tmp_path, words), "all")
    assert scores["polarity_decided"] > 0.9 and scores["polarity_accuracy"] == accuracy


@pytest.mark.parametrize(
    ("sign", "vertical", "expected"),
    [
        (1, {}, "positive"),
        (-1, {}, "negative"),
        (1, {"direction": (0, 90)}, "negative"),  # the sensor points down
        (1, {"gain": -GAIN}, "negative"),
    ],
)
def test_it_is_the_grounds_motion_and_not_the_sensors(shipped, sign, vertical, expected):
    stations = inventory(channel("HHZ", **vertical), channel("HHN"), channel("HHE"))
    table = shipped.classify(as_stream(onset(sign)), inventory=stations).table.set_index("phase")
    assert table.at["P", "polarity"] == expected and abs(table.at["P", "up_probability"] - 0.5) > 0.45
    assert table.loc["S", ["polarity", "up_probability"]].isna().all()


@pytest.mark.parametrize("case", ["no vertical", "no onset"])
def test_it_is_undecidable_where_nothing_shows(shipped, case):
    stream = as_stream(onset(1))[1:] if case == "no vertical" else as_stream(onset(0))
    picks = pd.DataFrame({"station": ["NA.ONE"], "phase": "P", "time": str(START + (20 if len(stream) < 3 else 10))})
    assert shipped.classify(stream, inventory=inventory(), picks=picks).table["polarity"].tolist() == ["undecidable"]


def test_quakeml_has_it_and_the_first_weights_have_none(tmp_path):
    as_stream(onset(-1), gain=1).write(str(record := tmp_path / "record.mseed"), "MSEED")
    for model, expected in (("builtin:millnet", "negative"), ("builtin:millnet-1", None)):
        predict([record], model, tmp_path / "picks.xml", unit="m/s")
        picks = obspy.read_events(tmp_path / "picks.xml")[0].picks
        assert {pick.phase_hint: pick.polarity for pick in picks} == {"P": expected, "S": None}
