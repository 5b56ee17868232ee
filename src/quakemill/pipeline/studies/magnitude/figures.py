"""Which figures the report has, and what goes into each."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from quakemill.data.batches import Batch, Windows
from quakemill.data.store import Store
from quakemill.evaluation.calibration import reliability
from quakemill.evaluation.pick_errors import MISS
from quakemill.evaluation.runs import PICKS, TEMPORAL, Run, best_on_dev
from quakemill.evaluation.verdicts import TOO_FEW, UNCLEAR
from quakemill.models.settings import AnyWindow
from quakemill.models.storage import read_model
from quakemill.pipeline.studies.magnitude.findings import Findings
from quakemill.report import data_figures, model_figures, pick_figures
from quakemill.report.style import line_styles
from quakemill.signal.constants import p_latest


def draw_figures(findings: Findings) -> dict[str, Figure]:
    board, records = findings.leaderboard, findings.store.metadata
    chosen = {name: best_on_dev(findings.runs[name], findings.picking) for name in board["model"]}
    styles = line_styles(chosen)
    figures = {"data": data_figures.distributions(records[~records["is_noise"]])}
    if station_map := data_figures.station_map(records):
        figures["map"] = station_map
    figures |= _magnitude_figures(
        findings, {name: chosen[name] for name in board.dropna(subset="mae")["model"]}, styles
    )
    networks = {name: chosen[name] for name in board.loc[board["kind"] == "network", "model"]}
    if trained := [name for name, run in networks.items() if run.is_trained]:
        figures["curves"] = _learning_curves(findings, trained, styles)
    labels = {"p_f1": "P F1 at 0.1 s", "s_f1": "S F1 at 0.1 s"} if findings.picking else {}
    costed = board[board["kind"] == "network"]
    if scores := {key: label for key, label in (labels | {"mae": "Test MAE"}).items() if costed[key].notna().any()}:
        figures["cost"] = model_figures.accuracy_against_cost(costed, scores, styles)
    if findings.picking and networks:
        figures |= _pick_figures(findings, networks, styles)
    if len(table := findings.ablation):
        names = [
            name for name in (table["base"].iloc[0], *table["variant"].unique()) if findings.runs[name][0].is_trained
        ]
        if names:
            figures["variant_curves"] = _learning_curves(findings, names, line_styles(names))
        figures["ablation"] = model_figures.intervals(
            table["metric"] + ", " + table["variant"] if findings.picking else table["variant"],
            table[["difference", "difference_low", "difference_high"]],
            ~table["verdict"].isin([UNCLEAR, TOO_FEW]),
            f"{'Test score' if findings.picking else 'Test MAE'} − that of {table['base'].iloc[0]}",
        )
    return figures


def _learning_curves(findings: Findings, names: list[str], styles: dict[str, Any]) -> Figure:
    curves = {name: [run.curves() for run in findings.runs[name]] for name in names}
    return model_figures.learning_curves(curves, styles, findings.picking)


def _magnitude_figures(findings: Findings, chosen: dict[str, Run], styles: dict[str, Any]) -> dict[str, Figure]:
    if not chosen:
        return {}
    board, bands = findings.leaderboard.dropna(subset="mae"), findings.coverage
    predictions = {name: run.results() for name, run in chosen.items()}
    informative = {name: table for name, table in predictions.items() if name != "mean"} or predictions
    coverage = {name: reliability(predictions[name], run.calibration) for name, run in chosen.items()}
    figures = {
        "leaderboard": model_figures.intervals(
            board["model"], board[["mae", "mae_low", "mae_high"]], board["kind"] == "network", "Test MAE"
        ),
        "predicted": model_figures.predicted_against_true(predictions),
        "residuals": model_figures.residuals(informative),
        "errors": model_figures.error_histograms(informative, styles),
        "coverage": model_figures.coverage_by_magnitude(bands[bands["model"].isin(informative)], styles),
        "reliability": model_figures.reliability(coverage, styles),
        "examples": _examples(findings, next(iter(predictions.values()))),
    }
    if len(cuts := findings.early_warning.dropna()):
        figures["early_warning"] = model_figures.early_warning(cuts, styles)
    if temporal := {name: table for name, run in chosen.items() if len(table := run.results(TEMPORAL))}:
        figures["temporal"] = _temporal(findings, temporal, styles)
    return figures


def _pick_figures(findings: Findings, networks: dict[str, Run], styles: dict[str, Any]) -> dict[str, Figure]:
    figures = {"throughput": pick_figures.throughput({name: run.speeds for name, run in networks.items()}, styles)}
    if picks := {name: table for name, run in networks.items() if len(table := run.results(PICKS))}:
        name, table = next(iter(picks.items()))
        shown = table["record"].iloc[_evenly(len(table), findings.config.report.examples)]
        figures["pick_examples"] = pick_figures.examples(
            *_windows_of(findings, shown), _curves(findings, networks[name], shown)
        )
        typical = _typical_record(findings.store, table)
        batch, records = _windows_of(findings, typical)
        curves = {name: _curves(findings, networks[name], typical) for name in picks}
        figures["pickers"] = pick_figures.side_by_side(batch, records.iloc[0], curves)
        figures["pick_residuals"] = pick_figures.residuals(picks, styles)
        figures |= _failure_figures(findings, name, networks[name], styles)
    return figures


def _failure_figures(findings: Findings, best: str, run: Run, styles: dict[str, Any]) -> dict[str, Figure]:
    figures, breakdown = {}, findings.pick_breakdown
    if len(findings.pick_curves):
        figures["pick_precision_recall"] = pick_figures.precision_and_recall(findings.pick_curves, styles)
    if (breakdown["by"] != "station").any():
        figures["pick_breakdown"] = pick_figures.breakdown(breakdown, styles)
    if len(breakdown):
        figures["pick_stations"] = pick_figures.by_station(breakdown, styles)
    own = findings.pick_failures[findings.pick_failures["model"] == best]
    for kind, rows in (
        own.groupby(["kind", "phase"]).head(math.ceil(findings.config.report.examples / 2)).groupby("kind")
    ):
        remarks = [
            f"Missed {row.phase}" if kind == MISS else f"False {row.phase} at {row.pick_s:.1f} s"
            for row in rows.itertuples()
        ]
        figures["pick_misses" if kind == MISS else "pick_false"] = pick_figures.examples(
            *_windows_of(findings, rows["record"]), _curves(findings, run, rows["record"]), remarks
        )
    return figures


def _typical_record(store: Store, picks: pd.DataFrame) -> pd.Series:
    """The name of the test record with the median SNR, of those with the most labels. No model has a say in it."""
    labels = picks[["P_label", "S_label"]].count(axis=1)
    records = store.metadata[store.metadata["record"].isin(picks.loc[labels == labels.max(), "record"])]
    return records.sort_values("snr_db", kind="stable")["record"].iloc[[len(records) // 2]]


def _curves(findings: Findings, run: Run, names: pd.Series) -> dict[str, np.ndarray]:
    """A picker's probabilities from its own window and filter, for as long as the study's window lasts."""
    model = read_model(run.folder)
    batch, _ = _windows_of(findings, names, model.card.window)
    curves = model.estimate(batch.windows, batch.distance_km).curves
    return {name: values[:, : findings.config.window.samples] for name, values in curves.items()}


def _evenly(count: int, wanted: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, wanted)).astype(int)


def _windows_of(findings: Findings, names: pd.Series, window: AnyWindow | None = None) -> tuple[Batch, pd.DataFrame]:
    store = findings.store
    rows = pd.Index(store.metadata["record"]).get_indexer(names)
    windows = Windows(store, window or findings.config.window)
    windows.p_latest = min(windows.p_latest, p_latest(findings.config.window.samples))  # as when it was scored
    return windows.protocol(rows), store.metadata.iloc[rows]


def _examples(findings: Findings, predictions: pd.DataFrame) -> Figure:
    by_error = predictions.loc[(predictions["predicted"] - predictions["magnitude"]).abs().dropna().sort_values().index]
    shown = by_error.iloc[_evenly(len(by_error), findings.config.report.examples)]
    return data_figures.examples(*_windows_of(findings, shown["record"]), shown, findings.store.unit)


def _temporal(findings: Findings, tables: dict[str, pd.DataFrame], styles: dict[str, Any]) -> Figure:
    first = next(iter(tables.values()))
    shown = _evenly(len(first), findings.config.report.examples)
    curves = {name: list(table["temporal"].iloc[shown]) for name, table in tables.items()}
    return data_figures.temporal(*_windows_of(findings, first["record"].iloc[shown]), curves, styles)
