"""The tables that compare models."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from quakemill.evaluation.bootstrap import Bootstrap
from quakemill.evaluation.classes import ClassScores
from quakemill.evaluation.metrics import Scores, coverage_by_magnitude
from quakemill.evaluation.picking import PickScores
from quakemill.evaluation.runs import CLASSES, EARLY_WARNING, PICKS, PREDICTIONS, TEST_SETS, Run, best_on_dev
from quakemill.evaluation.verdicts import DETECTION_F1, MAE, P_F1, PAIRED_COLUMNS, S_F1, Metric
from quakemill.models.architectures.published import UNKNOWN_EVENTS
from quakemill.models.registry import known_architecture

MAGNITUDE_COLUMNS = ["mae", "rmse", "r2", "event_mae", "coverage90", "width90", "dev_mae"]
PICK_COLUMNS = ["p_f1", "s_f1", "detection_f1", "dev_pick_error"]
_WITHOUT_TWINS = ("mae", "rmse", "event_mae", "coverage90", "p_f1", "s_f1")
RowChoice = Callable[[pd.DataFrame], pd.Series]


def score_runs(runs: list[Run], resamples: int, test_set: str = "", only: RowChoice | None = None) -> list[Bootstrap]:
    """Magnitude scores and pick scores, as far as these seeds of one model have them."""
    place = f"{TEST_SETS}/{test_set}/" if test_set else ""
    scores: list[Bootstrap] = []
    for kind, name in {Scores: PREDICTIONS, PickScores: PICKS}.items():
        seeds = [run.results(place + name) for run in runs]
        if only and len(seeds[0]):
            seeds = [table[only(table)] for table in seeds]
        if len(seeds[0]):
            scores.append(kind(seeds, resamples, runs[0].is_seeded))
    return scores


def without_twins(runs: list[Run], resamples: int) -> dict[str, float]:
    """How many test records repeat a training record, and the main scores on the others."""
    tables = [table for name in (PREDICTIONS, PICKS) if "twin" in (table := runs[0].results(name))]
    if not tables:
        return {}
    scores = summarise(score_runs(runs, resamples, only=lambda table: ~table["twin"]))
    wanted = {f"{name}{end}": f"{name}_without_twins{end}" for name in _WITHOUT_TWINS for end in ("", "_low", "_high")}
    renamed = {new: scores[old] for old, new in wanted.items() if old in scores}
    return {"twins": max(int(table["twin"].sum()) for table in tables)} | renamed


def summarise(scores: list[Bootstrap]) -> dict[str, float]:
    return {name: value for part in scores for name, value in part.summary().items()}


def scores_on_test(run: Run, resamples: int) -> dict[str, float]:
    """Return all test scores of one evaluated run, with their intervals."""
    if len(classes := run.results(CLASSES)):
        return ClassScores([classes], resamples).headline()
    return summarise(score_runs([run], resamples))


class Comparison:
    """With ``picking``, models are ranked by their picks first."""

    def __init__(self, runs: Mapping[str, list[Run]], resamples: int, picking: bool) -> None:
        self.runs, self.resamples, self.picking = runs, resamples, picking
        self.scores = {name: score_runs(seeds, resamples) for name, seeds in runs.items()}
        self.headline = PICK_COLUMNS + MAGNITUDE_COLUMNS if picking else MAGNITUDE_COLUMNS

    def leaderboard(self, names: Iterable[str]) -> pd.DataFrame:
        """A row a model, in their order on dev, each paired with the first. Test takes no part in the order."""
        rows = sorted(map(self._row, names), key=lambda row: (row.get("dev_pick_error", 0), row["dev_mae"]))
        metric = P_F1 if self.picking else MAE
        for row in rows[1:]:
            row |= self._paired(row["model"], rows[0]["model"], metric)
        table = pd.DataFrame(rows).replace(np.inf, np.nan)
        first = ["model", *self.headline, "run", f"{metric.name}_difference", *PAIRED_COLUMNS]
        return table.reindex(columns=list(dict.fromkeys([*first, *table.columns])))

    def ablation(self, base: str, variants: Iterable[str]) -> pd.DataFrame:
        """A row for each variant and metric, paired with the base by event and by seed."""
        rows = []
        for metric in (P_F1, S_F1, DETECTION_F1, MAE) if self.picking else (MAE,):
            for name in variants:
                if (scores := self._with(name, metric)) and (reference := self._with(base, metric)):
                    paired, by_seed = self._paired(name, base, metric), scores.by_seed[metric.name]
                    rows.append(
                        {"variant": name, "base": base, "metric": metric.name, "value": by_seed.mean()}
                        | paired
                        | {"difference": paired.get(f"{metric.name}_difference"), "seeds": len(by_seed)}
                        | {"difference_seed_std": (by_seed - reference.by_seed[metric.name]).std()}
                        | {part: _beside_f1(scores, metric, part) for part in ("precision", "recall")}
                        | {"run": best_on_dev(self.runs[name], self.picking).folder.as_posix()}
                    )
        columns = ["variant", "base", "metric", "value", "difference", *PAIRED_COLUMNS]
        columns += ["difference_seed_std", "seeds", "run"]
        return pd.DataFrame(rows, columns=[*columns, "precision", "recall"] if self.picking else columns)

    def early_warning(self, names: Iterable[str]) -> pd.DataFrame:
        """MAE against the seconds of signal after P, as the mean over seeds."""
        rows = []
        for name in names:
            cuts = pd.concat([run.results(EARLY_WARNING) for run in self.runs[name]])
            if len(cuts):
                errors = (cuts["predicted"] - cuts["magnitude"]).abs().groupby(cuts["seconds_after_p"]).mean()
                rows += [(name, seconds, mae) for seconds, mae in errors.items()]
        return pd.DataFrame(rows, columns=["model", "seconds_after_p", "mae"])

    def coverage(self, names: Iterable[str]) -> pd.DataFrame:
        """The 90% intervals' coverage, for each model and band of magnitudes."""
        tables = {
            name: coverage_by_magnitude([run.results() for run in self.runs[name]], self.resamples)
            for name in names
            if self._with(name, MAE)
        }
        if not tables:
            return pd.DataFrame(columns=["model"])
        return pd.concat(tables, names=["model"]).reset_index(level=0).reset_index(drop=True)

    def cross_data(self, names: Iterable[str], test_sets: Iterable[str]) -> pd.DataFrame:
        """A row for each extra test set and model, with what was noted when it was scored."""
        rows = [
            {"test_set": test_set, "model": name, "kind": self.runs[name][0].facts["role"]}
            | summarise(score_runs(self.runs[name], self.resamples, test_set))
            | self.runs[name][0].test_set_facts(test_set)
            for test_set in test_sets
            for name in names
        ]
        first = [
            "test_set",
            "model",
            "data",
            "records",
            "mae",
            "mae_low",
            "mae_high",
            "bias",
            "event_mae",
            "coverage90",
            "p_f1",
            "s_f1",
            "false_picks_per_hour",
        ]
        table = pd.DataFrame(rows)
        return table.reindex(columns=list(dict.fromkeys([*first, *table.columns])))

    def travel(self, names: Iterable[str], data_sets: Sequence[str]) -> pd.DataFrame:
        """With several data sets, a row for each model on the test split of each."""
        rows = []
        for name in names if len(data_sets) > 1 else ():
            trained_on = self.runs[name][0].facts.get("train_on") or data_sets
            for data_set in data_sets:
                scores = score_runs(self.runs[name], self.resamples, only=partial(_is_from, data_set))
                at_home = data_set in trained_on and self.runs[name][0].is_trained
                rows.append({"model": name, "tested_on": data_set, "trained_on_it": at_home} | summarise(scores))
        table = pd.DataFrame(rows)
        first = ["model", "tested_on", "trained_on_it", "records", "mae", "coverage90", "p_f1", "s_f1"]
        return table.reindex(columns=list(dict.fromkeys([*first, *table.columns])))

    def _with(self, name: str, metric: Metric) -> Bootstrap | None:
        return next(
            (s for s in self.scores[name] if metric.name in s.by_seed and s.by_seed[metric.name].notna().all()), None
        )

    def _paired(self, name: str, base: str, metric: Metric) -> dict[str, float | str]:
        scores, reference = self._with(name, metric), self._with(base, metric)
        study = [scored for other in self.scores if (scored := self._with(other, metric))]
        return scores.against(reference, metric, study) if scores and reference else {}

    def _row(self, name: str) -> dict:
        runs, magnitudes = self.runs[name], self._with(name, MAE)
        row = summarise(self.scores[name]) | {
            "model": name,
            **describe(runs, self.picking),
            **without_twins(runs, self.resamples),
            "seeds": len(runs),
            "dev_mae": np.mean([run.dev_mae for run in runs]),
            "mae_seed_std": magnitudes.by_seed["mae"].std() if magnitudes else np.nan,
            "windows_per_second": np.mean([max(run.speeds.items())[1] for run in runs]),
        }
        return row | ({"dev_pick_error": np.mean([run.dev_pick_error for run in runs])} if self.picking else {})


