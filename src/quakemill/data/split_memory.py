"""What a study remembers of each event that it has split, so that the event keeps its side when the data grows.

The files lie in the study's `splits/` folder, which belongs in git: the data alone does not say in which order it came.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quakemill.data.origins import ORIGIN_COLUMNS, match_events
from quakemill.errors import QuakemillError
from quakemill.files import atomic, digest
from quakemill.layout import SPLIT_MEMORY

FORMAT = 1


class SplitMemory:
    """One file, with a row for each event or noise record. Other ``settings`` ask for another split, and file."""

    def __init__(self, root: Path, name: str, settings: Mapping[str, Any]) -> None:
        self.path = root / SPLIT_MEMORY / f"{name}-{digest(settings)[:8]}.parquet"

    def recall(self, records: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
        """Return the remembered ``columns`` for each of ``records``. They are missing for a new event."""
        known, identities = self._read(), _identities(records)
        rows = identities["id"].map(match_events(identities.drop_duplicates("id"), known))
        return known.reindex(index=rows, columns=columns).set_axis(records.index)

    def remember(self, records: pd.DataFrame, values: pd.DataFrame) -> None:
        """Store ``values``, which has a row for each of ``records``. Events that are absent today stay in the file."""
        known, today = self._read(), _identities(records).join(values).drop_duplicates("id")
        absent = known.drop(match_events(today, known).unique())
        rows = pd.concat([absent, today] if len(absent) else [today]).sort_values("id", ignore_index=True)
        if not rows.equals(known):
            rows.attrs["format"] = FORMAT
            with atomic(self.path) as temporary:
                rows.to_parquet(temporary, index=False, compression="zstd")

    def _read(self) -> pd.DataFrame:
        if not self.path.exists():
            return pd.DataFrame({"id": pd.Series(dtype="str")} | dict.fromkeys(ORIGIN_COLUMNS, np.nan))
        try:
            known = pd.read_parquet(self.path)
        except (OSError, ValueError) as error:
            raise QuakemillError(f"{self.path}: cannot be read ({error}). Restore it with git.") from error
        if known.attrs.get("format") != FORMAT:
            raise QuakemillError(f"{self.path}: has a format that this release does not read. Upgrade.")
        return known


def _identities(records: pd.DataFrame) -> pd.DataFrame:
    """Return each record's event id and origin. Noise goes by station and time, which repacking does not change."""
    numbers = records.reindex(columns=[*ORIGIN_COLUMNS, "start_s"]).astype(float)
    name = records["chunk"] + "/" + records["trace_name"] if "chunk" in records else records["record"]
    noise = (records["station"] + " at " + numbers["start_s"].round().astype("str")).fillna(name)
    event = records.get("own_event", records["event"]).mask(records["is_noise"], noise)
    origins = numbers[ORIGIN_COLUMNS].assign(origin_s=numbers["origin_s"].fillna(numbers["start_s"]))
    return event.astype("str").to_frame("id").join(origins[~records["is_noise"]])
