"""The tables that compare models."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from quakemill.evaluation.metrics import Scores
from quakemill.evaluation.runs import EARLY_WARNING, Run, best_on_dev
from quakemill.models.registry import ARCHITECTURES

_FIRST = ["model", "mae", "rmse", "r2", "event_mae", "coverage90", "width90", "dev_mae", "run"]
_PAIRED = ["mae_difference", "difference_low", "difference_high", "verdict"]
_ABLATION = ["variant", "base", "mae", *_PAIRED, "mae_seed_std", "difference_seed_std", "seeds", "run"]


class Comparison:
    def __init__(self, runs: Mapping[str, list[Run]], resamples: int) -> None:
        self.runs = runs
        self.scores = {name: Scores([run.results() for run in seeds], resamples) for name, seeds in runs.items()}

    def leaderboard(self, names: Iterable[str]) -> pd.DataFrame:
        """A row a model, in order of dev MAE, each paired with the first. Test takes no part in the order."""
        rows = sorted((self._row(name) for name in names), key=lambda row: row["dev_mae"])
        for row in rows[1:]:
            row |= self.scores[row["model"]].against(self.scores[rows[0]["model"]])
        table = pd.DataFrame(rows).replace(np.inf, np.nan)
        return table.reindex(columns=list(dict.fromkeys([*_FIRST, *_PAIRED, *table.columns])))

    def ablation(self, base: str, variants: Iterable[str]) -> pd.DataFrame:
        """A row a variant, paired with the base by event and by seed."""
        rows = []
        for name in variants:
            by_seed = self.scores[name].mae_by_seed - self.scores[base].mae_by_seed
            paired = self.scores[name].against(self.scores[base]) | {"difference_seed_std": by_seed.std()}
            rows.append(self._row(name) | paired | {"variant": name, "base": base})
        return pd.DataFrame(rows, columns=_ABLATION)

    def early_warning(self, names: Iterable[str]) -> pd.DataFrame:
        """MAE against the seconds of signal after P, as the mean over seeds."""
        rows = []
        for name in names:
            cuts = pd.concat([run.results(EARLY_WARNING) for run in self.runs[name]])
            if len(cuts):
                errors = (cuts["predicted"] - cuts["magnitude"]).abs().groupby(cuts["seconds_after_p"]).mean()
                rows += [(name, seconds, mae) for seconds, mae in errors.items()]
        return pd.DataFrame(rows, columns=["model", "seconds_after_p", "mae"])

    def _row(self, name: str) -> dict:
        runs, scores = self.runs[name], self.scores[name]
        facts = runs[0].facts
        return scores.summary() | {
            "model": name,
            "run": best_on_dev(runs).folder.as_posix(),
            "architecture": facts["architecture"],
            "kind": facts["role"],
            "note": _note(facts["architecture"]),
            "data": "simulated" if facts["simulated"] else "recorded",
            "seeds": len(runs),
            "dev_mae": np.mean([run.dev_mae for run in runs]),
            "mae_seed_std": scores.mae_by_seed.std(),
            "parameters": facts["parameters"],
            "train_seconds": np.mean([run.facts["train_seconds"] for run in runs]),
            "train_cpu_seconds": np.mean([run.facts["train_cpu_seconds"] for run in runs]),
            "windows_per_second": np.mean([run.windows_per_second for run in runs]),
        }


def _note(architecture: str) -> str:
    if architecture == "amplitude_distance":
        return "given the true distance"
    successor = ARCHITECTURES[architecture].superseded_by if architecture in ARCHITECTURES else None
    return f"superseded by {successor}" if successor else ""