def _is_from(data_set: str, table: pd.DataFrame) -> pd.Series:
    return table["data_set"] == data_set


def _beside_f1(scores: Bootstrap, metric: Metric, part: str) -> float:
    return scores.by_seed[metric.name.replace("f1", part)].mean() if metric.name.endswith("f1") else np.nan


def describe(runs: list[Run], picking: bool = False) -> dict[str, object]:
    """What a leaderboard says of one model's runs, besides their scores."""
    facts = runs[0].facts
    return {
        "run": best_on_dev(runs, picking).folder.as_posix(),
        "architecture": facts["architecture"],
        "kind": facts["role"],
        "note": "; ".join(_notes(runs[0])),
        "data": "simulated" if facts["simulated"] else "recorded",
        "parameters": facts["parameters"],
        "train_seconds": np.mean([run.facts["train_seconds"] for run in runs]),
        "train_cpu_seconds": np.mean([run.facts["train_cpu_seconds"] for run in runs]),
        "cost_seconds": np.mean([run.cost[0] for run in runs]),
        "cost_on": "+".join(sorted({run.cost[1] for run in runs})),
    }


def _notes(run: Run) -> Iterator[str]:
    architecture = run.facts["architecture"]
    if architecture == "amplitude_distance":
        yield "given the true distance"
    if (known := known_architecture(architecture)) and known.superseded_by:
        yield f"superseded by {known.superseded_by}"
    if not run.is_trained:
        yield "as published" if run.facts.get("published") else "not trained here"
    if run.facts.get("published"):
        yield UNKNOWN_EVENTS if not run.is_trained else "the events that it was first trained on are unknown"
    if run.facts.get("train_on"):
        yield f"trained on {' and '.join(run.facts['train_on'])}"
