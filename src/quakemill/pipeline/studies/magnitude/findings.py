"""What the report is made from."""

from dataclasses import dataclass

import pandas as pd

from quakemill.report.render import Frame


@dataclass
class Findings(Frame):
    leaderboard: pd.DataFrame
    ablation: pd.DataFrame
    early_warning: pd.DataFrame
    coverage: pd.DataFrame
    cross_data: pd.DataFrame
    travel: pd.DataFrame
    pick_curves: pd.DataFrame
    pick_breakdown: pd.DataFrame
    pick_failures: pd.DataFrame
    same_as_base: list[str]
    picking: bool
