"""Class probabilities as a row a record, and their metrics per record and per event."""

import numpy as np
import pandas as pd

from quakemill.evaluation.bootstrap import Bootstrap, resample_weights

PROBABILITY = "probability_"
METRICS = ["f1", "precision", "recall", "balanced_accuracy", "auc", "accuracy"]


def probabilities_of(rows: pd.DataFrame) -> pd.DataFrame:
    """A column a class."""
    columns = [name for name in rows if name.startswith(PROBABILITY)]
    return rows[columns].rename(columns=lambda name: name.removeprefix(PROBABILITY))


def by_event(rows: pd.DataFrame) -> pd.DataFrame:
    """The mean probabilities of an event's records. Those of another label, if it has any, stay apart."""
    keys = [rows[name] for name in ("group", "event", "label")]
    return probabilities_of(rows).add_prefix(PROBABILITY).groupby(keys).mean().reset_index()


def confusion(rows: pd.DataFrame) -> pd.DataFrame:
    """Counts, with a row a true class and a column a predicted one."""
    probabilities = probabilities_of(rows)
    counts = pd.crosstab(rows["label"], probabilities.idxmax(axis=1))
    return counts.reindex(index=probabilities.columns, columns=probabilities.columns, fill_value=0)


class _Level:
    """The metrics of records or of events, under any weighting of their groups."""

    def __init__(self, rows: pd.DataFrame, groups: pd.Index) -> None:
        scores = probabilities_of(rows)
        self.classes, self.group = list(scores), groups.get_indexer(rows["group"])
        self.true = scores.columns.get_indexer(rows["label"])
        self.cell = self.true * len(self.classes) + scores.to_numpy().argmax(1)
        self.ranks = [np.unique(scores[name], return_inverse=True)[1] for name in self.classes]

    def metrics(self, group_weights: np.ndarray) -> dict[str, float]:
        """Means over the classes, and then each class's own."""
        weights, count = group_weights[self.group], len(self.classes)
        matrix = np.bincount(self.cell, weights, count**2).reshape(count, count)
        hits, true, called = matrix.diagonal(), matrix.sum(1), matrix.sum(0)
        with np.errstate(invalid="ignore"):
            each = {"f1": 2 * hits / (true + called), "precision": np.nan_to_num(hits / called), "recall": hits / true}
            each["auc"] = np.array([self._auc(number, weights) for number in range(count)])
        means = {name: float(values.mean()) for name, values in each.items()}
        own = {f"{name}:{c}": values[i] for name, values in each.items() for i, c in enumerate(self.classes)}
        return means | {"balanced_accuracy": means["recall"], "accuracy": hits.sum() / true.sum()} | own

    def _auc(self, number: int, weights: np.ndarray) -> float:
        """The chance that one of this class outranks one of the others, with ties counting half."""
        inside, outside = (np.bincount(self.ranks[number], weights * ((self.true == number) == own)) for own in (1, 0))
        return (inside * (outside.cumsum() - outside / 2)).sum() / (inside.sum() * outside.sum())


class ClassScores(Bootstrap):
    """ROC-AUC is no function of sums over events, so each resample is scored on its own."""

    def resample(self, rows: pd.DataFrame, resamples: int) -> pd.DataFrame:
        groups = pd.Index(np.sort(rows["group"].unique()))
        levels = {"": _Level(rows, groups), "event_": _Level(by_event(rows), groups)}

        def scored(weights: np.ndarray) -> dict[str, float]:
            return {a + name: value for a, level in levels.items() for name, value in level.metrics(weights).items()}

        drawn = (weights for block in resample_weights(len(groups), resamples) for weights in block)
        return pd.DataFrame([scored(np.ones(len(groups))), *map(scored, drawn)])

    def count(self, rows: pd.DataFrame) -> dict[str, int]:
        return {"records": len(rows), "events": rows["event"].nunique()}

    def headline(self) -> dict[str, float]:
        """``summary`` without each class's own metrics, whose names hold the user's text."""
        return {name: value for name, value in self.summary().items() if ":" not in name}


def class_error(rows: pd.DataFrame) -> float:
    """1 − the mean F1 of the classes: what ranks classifiers on dev."""
    return float(class_errors(ClassScores([rows], 0).table).iloc[0])


def class_errors(metrics: pd.DataFrame) -> pd.Series:
    """Return `class_error` for each row of a table of metrics."""
    return 1 - metrics["f1"]
