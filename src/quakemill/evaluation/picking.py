"""Picks and detections as a row a record, their thresholds, and their metrics."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from quakemill.data.batches import Batch
from quakemill.data.monitoring_batches import MonitoringWindows
from quakemill.data.store import Store
from quakemill.evaluation.bootstrap import Bootstrap
from quakemill.models.architectures import published
from quakemill.models.card import Card, Estimate
from quakemill.models.storage import Estimator
from quakemill.signal.constants import SAMPLING_RATE, USUAL_WINDOW, p_latest
from quakemill.signal.peaks import find_picks
from quakemill.signal.polarity import SIGNS, name_of

PHASES = ("P", "S")
# The suffix of a metric -> its tolerance in seconds.
TOLERANCES = {"": 0.1, "_200ms": 0.2, "_500ms": 0.5}
THRESHOLDS = np.round(np.arange(0.05, 1, 0.05), 2)
DEFAULT_THRESHOLD = 0.3  # for a curve that dev has no labels for
_EDGES = np.array([0, *THRESHOLDS, 1.01])
RESIDUAL_WITHIN_S = 0.5


def has_pick_labels(records: pd.DataFrame) -> bool:
    """Noise is a label too: every pick on it is false."""
    return bool(records[["p_sample", "s_sample"]].notna().any(axis=None) or records["is_noise"].any())


def scored_samples(card: Card) -> int:
    """Return how much of its window a picker is scored on, outside a study. For a published one that is 30 s."""
    return USUAL_WINDOW if card.architecture == published.ARCHITECTURE else card.window.samples


def predict_picks(model: Estimator, store: Store, rows: np.ndarray, samples: int | None = None) -> pd.DataFrame:
    """Every candidate above the lowest threshold, so that any threshold can be scored from these rows.

    Only the first ``samples`` of a window count, so that pickers with windows of their own all meet the same labels.
    """
    from quakemill.models.network import Network  # the tables are also read without torch

    found: list[dict[str, Any]] = []
    up: list[np.ndarray] = []
    lowest = min([THRESHOLDS[0], *model.card.thresholds.values()])
    windows, samples = MonitoringWindows(store, model.card.window), samples or scored_samples(model.card)
    windows.p_latest = min(windows.p_latest, p_latest(samples))
    for batch in windows.scan(rows):
        found += _describe(batch, model.estimate(batch.windows, batch.distance_km), lowest, samples)
        if isinstance(model, Network) and model.gives_polarity and "polarity" in store.metadata:
            up.append(model.up_probability(batch.windows, np.nan_to_num(batch.p_sample)))
    records = store.metadata.iloc[rows].filter(["record", "event", "station", "is_noise", "data_set"])
    table = records.reset_index(drop=True).join(pd.DataFrame(found)).assign(simulated=store.simulated)
    if up:  # read at the labelled P, so that a missed pick does not count twice
        labels = store.metadata["polarity"].where(store.metadata["p_sample"].notna()).to_numpy()[rows]
        table = table.assign(polarity_label=labels, up_probability=np.concatenate(up))
    return with_thresholds(table, model.card.thresholds)


def _describe(batch: Batch, estimate: Estimate, lowest: float, samples: int) -> Iterator[dict[str, Any]]:
    assert batch.labels is not None
    scored_span = slice(samples)
    curves = {name: values[:, scored_span] for name, values in estimate.curves.items()}
    for i, labels in enumerate(batch.labels[..., scored_span]):
        row: dict[str, Any] = {"seconds": batch.windows[i, :, scored_span].any(0).sum() / SAMPLING_RATE}
        row |= {f"extra_{name}": float(values[i]) for name, values in estimate.extra.items()}
        for phase, label in zip(PHASES, (batch.p_sample[i], batch.s_sample[i]), strict=True):
            peaks = find_picks(curves[phase][i], lowest)
            row[f"{phase}_label"] = float(label) if 0 <= label < samples else np.nan
            row[f"{phase}_samples"], row[f"{phase}_probabilities"] = peaks, curves[phase][i, peaks]
        if "detection" in curves:
            curve = curves["detection"][i]
            row["detection_peak"] = float(curve.max())
            # Samples by probability, in the bins between the thresholds. Half a label would only count misses.
            scored = labels[0] if np.isfinite(labels[0]).all() else np.full(len(curve), np.nan)
            row["detection_inside"], row["detection_outside"] = (
                np.histogram(curve[scored == value], _EDGES)[0] for value in (1, 0)
            )
        yield row


def with_thresholds(table: pd.DataFrame, thresholds: dict[str, float]) -> pd.DataFrame:
    return table.assign(
        **{f"{name}_threshold": thresholds.get(name, DEFAULT_THRESHOLD) for name in ("detection", *PHASES)}
    )


def candidates(table: pd.DataFrame, phase: str) -> pd.DataFrame:
    """A row a candidate pick on the records that have this label: ``probability``, and ``residual`` in seconds."""
    labelled = table[table[f"{phase}_label"].notna()]
    picks = labelled[[f"{phase}_label", f"{phase}_samples", f"{phase}_probabilities"]]
    picks = picks.explode([f"{phase}_samples", f"{phase}_probabilities"]).dropna().astype(float)
    residual = (picks[f"{phase}_samples"] - picks[f"{phase}_label"]) / SAMPLING_RATE
    return pd.DataFrame({"probability": picks[f"{phase}_probabilities"], "residual": residual})


def _pick_counts(table: pd.DataFrame, phase: str, picks: pd.DataFrame) -> pd.DataFrame:
    def by_record(values: pd.Series) -> pd.Series:
        return values.groupby(level=0).sum().reindex(table.index, fill_value=0)

    name, miss = phase.lower(), picks["residual"].abs()
    counts = {f"{name}_labels": table[f"{phase}_label"].notna(), f"{name}_picks": by_record(miss.notna())}
    counts |= {f"{name}_hits{suffix}": by_record(miss <= s + 1e-6).clip(upper=1) for suffix, s in TOLERANCES.items()}
    near = picks["residual"][miss <= RESIDUAL_WITHIN_S + 1e-6]
    sums = {"near": near.notna(), "error": near, "absolute": near.abs(), "square": near**2}
    return pd.DataFrame(counts | {f"{name}_{term}": by_record(values) for term, values in sums.items()})


def _picks_on_noise(table: pd.DataFrame, phase: str, threshold: float) -> pd.Series:
    probabilities = table.loc[table["is_noise"], f"{phase}_probabilities"].explode().astype(float)
    return (probabilities >= threshold).groupby(level=0).sum().reindex(table.index, fill_value=0)


def _detection_counts(table: pd.DataFrame, threshold: float) -> pd.DataFrame:
    inside, outside = (np.stack(table[f"detection_{side}"]) for side in ("inside", "outside"))
    above = _EDGES[:-1] >= threshold - 1e-9
    hits, fired = inside[:, above].sum(1), table["detection_peak"] >= threshold
    counts = {
        "detection_hits": hits,
        "detection_labels": inside.sum(1),
        "detection_picks": hits + outside[:, above].sum(1),
    }
    if table["is_noise"].any():  # without noise records, firing on every window would be perfect
        counts |= {
            "window_hits": fired & ~table["is_noise"],
            "window_labels": ~table["is_noise"],
            "window_picks": fired,
        }
    return pd.DataFrame(counts, table.index)


def _polarity_counts(table: pd.DataFrame) -> pd.DataFrame:
    named, labels = table["up_probability"].map(name_of).map(SIGNS), table["polarity_label"]
    counts = {"labels": labels.notna(), "named": labels.notna() & named.notna(), "right": named == labels}
    return pd.DataFrame(counts).add_prefix("polarity_")


def _f1(totals: Any, name: str, suffix: str = "") -> Any:
    return 2 * totals[f"{name}_hits{suffix}"] / (totals[f"{name}_picks"] + totals[f"{name}_labels"])


def choose_thresholds(dev: pd.DataFrame) -> dict[str, float]:
    """For each curve, the threshold with the best F1 on dev (picks at 0.1 s, detection per sample).

    A pick on a noise record counts as false here.
    """
    counts: dict[str, list[pd.Series]] = {}
    for phase in PHASES:
        picks = candidates(dev, phase)
        counts[phase] = []
        for threshold in THRESHOLDS:
            totals = _pick_counts(dev, phase, picks[picks["probability"] >= threshold]).sum()
            totals[f"{phase.lower()}_picks"] += _picks_on_noise(dev, phase, threshold).sum()
            counts[phase].append(totals)
    if "detection_peak" in dev:
        counts["detection"] = [_detection_counts(dev, threshold).sum() for threshold in THRESHOLDS]
    scores = {name: _f1(pd.DataFrame(totals), name.lower()) for name, totals in counts.items()}
    return {name: float(THRESHOLDS[f1.argmax()]) if f1.max() > 0 else DEFAULT_THRESHOLD for name, f1 in scores.items()}


class PickScores(Bootstrap):
    def event_sums(self, rows: pd.DataFrame) -> pd.DataFrame:
        parts: list[Any] = [(rows.get("seconds", np.nan) / 3600 * rows["is_noise"]).rename("noise_hours")]
        for phase in PHASES:
            picks, threshold = candidates(rows, phase), rows[f"{phase}_threshold"].iloc[0]
            parts.append(_pick_counts(rows, phase, picks[picks["probability"] >= threshold]))
            parts.append(_picks_on_noise(rows, phase, threshold).rename(f"{phase.lower()}_on_noise"))
        if "detection_peak" in rows:
            parts.append(_detection_counts(rows, rows["detection_threshold"].iloc[0]))
        if "polarity_label" in rows:
            parts.append(_polarity_counts(rows))
        return pd.concat(parts, axis=1).groupby(rows["event"].mask(rows["is_noise"], rows["record"])).sum()

    def statistics(self, totals: pd.DataFrame) -> pd.DataFrame:
        statistics = {}
        for name in (name for name in ("p", "s", "detection", "window") if f"{name}_labels" in totals):
            labelled = totals.where(totals[f"{name}_labels"] > 0)
            for suffix in TOLERANCES if name in ("p", "s") else [""]:
                hits = labelled[f"{name}_hits{suffix}"]
                statistics[f"{name}_f1{suffix}"] = _f1(labelled, name, suffix)
                statistics[f"{name}_precision{suffix}"] = hits / labelled[f"{name}_picks"]
                statistics[f"{name}_recall{suffix}"] = hits / labelled[f"{name}_labels"]
        for name in ("p", "s"):
            mean, mae, square = (
                totals[f"{name}_{t}"] / totals[f"{name}_near"] for t in ("error", "absolute", "square")
            )
            statistics |= {f"{name}_residual_mean_s": mean, f"{name}_residual_mae_s": mae}
            statistics[f"{name}_residual_spread_s"] = (square - mean**2).clip(lower=0) ** 0.5
        if "polarity_labels" in totals:
            statistics["polarity_decided"] = totals["polarity_named"] / totals["polarity_labels"]
            statistics["polarity_accuracy"] = totals["polarity_right"] / totals["polarity_named"]
        hours = totals["noise_hours"].where(totals["noise_hours"] > 0)
        statistics |= {f"{name}_false_picks_per_hour": totals[f"{name}_on_noise"] / hours for name in ("p", "s")}
        statistics["false_picks_per_hour"] = (totals["p_on_noise"] + totals["s_on_noise"]) / hours
        return pd.DataFrame(statistics)

    def count(self, rows: pd.DataFrame) -> dict[str, int]:
        labelled = {f"{phase.lower()}_records": int(rows[f"{phase}_label"].notna().sum()) for phase in PHASES}
        return labelled | {"noise_records": int(rows["is_noise"].sum())}


def pick_error(rows: pd.DataFrame) -> float:
    """1 − the mean of P and S F1: what ranks pickers on dev."""
    return float(pick_errors(PickScores([rows], 0).table).iloc[0])


def dev_pick_error(model: Estimator, store: Store, samples: int) -> float:
    """Return `pick_error` on a store's dev split, at the best thresholds for it."""
    dev = predict_picks(model, store, store.rows("dev"), samples)
    return pick_error(with_thresholds(dev, choose_thresholds(dev)))


def pick_errors(metrics: pd.DataFrame) -> pd.Series:
    """Return `pick_error` for each row of a table of metrics."""
    return 1 - metrics[["p_f1", "s_f1"]].mean(axis=1)
