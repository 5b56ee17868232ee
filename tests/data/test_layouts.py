"""Other people's layouts and column names, the filters, and `quakemill inspect`."""

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import signal
from support import build_store, editing, run_steps, small_dataset, write_dataset

from quakemill import QuakemillError, open_store
from quakemill.commands.inspection import inspect_data
from quakemill.commands.scaffold import create_study
from quakemill.evaluation.runs import Run

METADATA, WAVEFORMS = small_dataset()
P, S, MAGNITUDE, EVENT = "trace_p_arrival_sample", "trace_s_arrival_sample", "source_magnitude", "source_id"
LABELLED = METADATA.assign(**{S: 1300.0})
ORIGINS = "2020-01-01 00:00:" + LABELLED[EVENT].str[1:]


def assert_read(store, scale=1.0, order=(0, 1, 2)):
    rows = store.metadata
    assert (len(rows), rows["event"].nunique(), len(store.dropped)) == (20, 10, 0)
    assert rows["magnitude"].tolist() == pytest.approx(METADATA[MAGNITUDE].tolist())
    assert set(rows["p_sample"]) == {1000} and set(rows["s_sample"]) == {1300}
    np.testing.assert_allclose(store.waveform(5) / scale, signal.detrend(WAVEFORMS[5, order]), atol=1e-3)


@pytest.mark.parametrize(
    ("table", "data_format", "expected"),
    [
        pytest.param(LABELLED.rename(columns={"path_ep_distance_km": "source_distance_km"}), {}, {}, id="STEAD, SCEDC"),
        pytest.param(
            LABELLED.rename(columns={P: "trace_P_arrival_sample", S: "trace_S_arrival_sample"}).assign(
                trace_dt_s=0.01, trace_deconvolved_units="mps2"
            ),
            {"component_order": "ENZ", "sampling_rate": 1},
            {"order": (2, 1, 0)},
            id="INSTANCE",
        ),
        pytest.param(
            LABELLED.rename(columns={S: "trace_Sg_arrival_sample"})
            .drop(columns=P)
            .assign(trace_Pg_arrival_sample=[1000, 1100] * 10, trace_Pn_arrival_sample=[None, 1000] * 10)
            .assign(trace_component_order=["ZNE", "Z12"] * 10),
            {},
            {},
            id="ETHZ",
        ),
        pytest.param(LABELLED.drop(columns=EVENT).assign(source_origin_time=ORIGINS), {}, {}, id="TXED"),
        pytest.param(
            LABELLED.rename(columns={EVENT: "source_id_list"}).assign(source_origin_time=ORIGINS, trace_unit="1e-6m/s"),
            {},
            {"scale": 1e-6},
            id="CEED",
        ),
        pytest.param(
            LABELLED.rename(
                columns={EVENT: "event_id", MAGNITUDE: "preferred_source_magnitude", P: "trace_P_arrival_sample"}
            ),
            {},
            {},
            id="PNW",
        ),
        pytest.param(pd.concat([LABELLED.drop(columns=P), LABELLED.drop(columns=S)]), {}, {}, id="a row a pick"),
    ],
)
def test_seisbenchs_own_column_names(tmp_path, table, data_format, expected):
    assert_read(build_store(write_dataset(tmp_path / "data", table, WAVEFORMS, **data_format), tmp_path), **expected)


def test_a_column_mapping(tmp_path):
    folder = write_dataset(
        tmp_path / "data", LABELLED.rename(columns={MAGNITUDE: "My ML"}).assign(**{MAGNITUDE: 9}), WAVEFORMS
    )
    assert_read(build_store(folder, tmp_path, columns={"magnitude": "my_ml"}))
    with pytest.raises(QuakemillError, match=r"no column for data\.columns\.event"):
        build_store(folder, tmp_path, columns={"event": "nothing"})


