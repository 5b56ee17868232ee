"""One day's events, from its picks."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from quakemill.catalog.local_magnitude import WoodAnderson
from quakemill.catalog.origins import Located, locate_events
from quakemill.catalog.setup import for_weights, read_setup
from quakemill.catalog.sizing import Tables, size_events
from quakemill.engine.runner import Context
from quakemill.files import read_json, write_json
from quakemill.models.card import Card
from quakemill.studies.catalog.request import Request
from quakemill.studies.catalog.settings import AMPLITUDES, EVENTS, SENSORS
from quakemill.studies.daily.settings import PICKS, SUMMARY


class Cataloguer:
    def __init__(self, request: Request) -> None:
        self.request, options = request, request.options
        files = request.path(options.velocity), request.path(options.calibration)
        self.setup = read_setup(*files, options.ml_coefficients, options.max_depth_km, options.reach_km)
        self._meter = WoodAnderson(request.stations, options.unit)

    def events(self, picks: pd.DataFrame, picked: dict[str, Any]) -> tuple[Tables, Located]:
        """``picked`` is the summary that came with the picks."""
        setup = self.setup
        notes: list[str] = []
        if setup.calibration:
            terms, notes = for_weights(setup.calibration, picked["weights"])
            setup = replace(setup, calibration=terms)
        located = locate_events(picks, self.request.stations, setup)
        if setup.calibration:
            unknown = sorted(set(located.sensors["site"]) - setup.calibration.stations.keys())
            notes += [f"{site}: the calibration has no terms for it" for site in unknown]
        archive = self.request.archive(date.fromisoformat(picked["day"]))
        tables = size_events(located, Card(**picked["card"]), self._meter, archive, setup)
        flat = tables.amplitudes.loc[tables.amplitudes["flags"].str.contains("flat_gain"), "station"].unique()
        notes += [f"{name}: ML rests on a flat gain, since the sensor's response is not known" for name in flat]
        if located.region and tables.events["flags"].str.contains("edge_of_search").any():
            notes.append(f"Some events are flagged edge_of_search. {located.region.limits()}")
        return tables, located._replace(notes=located.notes + notes)

    def write_day(self, picks_folder: Path, out: Path) -> None:
        tables, located = self.events(pd.read_parquet(picks_folder / PICKS), read_json(picks_folder / SUMMARY))
        for name, table in {EVENTS: tables.events, PICKS: tables.picks, AMPLITUDES: tables.amplitudes}.items():
            table.to_parquet(out / name, index=False)
        located.sensors.to_parquet(out / SENSORS)
        summary = {"notes": located.notes, "tried": located.region is not None, "layers": self.setup.layers}
        write_json(out / SUMMARY, summary | {"ml_coefficients": self.setup.ml_coefficients})


def job(context: Context) -> None:
    (picks,) = context.job.needs
    Cataloguer(Request.of_job(context)).write_day(context.plan.path(picks), context.out)
