"""Picks that the user brings, matched to the sensors that have data."""

from collections import defaultdict
from typing import Any

import pandas as pd

from quakemill.tables.picks import CODES
from quakemill.waveforms.archive import Waveforms
from quakemill.waveforms.matching import Sites, named_among
from quakemill.waveforms.sensor import Sensor


class GivenPicks:
    def __init__(self, picks: pd.DataFrame, waveforms: Waveforms) -> None:
        """``picks`` is from ``normalise_picks``."""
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
