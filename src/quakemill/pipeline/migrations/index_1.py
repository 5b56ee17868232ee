"""Read the index of a study whose records were listed before their origin and start times were kept."""

from pathlib import Path

import numpy as np
import pandas as pd


def read_records(path: Path) -> pd.DataFrame:
    """Return an index's records with today's columns. The times served only for the split, which is made."""
    records = pd.read_parquet(path)
    return records.assign(**{name: np.nan for name in ("origin_s", "start_s") if name not in records})
