"""One earthquake on two sides: repeats, two ids, and several data sets in one study."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal
from support import build_store, editing, run_steps, small_dataset, stale, write_dataset

from quakemill import QuakemillError
from quakemill.commands.inspection import inspect_data
from quakemill.evaluation import twins
from quakemill.evaluation.runs import Run
from quakemill.evaluation.training_events import describe_events, was_trained_on, with_inherited
from quakemill.pipeline.params import make_plan


def located(events=10, first=0):
    """Earthquake n is at hour n. The last four are in dev, dev, test and test."""
    metadata, waveforms = small_dataset(events)
    number = metadata["source_id"].astype(int)
    origin = pd.Timestamp("2020-01-01") + pd.to_timedelta(number + first, "h")
    split = np.select([number < events - 4, number < events - 2], ["train", "dev"], "test")
    places = {"source_latitude_deg": 10.0, "source_longitude_deg": 179.95}
    places |= {"station_latitude_deg": 10.1, "station_longitude_deg": -179.9}
    return metadata.assign(source_origin_time=origin, split=split, **places), waveforms


def test_twins_match_a_plain_correlation(tmp_path, monkeypatch):
    metadata, waveforms = located(20)
    rng = np.random.default_rng(1)
    # Training record 0, at S0: shifted; at the other station; with noise, either side of the limit; and upside down.
    copies = {32: np.roll(waveforms[0], 37, -1) * 5, 33: waveforms[0], 38: -waveforms[0]}
    copies |= {row: waveforms[0] * (1 + level * rng.normal(size=(3, 4000))) for row, level in ((34, 0.42), (36, 0.56))}
    for row, copy in copies.items():
        waveforms[row] = copy
    store = build_store(write_dataset(tmp_path / "data", metadata, waveforms), tmp_path)
    monkeypatch.setattr(twins, "_BLOCK_RECORDS", 5)
    windows, records = twins.onset_windows(store, np.arange(40)), store.metadata

    def correlation(a, b):
        by_lag = sum(signal.correlate(x, y) for x, y in zip(windows[a], windows[b], strict=True))
        return by_lag[np.abs(signal.correlation_lags(twins.SAMPLES, twins.SAMPLES)) <= twins.LARGEST_LAG].max()

    plain = [
        row
        for row in range(32, 40)
        if any(
            correlation(row, k) >= 0.9 for k in store.rows("train") if records["station"][k] == records["station"][row]
        )
    ]
    assert np.flatnonzero(twins.twins_in_study(store, tmp_path)).tolist() == plain == [32, 34]


def test_one_earthquake_under_two_ids_is_on_one_side_although_the_source_parts_it(tmp_path):
    metadata, waveforms = located()
    metadata["source_origin_time"] = metadata["source_origin_time"].astype("str")
    for event, longitude in (("009", -179.99), ("008", 170.0)):  # only the first is at the same place
        metadata.loc[metadata["source_id"] == event, ["source_origin_time", "source_longitude_deg"]] = [
            "2020-01-01 01:00:00.8",
            longitude,
        ]
    metadata.loc[metadata["source_id"] == "003", "source_origin_time"] = "yesterday"
    source = write_dataset(tmp_path / "data", metadata, waveforms)
    store = build_store(source, tmp_path)
    sides = dict(zip(store.metadata["event"], store.metadata["split"], strict=True))
    assert (sides["001"], sides["002"], sides["009"]) == ("test", "train", "test")
    assert "1 events share the side of another" in " ".join(store.notes)
    assert any(line.startswith("Leak") and "001 and 009" in line for line in inspect_data(str(source)))


def test_what_two_sets_share_is_on_one_side(tmp_path):
    """B counts from 000 too. Its first two training events are A's test events, and its noise is A's."""
    (a, a_waves), (b, b_waves) = located(), located(first=8)
    c = located()[0].drop(columns="source_origin_time").assign(split=a["split"].to_numpy()[::-1])
    for table, row, split in ((a, 4, "train"), (b, 8, "dev")):
        table.loc[row, ["trace_category", "trace_start_time", "split"]] = ["noise", "2021-01-01 00:00:00", split]
    others = {"b": {"source": str(write_dataset(tmp_path / "b", b, b_waves[::-1]))}}
    store = build_store(write_dataset(tmp_path / "a", a, a_waves), tmp_path / "ab", name="a", others=others)
    records = store.metadata
    quakes = records[~records["is_noise"]]
    assert (
        len(records) == 40 and quakes["event"].nunique() == 18 and quakes.groupby("event")["split"].nunique().max() == 1
    )
    assert records.loc[20:23, ["event", "split"]].drop_duplicates().to_numpy().tolist() == [
        ["008", "test"],
        ["009", "test"],
    ]
    assert records.loc[records["is_noise"], "split"].tolist() == ["dev", "dev"]
    assert "share 2 earthquakes. 5 records moved" in store.notes[-1]
    np.testing.assert_allclose(
        signal.detrend(store.waveform(20))[:, :99], signal.detrend(b_waves[-1])[:, :99], atol=0.1
    )
    alone = build_store(tmp_path / "b", tmp_path / "b_alone").metadata
    assert was_trained_on(alone, describe_events(records.iloc[20:])).sum() == 19  # by B's own ids

    # Without origins, the id and the magnitude say which are the same. Counts are never pooled with m/s.
    others = {"c": {"source": str(write_dataset(tmp_path / "c", c, a_waves, unit="counts"))}}
    store = build_store(tmp_path / "a", tmp_path / "ac", others=others)
    quakes = store.metadata.query("not is_noise")
    assert quakes["event"].nunique() == 10 and quakes.groupby("event")["split"].nunique().max() == 1
    assert quakes.groupby("data_set")["magnitude"].count().to_dict() == {"c": 0, "main": 19}


@pytest.mark.parametrize("revised", ["magnitudes", "magnitudes and waveforms", "ids too", "magnitudes, with no times"])
def test_a_training_event_is_known_in_a_revised_bulletin_but_not_in_another(tmp_path, revised):
    def store_of(name, metadata, waveforms):
        metadata = metadata.drop(columns="source_origin_time") if "no times" in revised else metadata
        return build_store(write_dataset(tmp_path / name, metadata, waveforms), tmp_path / f"{name}-store").metadata

    metadata, waveforms = located()
    trained = describe_events(store_of("first", metadata, waveforms).query("split == 'train'"))
    first_release = trained[["event_key"]][:2]
    trained = with_inherited(trained[2:], trained[:2])
    later = metadata.assign(source_magnitude=metadata["source_magnitude"] + 0.13)
    later["source_origin_time"] += pd.Timedelta(0.7, "s")
    if revised == "ids too":
        later["source_id"] = "final-" + later["source_id"]
    later = store_of("later", later, waveforms if revised.split(",")[0] == "magnitudes" else waveforms[::-1])
    assert was_trained_on(later, trained).tolist() == (later["split"] == "train").tolist()
    assert was_trained_on(store_of("same", metadata, waveforms), with_inherited(trained[:0], first_release)).sum() == 4
    other = located(first=50)[0].assign(source_magnitude=4.44)  # it counts from 000 too
    assert not was_trained_on(store_of("other", other, waveforms[::-1]), trained).any()


def test_train_on_each_and_on_both_and_test_on_all(study, tmp_path):
    metadata, waveforms = located(12)
    with editing(study) as params:
        params["data"]["others"] = {"small": {"source": str(write_dataset(tmp_path / "small", metadata, waveforms))}}
        own = {"architecture": "cnn_baseline", "options": {"samples": 6000}}
        params["models"] = {
            "both": dict(own),
            "on_main": own | {"train_on": ["main"]},
            "on_small": own | {"train_on": "small"},
        }
        params["ablation"]["variants"] = None
    run_steps(study, "preprocess", "train", "baseline", "evaluate", "compare", "report")
    seen = {
        name: set(Run(study / f"results/runs/{name}/seed-0").training_events()["event_key"])
        for name in params["models"]
    }
    assert len(seen["on_small"]) == 8 and seen["on_main"] | seen["on_small"] == seen["both"] > seen["on_main"]
    travel = pd.read_csv(study / "results/comparison/travel.csv", index_col=["model", "tested_on"])
    assert travel.loc["on_small", "trained_on_it"].to_dict() == {"main": False, "small": True}
    rows = pd.read_parquet(study / "results/evaluations/on_main/seed-0/predictions.parquet").query(
        "data_set == 'small'"
    )
    assert travel.loc[("on_main", "small"), "mae"] == pytest.approx(
        (rows["predicted"] - rows["magnitude"]).abs().mean(), 1e-4
    )
    assert 'id="travel"' in (page := (study / "results/report.html").read_text()) and "Stations and epicentres" in page

    assert "preprocess/index" not in stale(study)
    write_dataset(tmp_path / "small", metadata, 2 * waveforms)
    run_steps(study, "preprocess/index")
    assert "preprocess/shard-001" in stale(study)
    with pytest.raises(QuakemillError, match="Did you mean 'main'"):
        make_plan({"models": {"magnet": {"train_on": ["mian"]}}}, tmp_path)
