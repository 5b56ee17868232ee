import numpy as np
import pandas as pd
import pytest
from scipy import signal
from support import build_store, small_dataset, write_dataset

from quakemill import QuakemillError
from quakemill.config.schema import Data
from quakemill.data.batches import Windows
from quakemill.data.index import read_index
from quakemill.evaluation.training_events import describe_events
from quakemill.models.settings import Window


@pytest.fixture
def build(tmp_path):
    def build(metadata, waveforms, data=None, **data_format):
        source = write_dataset(tmp_path / "source", metadata, waveforms, **data_format)
        return build_store(source, tmp_path / "study", **(data or {}))

    return build


def sides(store):
    return store.metadata.groupby("event")["split"].agg(set)


def test_samples_come_back_as_velocity_in_zne_order(build):
    metadata, waveforms = small_dataset()
    metadata["station_sensitivity_counts_spm"] = 5e8
    store = build(metadata, waveforms, component_order="ENZ", unit="counts")
    assert (store.unit, store.simulated) == ("m/s", False)
    assert store.metadata.loc[0, ["event", "station"]].tolist() == ["000", "NA.S0.00.HH"]
    for row in (0, 19):
        np.testing.assert_allclose(store.waveform(row) * 5e8, signal.detrend(waveforms[row, ::-1]), atol=1e-3)


def test_picks_follow_resampling_and_trimming(build):
    metadata, waveforms = small_dataset()
    waveforms[:, :, 1000] = 1e6
    store = build(metadata.assign(trace_s_arrival_sample=1100), waveforms, sampling_rate=50)
    assert store.metadata.loc[0, ["p_sample", "s_sample", "samples"]].tolist() == [1200, 1400, 4800]
    assert store.waveform(0)[0].argmax() == 1200


def test_placeholders_in_the_metadata_are_no_values(build):
    metadata, waveforms = small_dataset(events=20)
    metadata["path_ep_distance_km"] = [-999.0] + [20.0] * (len(metadata) - 1)
    metadata.loc[:1, "source_magnitude"] = 9.99
    metadata.loc[2:3, "source_id"] = "-1"
    store = build(metadata, waveforms)
    assert store.metadata["magnitude"].isna().sum() == 2 and store.metadata["distance_km"].min() > 0
    assert "-1" not in set(store.metadata["event"])


def test_unusable_records_are_listed_with_the_reason(build):
    metadata, waveforms = small_dataset(events=20)
    waveforms[0, 1, 77] = np.nan
    waveforms[2] = 3.3
    metadata.loc[4, ["source_magnitude", "trace_p_arrival_sample"]] = np.nan
    metadata.loc[6, "source_magnitude"] = -999
    metadata.loc[8, "trace_name"] = "bucket$99,:3,:4000"
    metadata.loc[10, "trace_p_arrival_sample"] = 5000
    metadata.loc[12, "trace_unit"] = "counts"
    metadata.loc[14, "trace_component_order"] = "123"
    metadata.loc[16, "trace_sampling_rate_hz"] = 1
    waveforms[18, 1:] = 7
    store = build(metadata, waveforms)
    assert dict(zip(store.dropped["event"], store.dropped["drop_reason"], strict=True)) == {
        "000": "NaN or infinite samples",
        "001": "every channel is flat",
        "002": "no magnitude or pick",
        "003": "magnitude outside -5 to 10",
        "004": "trace_name is not in the waveform file",
        "005": "the P pick is outside the record",
        "006": "in counts, while the rest is in m/s",
        "007": "components 1, 2, 3 do not say which is vertical",
        "008": "sampled below 10 Hz",
    }
    assert len(store.metadata) == 31
    (flagged,) = np.flatnonzero(store.metadata["flags"] != "")
    assert store.metadata.at[flagged, "flags"] == "dead_N dead_E"
    np.testing.assert_allclose(store.waveform(flagged)[0], signal.detrend(waveforms[18, 0]), atol=1e-3)


@pytest.mark.parametrize("column", ["source_magnitude", "trace_name", "source_id"])
def test_a_missing_column_is_named(build, column):
    metadata, waveforms = small_dataset()
    with pytest.raises(QuakemillError, match=f"metadata.csv: .*{column}"):
        build(metadata.drop(columns=column), waveforms)


def test_a_truncated_file_is_named(tmp_path):
    path = write_dataset(tmp_path / "source", *small_dataset()) / "waveforms.hdf5"
    path.write_bytes(path.read_bytes()[:100_000])
    with pytest.raises(QuakemillError, match=r"waveforms\.hdf5: is truncated"):
        build_store(path.parent, tmp_path)


def test_a_chunk_that_lacks_a_file_is_named(tmp_path):
    for chunk in "ab":
        write_dataset(tmp_path / "source", *small_dataset(), chunk=chunk)
    assert len(build_store(tmp_path / "source", tmp_path).metadata) == 40
    (tmp_path / "source/waveformsb.hdf5").unlink()
    with pytest.raises(QuakemillError, match=r"waveformsb\.hdf5: not found"):
        build_store(tmp_path / "source", tmp_path)


def test_a_given_split_is_kept_unless_it_leaks(build):
    metadata, waveforms = small_dataset()
    metadata["split"] = ["test"] * 4 + ["dev"] * 2 + ["train"] * 14
    assert build(metadata, waveforms).metadata["split"].tolist() == metadata["split"].tolist()
    metadata.loc[0, "split"] = "train"
    with pytest.raises(QuakemillError, match=r"1 events on two sides \(such as 000\).*resplit"):
        build(metadata, waveforms)
    resplit = sides(build(metadata, waveforms, {"split": {"resplit": True}}))
    assert resplit.map(min).value_counts().to_dict() == {"train": 7, "test": 2, "dev": 1}
    assert (resplit.map(len) == 1).all()


