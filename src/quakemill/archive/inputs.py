"""An archive and its options, with each file that they name read once. Heavy imports wait until then."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

from quakemill.archive.days import ArchiveDays
from quakemill.archive.settings import ArchiveOptions, PredictSection
from quakemill.config.load import read_params
from quakemill.config.schema import inventory_roles
from quakemill.errors import QuakemillError
from quakemill.layout import PRIVATE
from quakemill.models.registry import EARLIER_SHIPPED, SHIPPED_MODEL

if TYPE_CHECKING:
    import pandas as pd

    from quakemill.waveforms.archive import Archive
    from quakemill.waveforms.renaming import Renaming
    from quakemill.waveforms.stations import Stations

# On stretched icequakes, the newer weights make half as many P picks again, which hide true events among chance ones.
_FOR_STRETCHED_TIME = f"{SHIPPED_MODEL}-3"


@dataclass(eq=False)
class ArchiveInputs:
    options: ArchiveOptions
    paths: list[Path]  # waveform files and folders
    root: Path = Path()  # where the options' relative paths start
    home: Path = Path()  # the folder that the results go to
    outputs: Sequence[Path] = ()  # which are no input, even if they lie among ``paths``

    @classmethod
    def of_section(cls, section: PredictSection, root: Path) -> Self:
        """Return the inputs that `predict` or `catalog` names in the params.yaml of the study at ``root``."""
        options = ArchiveOptions(**section.model_dump(exclude={"waveforms", "start", "end"}))
        return cls(options, [root / Path(section.waveforms).expanduser()], root, root)

    def path(self, given: str | None) -> Path | None:
        return self.root / Path(given).expanduser() if given else None

    def require_paths(self) -> None:
        if missing := [path for path in self.paths if not path.exists()]:
            raise QuakemillError(f"{missing[0]}: not found. Check the path of the waveforms.")

    @cached_property
    def models(self) -> dict[str, str]:
        """The models' references. Beside a calibration of earlier shipped weights, the default means those weights."""
        models, path = self.options.models(), self.path(self.options.calibration)
        if models["model"] == SHIPPED_MODEL and path and path.is_file():
            models["model"] = EARLIER_SHIPPED.get(str(read_params(path).get("weights")), SHIPPED_MODEL)
        elif models["model"] == SHIPPED_MODEL and self.options.time_scale != 1:
            models["model"] = _FOR_STRETCHED_TIME
        return models

    @cached_property
    def days(self) -> ArchiveDays:
        return ArchiveDays(self.paths, self.options.rename, self.home / PRIVATE, self.outputs)

    @cached_property
    def named_inventories(self) -> list[Path]:
        return [self.root / Path(given).expanduser() for given in inventory_roles(self.options.inventory).values()]

    @cached_property
    def inventories(self) -> list[Path]:
        return self.named_inventories + self.days.inventories

    @cached_property
    def stations(self) -> "Stations":
        from quakemill.waveforms.stations import read_stations

        return read_stations(self.inventories, self.renaming)

    @cached_property
    def renaming(self) -> "Renaming":
        from quakemill.waveforms.renaming import Renaming

        return Renaming(self.options.rename)

    @cached_property
    def given_picks(self) -> "pd.DataFrame | None":
        from quakemill.tables.any_picks import read_any_picks

        if self._bulletin and self._bulletin[3] is not None:
            return self._bulletin[3]
        return read_any_picks(path) if (path := self.path(self.options.picks)) else None

    @cached_property
    def given_events(self) -> "tuple[pd.DataFrame, dict[str, bytes]] | None":
        """The events of the bulletin that gave the picks, as a table and as QuakeML by their names."""
        from quakemill.tables.bulletin_xml import events_as_xml

        if self._bulletin is None:
            return None
        path, kind, events, _ = self._bulletin
        return events, events_as_xml(path, kind, events)

    @cached_property
    def _bulletin(self) -> "tuple[Path, str, pd.DataFrame, pd.DataFrame | None] | None":
        from quakemill.tables.bulletins import bulletin_format, read_bulletin

        path = self.path(self.options.picks)
        return (
            (path, kind, *read_bulletin(path, kind))
            if path and path.is_file() and (kind := bulletin_format(path))
            else None
        )

    def waveforms(self, day: date) -> "Archive":
        """Return an index of the files that hold ``day``."""
        from quakemill.waveforms.archive import Archive

        # A copy, so that each day notes for itself which rules fit none of its channels.
        return Archive(self.days.files(day), named=False, renaming=copy.deepcopy(self.renaming))