def test_mixed_rates_and_coordinates_for_distances(tmp_path):
    places = {
        "source_latitude_deg": 0,
        "source_longitude_deg": 1,
        "station_latitude_deg": 0,
        "station_longitude_deg": 0,
    }
    table = LABELLED.drop(columns="path_ep_distance_km").assign(trace_sampling_rate_hz=[100, 200] * 10, **places)
    rows = build_store(write_dataset(tmp_path / "data", table, WAVEFORMS), tmp_path).metadata
    assert rows["s_sample"].tolist() == [1300, 650] * 10 and rows["distance_km"].round(1).unique() == [111.2]


@pytest.mark.parametrize("groups", [("data", "data"), ("earthquake/local", "non_earthquake/noise")])
def test_raw_stead(tmp_path, groups):
    names = {P: "p_arrival_sample", S: "s_arrival_sample", "station_code": "receiver_code"}
    table = LABELLED.rename(columns=names).assign(
        trace_name=[f"S.NA_{n}_EV" for n in range(20)], trace_category="earthquake_local"
    )
    noise = dict.fromkeys(table.columns, "None") | {"trace_name": "S.NA_NO", "trace_category": "noise"}
    (tmp_path / "data").mkdir()
    for chunk, rows, group in ((2, table, groups[0]), (3, pd.DataFrame([noise]), groups[1])):
        rows.to_csv(tmp_path / f"data/chunk{chunk}.csv", index=False)
        with h5py.File(tmp_path / f"data/chunk{chunk}.hdf5", "w") as file:
            for name, waveform in zip(rows["trace_name"], WAVEFORMS, strict=False):
                file[f"{group}/{name}"] = waveform[::-1].T
    store = build_store(tmp_path / "data", tmp_path)
    assert store.metadata["is_noise"].tolist() == [False] * 20 + [True] and store.unit == "counts"
    np.testing.assert_allclose(store.waveform(5), signal.detrend(WAVEFORMS[5]), atol=1e-3)


def test_diting(tmp_path):
    (tmp_path / "data").mkdir()
    table = pd.DataFrame(
        {"key": [f"{n + 1}.01" for n in range(20)], "ev_id": METADATA[EVENT], "evmag": METADATA[MAGNITUDE]}
    )
    table.assign(mag_type="ML", p_pick=500, s_pick=650, dis=12.5).to_csv(tmp_path / "data/DiTing330km_part_0.csv")
    table.to_csv(tmp_path / "data/DiTing330km_total.csv")
    with h5py.File(tmp_path / "data/DiTing330km_part_0.hdf5", "w") as file:
        for n, waveform in enumerate(WAVEFORMS):
            file[f"earthquake/{n + 1:06d}.0100"] = waveform[:, :2000].T
    store = build_store(tmp_path / "data", tmp_path)
    assert store.metadata[["p_sample", "s_sample", "distance_km"]].to_numpy().tolist() == [[1000, 1300, 12.5]] * 20
    np.testing.assert_allclose(
        signal.detrend(store.waveform(5)[:, ::2]), signal.detrend(WAVEFORMS[5, :, :2000]), atol=0.1
    )


def test_the_diting_preset_on_simulated_records(store, tmp_path):
    """In DiTing's layout: 50 Hz, counts, time first, and keys that lost their zeros."""
    (tmp_path / "data").mkdir()
    records = store.metadata.query("not is_noise").head(60)
    table = records[["distance_km", "magnitude"]].set_axis(["dis", "evmag"], axis=1)
    table = table.assign(
        ev_id=records["event"].factorize()[0] + 1, p_pick=records["p_sample"] // 2, s_pick=records["s_sample"] // 2
    )
    table = table.assign(key=[f"{event}.{row:03d}" for row, event in table["ev_id"].items()], mag_type="ML")
    table.iloc[-1, -1] = "Ms"
    table.to_csv(tmp_path / "data/DiTing330km_part_0.csv")
    with h5py.File(tmp_path / "data/DiTing330km_part_0.hdf5", "w") as file:
        for row, event in table["ev_id"].items():
            file[f"earthquake/{event:06d}.{row:03d}0"] = 1e9 * signal.decimate(store.waveform(row), 2).T
    create_study(study := tmp_path / "study", "diting", str(tmp_path / "data"))
    with editing(study) as params:
        params["data"]["shards"] = 1
        params["monitoring"]["training"].update(epochs=1, events=2)
    trained = ("monitoring/train/seist_s/seed-0", "monitoring/ablate/ssm_only/seed-0")
    run_steps(study, "download", "preprocess", *trained)
    made = open_store(study)
    assert (len(made.metadata), made.metadata["magnitude"].count(), made.unit) == (60, 59, "counts")
    assert (made.metadata["p_sample"] - records["p_sample"].to_numpy()).abs().max() <= 2
    assert np.isfinite(Run(study / "results/monitoring/runs/ssm_only/seed-0").dev_mae)


