"""What the report is made from."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from quakemill.report.render import Frame


@dataclass
class Findings(Frame):
    searches: list[dict[str, Any]]
    leaderboard: pd.DataFrame
    ablation: pd.DataFrame
    early_warning: pd.DataFrame
    coverage: pd.DataFrame
    cross_data: pd.DataFrame
    travel: pd.DataFrame
    same_as_base: list[str]
    picking: bool
