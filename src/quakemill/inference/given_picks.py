"""Picks that the user brings, matched to the sensors that have data."""

from collections import defaultdict
from typing import Any

import pandas as pd

from quakemill.tables.picks import ANALYSTS_TYPES, CODES
from quakemill.waveforms.archive import Waveforms
from quakemill.waveforms.matching import Sites, named_among, with_known_networks
from quakemill.waveforms.sensor import Sensor
from quakemill.waveforms.stations import Stations


class GivenPicks:
    def __init__(self, picks: pd.DataFrame, waveforms: Waveforms, stations: Stations) -> None:
        """``picks`` is from ``normalise_picks``."""
        picks, self.notes = with_known_networks(picks, waveforms, stations)
        # The further columns of which these picks say something.
        self.types = {
            name: kind
            for name, kind in (ANALYSTS_TYPES | {"polarity": "str"}).items()
            if picks[name].replace("", None).notna().any()
        }
        self.left_out: dict[str, int] = picks.loc[picks["fault"] != "", "fault"].value_counts().to_dict()
        self._picks = picks[picks["fault"] == ""].reset_index(drop=True).rename_axis("given").reset_index()
        sites, rows = Sites(waveforms, waveforms.spans), defaultdict(list)
        for codes, group in self._picks.groupby(CODES):
            for sensor in named_among(codes, sites.at(codes)):
                rows[sensor].append(group)
        self._by_sensor = {sensor: pd.concat(groups).sort_values("time") for sensor, groups in rows.items()}

    def take(self, sensor: Sensor, start: float, end: float) -> list[dict[str, Any]]:
        picks = self._by_sensor.get(sensor, self._picks.iloc[:0])
        first, last = picks["time"].searchsorted([start, end])
        return picks.iloc[first:last].assign(station=sensor.name).to_dict("records")

    def unused(self, made: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """Rows for the picks that fell on no data, so that none vanishes."""
        rest = self._picks[~self._picks["given"].isin([pick["given"] for pick in made])].to_dict("records")
        return [row | {"station": ".".join(row[code] for code in CODES), "flags": ["no_data"]} for row in rest]
