"""Probable duplicates share a side, but a study keeps the split that it has."""

import numpy as np
import pandas as pd
import pytest
from support import build_store, small_dataset, write_dataset

from quakemill.data.duplicates import join_duplicates, parted_duplicates


def doubled(events=40):
    """Events 2n and 2n + 1 are one earthquake."""
    metadata, waveforms = small_dataset(events, stations=1)
    number = np.arange(events)
    origin = pd.Timestamp("2020-01-01") + pd.to_timedelta(number // 2 * 3600 + number % 2, "s")
    return metadata.assign(source_origin_time=origin, source_magnitude=1.0), waveforms


def sides(tmp_path, metadata, waveforms, **split):
    store = build_store(write_dataset(tmp_path / "set", metadata, waveforms), tmp_path, split=split)
    return store.metadata.set_index("event")["split"], store


@pytest.mark.parametrize("by", ["event", "time"])
def test_a_duplicate_that_comes_later_joins_its_twin(tmp_path, by):
    metadata, waveforms = doubled()
    before, _ = sides(tmp_path, metadata[::2], waveforms, by=by)
    after, _ = sides(tmp_path, metadata, waveforms, by=by)
    assert after.tolist() == before.repeat(2).tolist() and after.nunique() == 3


def test_a_study_that_has_parted_them_keeps_its_split(tmp_path, monkeypatch):
    metadata, waveforms = doubled()
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("quakemill.data.duplicates.probable_duplicates", lambda records: [])
        before, _ = sides(tmp_path, metadata[:-2], waveforms)
    after, store = sides(tmp_path, metadata, waveforms)
    assert after[:-2].equals(before) and after.iloc[-1] == after.iloc[-2]
    assert "pairs of events on two sides" in parted_duplicates(store.metadata)
    assert parted_duplicates(sides(tmp_path, metadata, waveforms, seed=1)[1].metadata) is None


def test_a_time_that_many_events_have_joins_none():
    records = pd.DataFrame({"event": list("abcdefghijkl"), "origin_s": 0.0, "station": "S", "is_noise": False})
    assert join_duplicates(records, records["event"], records["origin_s"] * np.nan).nunique() == 12
