"""Why a picker fails: its precision and recall, where it misses, and its worst mistakes."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from quakemill.evaluation.picking import PHASES, RESIDUAL_WITHIN_S, THRESHOLDS, TOLERANCES, candidates
from quakemill.signal.constants import SAMPLING_RATE

BINNED = ("snr_db", "distance_km", "magnitude")
MISS, FALSE_PICK = "miss", "false pick"
_BINS, _LABELS_IN_A_BIN, _WORST = 6, 20, 10
_COLUMNS = {
    "pick_curves": ["threshold", "precision", "recall", "chosen"],
    "pick_breakdown": ["by", "group", "median", "labels", "recall", "residual_mean_s", "residual_mae_s"],
    "pick_failures": ["kind", "record", "event", "station", *BINNED, "label_s", "pick_s", "probability"],
}


def pick_error_tables(picks: Mapping[str, pd.DataFrame], records: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the three tables by name, from each model's rows of `predict_picks` and the store's ``records``."""
    makers = dict(zip(_COLUMNS, (_precision_and_recall, _breakdown, _failures), strict=True))
    described = {model: rows.join(records.set_index("record")[list(BINNED)], "record") for model, rows in picks.items()}
    return {
        name: pd.DataFrame(
            [
                {"model": model, "phase": phase} | row
                for model, table in described.items()
                for phase in PHASES
                for row in make(table, phase)
            ],
            columns=["model", "phase", *_COLUMNS[name]],
        )
        for name, make in makers.items()
    }


def _is_within(residual: pd.Series, seconds: float) -> pd.Series:
    return residual.abs() <= seconds + 1e-6


def _threshold(table: pd.DataFrame, phase: str) -> float:
    return table[f"{phase}_threshold"].iloc[0]


def _precision_and_recall(table: pd.DataFrame, phase: str) -> Iterator[dict[str, Any]]:
    found, labels, chosen = candidates(table, phase), table[f"{phase}_label"].count(), _threshold(table, phase)
    for threshold in sorted({*THRESHOLDS.tolist(), chosen}):
        if len(picks := found[found["probability"] >= threshold]):
            hits = _is_within(picks["residual"], TOLERANCES[""]).sum()
            scores = {"precision": hits / len(picks), "recall": hits / labels}
            yield {"threshold": threshold, "chosen": threshold == chosen} | scores


def _labelled(table: pd.DataFrame, phase: str) -> pd.DataFrame:
    """Return the records with this label, and the ``residual`` of each one's pick, if one lies near the label."""
    found = candidates(table, phase)
    near = found[(found["probability"] >= _threshold(table, phase)) & _is_within(found["residual"], RESIDUAL_WITHIN_S)]
    return table[table[f"{phase}_label"].notna()].assign(residual=near["residual"].groupby(level=0).first())


def _breakdown(table: pd.DataFrame, phase: str) -> Iterator[dict[str, Any]]:
    labelled = _labelled(table, phase)
    for column in (*BINNED, "station"):
        known = labelled.dropna(subset=column)
        groups = known[column]
        if column in BINNED:  # about equally filled, and equal values stay together
            groups = np.ceil(groups.rank(pct=True) * np.clip(len(known) // _LABELS_IN_A_BIN, 1, _BINS))
        for name, rows in known.groupby(groups):
            values, residual = rows[column], rows["residual"]
            span = (
                {"group": f"{values.min():.3g} to {values.max():.3g}", "median": values.median()}
                if column in BINNED
                else {}
            )
            yield (
                {"by": column, "group": name, "labels": len(rows)}
                | span
                | {
                    "recall": _is_within(residual, TOLERANCES[""]).mean(),
                    "residual_mean_s": residual.mean(),
                    "residual_mae_s": residual.abs().mean(),
                }
            )


def _failures(table: pd.DataFrame, phase: str) -> Iterator[dict[str, Any]]:
    """Yield the clearest onsets that have no pick nearby, and the surest picks that have no label nearby."""
    table = table.assign(label_s=table[f"{phase}_label"] / SAMPLING_RATE)
    missed = _labelled(table, phase).query("residual.isna()").sort_values("snr_db", ascending=False, kind="stable")
    scored = table[table["label_s"].notna() | table["is_noise"]].explode([f"{phase}_samples", f"{phase}_probabilities"])
    picks = scored.assign(
        pick_s=scored[f"{phase}_samples"].astype(float) / SAMPLING_RATE,
        probability=scored[f"{phase}_probabilities"].astype(float),
    )
    is_false = ~_is_within(picks["pick_s"] - picks["label_s"], RESIDUAL_WITHIN_S)
    false = picks[is_false & (picks["probability"] >= _threshold(table, phase))]
    surest = false.sort_values("probability", ascending=False, kind="stable").drop_duplicates("record")
    for kind, rows in {MISS: missed, FALSE_PICK: surest}.items():
        yield from rows.head(_WORST).assign(kind=kind).to_dict("records")
