"""Recorded archives from files to files: broken stations, a sparse network, and icequakes."""

import obspy
import pandas as pd
import pytest
from made_up import table
from support import need_pyocto

from quakemill.archive.settings import ArchiveOptions
from quakemill.commands.catalog import catalog
from quakemill.data.geography import distance_km


def test_each_broken_station_is_named_and_spoils_nothing(recorded, tmp_path, capsys):
    need_pyocto()
    start, options = (
        obspy.UTCDateTime("2019-07-04T17:55"),
        ArchiveOptions(inventory=str(recorded / "ridgecrest/stations.xml")),
    )
    stream = obspy.read(recorded / "ridgecrest/waveforms/*", "MSEED", starttime=start, endtime=start + 900)
    stream.write(tmp_path / "good.mseed", "MSEED")
    for trace in stream:
        trace.stats.starttime += 3 * (trace.stats.station == "SRT")
        factor = {"CI.JRC2": 100, "CI.CLC..HHZ": -1, "CI.SLA..HHN": 0}
        trace.data = trace.data.astype("f4") * next((factor[name] for name in factor if trace.id.startswith(name)), 1)
    stream.select(station="TOW2").trim(endtime=start + 500)
    stream.write(tmp_path / "bad.mseed", "MSEED", encoding="FLOAT32")
    for name in ("good", "bad"):
        assert catalog([tmp_path / f"{name}.mseed"], options, tmp_path / name)
    assert set(table(tmp_path / "good/health.csv")["flags"]) == {""}
    health = table(tmp_path / "bad/health.csv").set_index("station").query("flags != ''")
    assert health["flags"].to_dict() == {
        "CI.CLC": "reversed_polarity",
        "CI.JRC2": "gain",
        "CI.SLA": "dead_channel",
        "CI.SRT": "clock",
        "CI.TOW2": "outage",
    }
    assert health.at["CI.SRT", "clock_offset_s"] == pytest.approx(3, abs=0.3)
    assert health.at["CI.JRC2", "gain_factor"] == pytest.approx(100, rel=0.5)
    assert health.at["CI.TOW2", "outage_hours"] == pytest.approx(400 / 3600, abs=0.01)
    assert "Warning: CI.SRT: its clock is" in capsys.readouterr().err
    assert "CI.JRC2: its gain is off" in (tmp_path / "bad/catalog.html").read_text("utf-8")
    assert ",CLC," in (tmp_path / "good/skhash.csv").read_text()
    assert ",CLC," not in (tmp_path / "bad/skhash.csv").read_text()
    good, bad = (pd.read_csv(tmp_path / name / "events.csv", parse_dates=["time"]) for name in ("good", "bad"))
    both = pd.merge_asof(bad, good, on="time", tolerance=pd.Timedelta(1, "s"), direction="nearest")
    assert (both["ml_x"] - both["ml_y"]).abs().quantile(0.9) < 0.2


def test_icequakes_need_a_time_scale_and_are_told_so(recorded, tmp_path, capsys):
    need_pyocto()
    data = recorded / "rutford"
    files = {"inventory": "stations.csv", "velocity": "velocity.csv", "compare": "events.csv"}
    options = ArchiveOptions(**{key: str(data / name) for key, name in files.items()})
    assert catalog([data / "waveforms"], options, tmp_path)
    assert "Try --time-scale 10" in capsys.readouterr().err
    assert catalog([data / "waveforms"], options.model_copy(update={"time_scale": 10.0}), tmp_path)
    (found,) = pd.read_csv(tmp_path / "comparison.csv").query("status == 'found'").itertuples()
    assert distance_km(found.latitude, found.longitude, found.bulletin_latitude, found.bulletin_longitude) < 0.2
    assert (found.depth_difference_km, found.time_difference_s) == pytest.approx((0, 0), abs=0.3)
    assert table(tmp_path / "events.csv")["magnitude"].isna().all()
