"""Other programs' velocity models, station lines and phase files, as their manuals lay them out."""

from pathlib import Path

import numpy as np
import obspy.taup
import pandas as pd
import pytest

from quakemill import QuakemillError
from quakemill.catalog.travel_times import Layers
from quakemill.tables.any_picks import read_any_picks
from quakemill.tables.picks import read_picks
from quakemill.tables.stations import read_station_table
from quakemill.tables.velocity import read_velocity_table

WITH_S, WITHOUT_S = [[0, 4.5, 2.5], [12, 6.92, 4]], [[0, 5.19, 3], [12, 6.92, 4]]
MODELS = {
    "nll.in": (
        "CONTROL 1 54321\n# LAYER depth Vp\nLAYER 0.0 4.5 0.0 2.5 0.0 2.7 0.0\n LAYER 12 6.92 0 4.0 0 2.7 0 # crust\n",
        WITH_S,
    ),
    "velest.mod": (
        "Ours\n  2        vel,depth,vdamp,phase (f5.2,5x,f7.2,2x,f7.3,3x,a1)\n"
        " 4.50        0.00    1.000   P-VELOCITY MODEL\n"
        " 6.92       12.00    1.000\n  2\n 2.50        0.00    1.000   S-VELOCITY MODEL\n 4.00       12.00    1.000\n",
        WITH_S,
    ),
    "p_alone.mod": ("Ours\n 2\n 5.19        0.00  001.000\n 6.92       12.00  001.000\n", WITHOUT_S),
    "ours.crh": ("OUR MODEL\n 5.19 0.00\n 6.9212.00\n", WITHOUT_S),
    "STATION0.HYP": (
        "RESET TEST(02)=500.0\n\n  ABC 6023.02N  520.09E  21\n  DEF 5954.00N 1015.00E 300\n\n"
        "  4.5      0.0    2.5\n 7.2      12.0       N\n\n15.0 1100.2200. 1.80\nBER\n",
        [[0, 4.5, 2.5], [12, 7.2, 4]],
    ),
    "ours.nd": ("0 1.5 0 1\n2 1.5 0 1\n2 4.5 2.5 2\n12 4.5 2.5 2\nmantle\n12 6.92 4 3\n40 6.92 4 3\n", None),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_velocity_model_of_another_program(name, ending, tmp_path):
    text, layers = MODELS[name]
    (tmp_path / name).write_text(text, newline=ending)
    expected = layers or [[2, 4.5, 2.5], [12, 6.92, 4], [40, 6.92, 4]]
    np.testing.assert_allclose(read_velocity_table(tmp_path / name), expected, atol=1e-6)


def test_nonlinlocs_gradients_are_followed(tmp_path):
    (tmp_path / "model.in").write_text("LAYER 0 4 0.2 2 0.1 2.7 0\nLAYER 10 8 0 4 0 2.7 0\n")
    layers = Layers(*read_velocity_table(tmp_path / "model.in").to_numpy().T)
    upwards = layers.first_arrivals(np.array([False]), np.zeros(1), 18, np.zeros(1))[0, 0]
    assert upwards == pytest.approx(np.log(6 / 4) / 0.2 + 1, abs=1e-3)


def test_taups_own_model_gives_taups_times():
    layers = Layers(*read_velocity_table(Path(obspy.taup.__file__).parent / "data/ak135.tvel").to_numpy().T)
    for degrees in (1, 8, 20):
        expected = obspy.taup.TauPyModel("ak135").get_travel_times(10, degrees, ["p", "P", "Pn"])[0].time
        found = layers.first_arrivals(np.array([False]), np.array([111.195 * degrees]), 10, np.zeros(1))[0, 0]
        assert found == pytest.approx(expected, rel=0.002)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Ours\n 3\n 5.19 0.0 1.0\n", "announces 3 layers"),
        ("LAYER 0 4.5 0\n", "another program's velocity model"),
        ("depth vp\n0 5.0\n10 6.0\n", "no column for Vs"),
    ],
)
def test_a_model_that_is_not_whole_is_refused(text, message, tmp_path):
    (tmp_path / "model").write_text(text)
    with pytest.raises(QuakemillError, match=message):
        read_velocity_table(tmp_path / "model")


def test_nonlinlocs_station_lines(tmp_path):
    lines = [
        "#GTSRCE X LATLON 1 1 0 0",
        "GTSRCE A LATLON 35.5 -117.25 0.0 1.2",
        "LOCSRCE B LATLONDM 35 30 S 117 15 W 0.3 0.5",
    ]
    (tmp_path / "stations.in").write_text("\n".join([*lines, "GTSRCE C LATLONDS 35 30 36 N 7 0 0 E 3.5 0"]))
    rows = read_station_table(tmp_path / "stations.in")[["station", "latitude", "longitude", "elevation", "depth"]]
    assert rows.to_numpy().tolist() == [
        ["A", 35.5, -117.25, 1200, 0],
        ["B", -35.5, -117.25, 200, 300],
        ["C", 35.51, 7, -3500, 0],
    ]
    (tmp_path / "stations.in").write_text("\n".join([*lines, "GTSRCE C XYZ 1 2 0 0"]))
    with pytest.raises(QuakemillError, match="line 4 has no latitude and longitude"):
        read_station_table(tmp_path / "stations.in")


def test_nonlinlocs_phase_file(tmp_path):
    line = "{} ? HHZ i {} U 20200101 {} {} GAU 2.00e-02 -1.00e+00 -1.00e+00 -1.00e+00 {}\n"
    text = line.format("A", "Pg", "0001", "61.5000", "") + line.format("B", "S", "2", "3.25", "0.0")
    (tmp_path / "picks.obs").write_text(f"# ours\n{text}\nPUBLIC_ID smi:local/event/abc\n{text}")
    picks = read_any_picks(tmp_path / "picks.obs")
    assert picks["event"].tolist() == ["1", "1", "abc", "abc"]
    assert (picks["time"] - pd.Timestamp("2020").timestamp()).tolist() == [121.5, 123.25] * 2
    assert picks[["code", "band", "phase", "branch", "polarity"]].iloc[0].tolist() == ["A", "HH", "P", "g", "positive"]
    assert picks["time_weight"].fillna(1).tolist() == [1, 0] * 2
    (tmp_path / "picks.obs").write_text(text[:-30])
    with pytest.raises(QuakemillError, match="line 2 is not a whole"):
        read_any_picks(tmp_path / "picks.obs")


@pytest.mark.parametrize(
    ("column", "cells", "weights"),
    [
        ("weight", [0, 2, 4], [1, 0.5, 0]),
        ("weight", [0, 0.5, 1], [0, 0.5, 1]),
        ("weight", [0, 0, 1], [np.nan] * 3),
        ("quality", [0, 0, 1], [1, 1, 0.75]),
        ("quality", ["A", "B", "A"], [np.nan] * 3),
        ("used", [1, 0, ""], [np.nan, 0, np.nan]),
    ],
)
def test_a_tables_weights_are_told_from_its_classes(column, cells, weights):
    picks = read_picks(pd.DataFrame({"station": "A", "time": "2020-01-01T00:00:00", column: cells}))
    np.testing.assert_array_equal(picks["time_weight"], weights)
