"""A catalogue's options, with the files that they name read once."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

import pandas as pd

from quakemill.catalog.association import FEWEST_SITES, HOW_TO_GET_PYOCTO, has_pyocto
from quakemill.config.schema import inventory_roles
from quakemill.engine.runner import Context
from quakemill.errors import QuakemillError
from quakemill.studies.catalog.settings import Options
from quakemill.studies.daily.inputs import archive_days
from quakemill.tables.any_picks import read_any_picks
from quakemill.waveforms.archive import Archive
from quakemill.waveforms.renaming import Renaming
from quakemill.waveforms.stations import Stations, read_stations


@dataclass
class Request:
    options: Options
    root: Path  # of relative paths
    files_of: Callable[[date], list[Path]]

    @classmethod
    def of_job(cls, context: Context) -> "Request":
        return cls(context.settings, context.plan.root, archive_days(context.plan, context.settings.waveforms).files)

    def path(self, given: str | None) -> Path | None:
        return self.root / Path(given).expanduser() if given else None

    def archive(self, day: date) -> Archive:
        return Archive(self.files_of(day), named=False, renaming=Renaming(self.options.rename))

    @cached_property
    def inventories(self) -> list[Path]:
        return [self.root / Path(given).expanduser() for given in inventory_roles(self.options.inventory).values()]

    @cached_property
    def stations(self) -> Stations:
        return read_stations(self.inventories, Renaming(self.options.rename))

    @cached_property
    def given_picks(self) -> pd.DataFrame | None:
        return read_any_picks(path) if (path := self.path(self.options.picks)) else None

    def check(self) -> None:
        """What would otherwise show only after hours of picking."""
        if not self.inventories:
            raise QuakemillError("a catalogue needs the stations' coordinates. Give an inventory.")
        placed = {epoch.codes[:2] for epochs in self.stations.epochs.values() for epoch in epochs if epoch.place}
        if len(placed) < FEWEST_SITES:
            raise QuakemillError(
                f"{self.inventories[0]}: has coordinates for {len(placed)} stations, and a location needs "
                f"{FEWEST_SITES}. Add a table of stations as another inventory, or use `quakemill predict`."
            )
        is_grouped = self.given_picks is not None and (self.given_picks["event"] != "").any()
        if not is_grouped and not has_pyocto():
            raise QuakemillError(f"{HOW_TO_GET_PYOCTO}.")