def test_an_empty_split_is_refused_also_when_drops_empty_it(build):
    metadata, waveforms = small_dataset()
    with pytest.raises(QuakemillError, match="dev split has too few earthquake records"):
        build(metadata.assign(split=["train"] * 10 + ["test"] * 10), waveforms)
    waveforms[:2] = np.nan
    with pytest.raises(QuakemillError, match=r"test split has too few .*NaN"):
        build(metadata.assign(split=["test"] * 2 + ["dev"] * 2 + ["train"] * 16), waveforms)


def test_a_split_by_time_tests_on_the_latest_events(build):
    metadata, waveforms = small_dataset()
    metadata["source_origin_time"] = [f"2020/01/{20 - int(event):02d} 00:00:00" for event in metadata["source_id"]]
    store = build(metadata.drop(columns="source_id"), waveforms, {"split": {"by": "time"}})
    assert store.metadata["split"].tolist() == ["test"] * 4 + ["dev"] * 2 + ["train"] * 14


def test_the_fingerprint_follows_content_and_not_sharding(build):
    metadata, waveforms = small_dataset()
    first = build(metadata, waveforms).fingerprint
    assert build(metadata, waveforms, {"shards": 25}).fingerprint == first
    waveforms[3, 0, 2000] += 1
    assert build(metadata, waveforms).fingerprint != first


def test_a_protocol_window_depends_on_its_record_alone(build):
    metadata, waveforms = small_dataset(events=25, stations=8)
    places = []
    for table in (metadata, metadata.iloc[::-2]):
        store = build(table, waveforms)
        batch = Windows(store, Window()).protocol(np.arange(len(table)))
        places.append(pd.Series(batch.p_sample, store.metadata["record"]))
    pd.testing.assert_series_equal(places[0][places[1].index], places[1])
    assert 100 <= places[0].min() < 150 and 950 < places[0].max() <= 1000
    assert (np.histogram(places[0], 3, (100, 1000))[0] > 45).all()


def test_records_beyond_the_first_block_are_found(build):
    metadata, waveforms = small_dataset(events=10, stations=30)
    store = build(metadata, waveforms, {"shards": 1})
    np.testing.assert_allclose(store.waveform(299), signal.detrend(waveforms[299]), atol=1e-3)


@pytest.fixture
def mixed_types(tmp_path):
    metadata, waveforms = small_dataset(events=20)
    metadata["source_magnitude_type"] = np.where(metadata["source_id"].astype(int) % 4, "ML", "md")
    metadata.loc[0, "trace_p_arrival_sample"] = np.nan
    return write_dataset(tmp_path / "source", metadata, waveforms)


def test_other_magnitude_types_stay_for_picking_and_for_the_leak_guard(mixed_types, tmp_path):
    pooled = build_store(mixed_types, tmp_path / "pooled").metadata
    store = build_store(mixed_types, tmp_path / "ml", keep_magnitude_types=["ml"])
    records = store.metadata
    assert records.groupby("magnitude_type")[["magnitude", "p_sample"]].count().to_numpy().tolist() == [
        [0, 9],
        [30, 30],
    ]
    assert store.dropped["drop_reason"].tolist() == ["no pick, and a magnitude of another type"]
    assert set(describe_events(records)["event_key"]) == set(describe_events(pooled)["event_key"])
    assert (
        "pooled" not in " ".join(store.notes) and "9 earthquake records have a magnitude of another" in store.notes[0]
    )


def test_a_magnitude_type_that_the_source_lacks(mixed_types, tmp_path):
    with pytest.raises(QuakemillError, match="no magnitude of type mw, only md, ml"):
        build_store(mixed_types, tmp_path / "mw", keep_magnitude_types=["Mw"])
    untyped = write_dataset(tmp_path / "untyped", *small_dataset())
    assert build_store(untyped, tmp_path / "ml", keep_magnitude_types=["ml"]).metadata["magnitude"].count() == 20


def test_kilometres_a_second(tmp_path):
    metadata, waveforms = small_dataset()
    metres, kilometres = (
        build_store(write_dataset(tmp_path / name / "source", metadata, waveforms / gain, unit=unit), tmp_path / name)
        for name, unit, gain in (("m", "m/s", 1), ("km", "km/s", 1000))
    )
    assert kilometres.unit == "m/s"
    np.testing.assert_allclose(kilometres.waveform(3), metres.waveform(3), atol=1e-4)


def test_an_s_pick_that_is_not_after_p_is_flagged_and_not_used(tmp_path):
    metadata, waveforms = small_dataset()
    metadata["trace_s_arrival_sample"] = [900, 1000, *[1300] * (len(metadata) - 2)]
    records = build_store(write_dataset(tmp_path / "source", metadata, waveforms), tmp_path).metadata
    flagged = records["flags"].str.contains("s_not_after_p")
    assert flagged.sum() == 2 and records["s_sample"].isna().equals(flagged)


def test_a_polarity_that_is_named_after_its_phase_is_that_of_the_first_p(tmp_path):
    metadata, waveforms = small_dataset(6, stations=1)
    first = metadata.pop("trace_p_arrival_sample")
    metadata = metadata.assign(trace_Pg_arrival_sample=first, trace_Pg_polarity="positive")
    metadata.loc[:1, ["trace_Pn_arrival_sample", "trace_Pn_polarity"]] = [
        [first[0] - 50, "negative"],
        [first[1] - 50, ""],
    ]
    records = read_index(write_dataset(tmp_path, metadata, waveforms), Data()).records
    assert records["polarity"].fillna(0).tolist() == [-1, 0, 1, 1, 1, 1]