@pytest.mark.parametrize(
    ("wanted", "holds"),
    [
        ({"magnitude": [1.3, None]}, lambda rows: rows["magnitude"].min() == 1.4),
        ({"magnitude_types": ["ML"]}, lambda rows: set(rows["magnitude_type"]) == {"ml"}),
        ({"distance_km": [None, 40]}, lambda rows: rows["distance_km"].max() <= 40),
        ({"snr_db": [22, None]}, lambda rows: rows["snr_db"].min() >= 22),
        ({"events": 4, "seed": 3}, lambda rows: rows.groupby("event").size().tolist() == [2] * 4),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_filters_list_what_they_leave_out(tmp_path, wanted, holds):
    folder = write_dataset(tmp_path / "data", LABELLED.assign(source_magnitude_type=["ML", "Mw"] * 10), WAVEFORMS)
    store = build_store(folder, tmp_path, filter=wanted, split={"dev": 0.3, "test": 0.3})
    assert holds(store.metadata) and len(store.dropped) == 20 - len(store.metadata) > 0
    assert store.dropped["drop_reason"].str.startswith("filter").all()
    assert ("several types" in " ".join(store.notes)) == ("magnitude_types" not in wanted)


def test_inspect_tells_drops_units_and_leaks(tmp_path):
    table, waveforms = (
        LABELLED.assign(split=["train"] * 11 + ["test"] * 9, trace_unit=["counts"] + ["mps"] * 19),
        WAVEFORMS.copy(),
    )
    waveforms[3, 0, 5] = np.nan
    text = "\n".join(inspect_data(str(write_dataset(tmp_path, table, waveforms))))
    for fact in (
        "Events      10",
        "Stations    2",
        "1 to 2.8",
        "m/s (19), counts (1)",
        "S (20)",
        "NaN or infinite samples (1)",
    ):
        assert fact in text
    assert "1 events are on two sides (such as 005)" in text


def test_recorded_raw_stead(recorded, tmp_path):
    source = recorded / "formats/stead-raw"
    store, table = build_store(source, tmp_path, trim={"after_p_s": 60}), pd.read_csv(source / "metadata.csv")
    for ours, theirs in {
        "magnitude": MAGNITUDE,
        "p_sample": "p_arrival_sample",
        "distance_km": "source_distance_km",
    }.items():
        assert store.metadata[ours].tolist() == table[theirs].tolist()
    with h5py.File(source / "waveforms.hdf5") as file:
        east_north_up = file["earthquake/local"][table.at[7, "trace_name"]][()]
    np.testing.assert_allclose(store.waveform(7), signal.detrend(east_north_up.T[::-1].astype(float)), atol=1e-2)


def test_recorded_20_hz_data_without_picks_or_event_ids(recorded, tmp_path):
    source = recorded / "formats/seisbench-20hz"
    store = build_store(source, tmp_path, trim={"before_p_s": 60, "after_p_s": 60})
    assert (len(store.metadata), store.metadata["event"].nunique(), store.unit) == (200, 200, "counts")
    assert store.metadata.at[0, "magnitude"] == 1.353 and store.metadata["flags"].str.contains("no_p_pick").all()
    with h5py.File(source / "waveforms0.hdf5") as file:
        expected = signal.detrend(file["data/bucket0"][0])
    np.testing.assert_allclose(store.waveform(0)[:, ::5], expected, atol=2e-3 * np.abs(expected).max())
