"""When a study's data grows, an event keeps its side, and only the new records are conditioned."""

import shutil
import tempfile
from pathlib import Path

import hypothesis
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, build_store, editing, run_steps, small_dataset, write_dataset

from quakemill import open_store
from quakemill.commands.jobs import run_step
from quakemill.config.schema import Split
from quakemill.data import shards
from quakemill.data.split_memory import SplitMemory
from quakemill.data.splits import SOURCE_SPLIT, assign_splits, leaked_events
from quakemill.pipeline.params import make_plan
from quakemill.pipeline.studies.classification.labels import assign_places, splits_of
from quakemill.pipeline.studies.classification.settings import Classification

RANKS = {"train": 0, "dev": 1, "test": 2}


def sides(records):
    return records[~records["is_noise"]].groupby("event")["split"].first().map(RANKS)


def assert_kept(before, after, by):
    after = after[before.index]
    assert (after == before).all() if by == "event" else (after <= before).all()


def hourly(numbers):
    """An index with two records of each event. Event n happens at hour n."""
    numbers = np.repeat(numbers, 2)
    records = pd.DataFrame({"event": [f"e{n}" for n in numbers], "origin_s": numbers * 3600.0})
    records["record"], records["time"] = records.index.astype("str"), pd.to_datetime(records["origin_s"], unit="s")
    return records.assign(
        station="S", is_noise=False, split="", split_group="", drop_reason="", latitude=1, longitude=2
    )


def split(records, how, root):
    memory = SplitMemory(root, "data", how.model_dump())
    assign_splits(records, how, "source", memory)
    memory.remember(records, records[["split", SOURCE_SPLIT]])
    return sides(records)


@hypothesis.settings(max_examples=16)
@given(
    st.permutations(range(60)), st.sets(st.integers(3, 59), min_size=1, max_size=4), st.sampled_from(["event", "time"])
)
def test_no_event_moves_away_from_training_in_whatever_order_they_come(order, counts, by):
    with tempfile.TemporaryDirectory() as root:
        before = pd.Series(dtype=int)
        for count in [*sorted(counts), 60]:
            after = split(hourly(order[:count]), Split(by=by), Path(root))
            assert_kept(before, after, by)
            before = after
    if by == "time":
        assert after[[f"e{n}" for n in range(60)]].is_monotonic_increasing
        assert after["e59"] == RANKS["test"]
    else:
        assert after.value_counts().to_dict() == {0: 42, 1: 6, 2: 12}


def test_an_event_is_known_under_a_new_id_and_after_an_absence(tmp_path):
    before = split(hourly(range(30)), Split(), tmp_path)
    split(hourly(range(20, 60)), Split(), tmp_path)
    revised = hourly(range(90))
    revised = revised.assign(event="final-" + revised["event"], origin_s=revised["origin_s"] + 0.4)
    after = split(revised, Split(), tmp_path)
    assert_kept(before, after.rename(lambda name: name.removeprefix("final-")), "event")
    assert not split(hourly(range(30)), Split(seed=1), tmp_path).equals(before)


def test_a_sources_own_split_is_held_when_it_grows_and_followed_when_a_person_edits_it(tmp_path):
    def imported(numbers):
        records = hourly(numbers)
        assign_splits(records, Split(by="time"), "source")
        return records

    before = split(imported(range(50, 100)), Split(), tmp_path)
    assert (sides(imported(range(100)))[before.index] > before).any()
    for _ in range(2):
        assert_kept(before, split(imported(range(100)), Split(), tmp_path), "time")
    edited = imported(range(100))
    edited.loc[edited["event"] == "e55", "split"] = "test"
    assert split(edited, Split(), tmp_path)["e55"] == RANKS["test"]


@pytest.mark.parametrize("by", ["event", "time"])
@pytest.mark.parametrize("chunks", [("00", "01", "02", "03"), ("03", "02", "01", "00")], ids=["forward", "reverse"])
def test_weiyuan_a_chunk_at_a_time(recorded, tmp_path, by, chunks):
    (source := tmp_path / "source").mkdir()
    before = pd.Series(dtype=int)
    for chunk in chunks:
        for name in (f"metadata{chunk}.csv", f"waveforms{chunk}.hdf5"):
            (source / name).symlink_to(recorded / "weiyuan" / name)
        data = {"source": str(source), "split": {"by": by, "resplit": True}}
        plan = make_plan({"data": data, "models": {"magnet": {}}}, tmp_path)
        for step in ("download", "preprocess/index"):
            run_step(plan, step)
        after = sides(pd.read_parquet(tmp_path / "data/index/records.parquet"))
        assert_kept(before, after, by)
        assert len(after) > len(before)
        before = after


def test_a_second_data_set_takes_no_event_out_of_training(tmp_path):
    source = write_dataset(tmp_path / "source", *small_dataset(30))
    before = sides(build_store(source, tmp_path).metadata)
    other = {"source": str(write_dataset(tmp_path / "other", *small_dataset(40))), "split": {"seed": 7}}
    records = build_store(source, tmp_path, others={"other": other}).metadata
    assert_kept(before, sides(records), "event")
    assert not leaked_events(records.assign(split_group=""))


def test_only_new_and_changed_records_are_conditioned_and_the_store_is_the_same(tmp_path, monkeypatch):
    metadata, waveforms = small_dataset(20)
    source = write_dataset(tmp_path / "source", metadata[:30], waveforms[:30])
    build_store(source, tmp_path / "grown", shards=3)
    waveforms[0, 0, 1200] += 5
    metadata.loc[1, "trace_p_arrival_sample"] = 990
    write_dataset(source, metadata, waveforms)
    conditioned, condition = [], shards.condition
    monkeypatch.setattr(shards, "condition", lambda *given: conditioned.append(1) or condition(*given))
    grown = build_store(source, tmp_path / "grown", shards=3)
    assert len(conditioned) == 10 + 2
    assert not (tmp_path / "grown/.quakemill/earlier_shards").exists()

    shutil.copytree(tmp_path / "grown/splits", tmp_path / "clone/splits")
    clone = build_store(source, tmp_path / "clone", shards=3)
    assert clone.fingerprint == grown.fingerprint
    assert all(np.array_equal(clone.waveform(row), grown.waveform(row)) for row in range(40))


@pytest.mark.parametrize("release", ["1", "2"])
def test_a_study_of_an_earlier_release_keeps_its_split(release, tmp_path):
    study = shutil.copytree(ROOT / "tests/formats" / release, tmp_path / "study")
    before = sides(open_store(study).metadata)
    with editing(study) as params:
        params["data"]["simulator"]["events"] = 3 * len(before)
    run_steps(study, "download", "preprocess")
    after = sides(open_store(study).metadata)
    assert len(after) > len(before)
    assert_kept(before, after, "event")


def test_a_classifiers_events_keep_their_sides():
    def table(count):
        labels = np.where(np.arange(count) % 3, "earthquake", "blast")
        return pd.DataFrame({"group": [f"e{n}" for n in range(count)], "label": labels, "drop_reason": ""})

    settings, small, large = Classification(), table(40), table(200)
    assign_places(small, settings, "source")
    assign_places(large, settings, "source", small["place"])
    assert splits_of(large, settings, 0)[:40].equals(splits_of(small, settings, 0))
    assert (splits_of(large, settings, 0) == "test").mean() == pytest.approx(settings.test, abs=0.02)
