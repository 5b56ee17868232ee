"""The report. The monitoring study has the same page, with its picks first."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from quakemill.config.schema import SPLITS, Lineup
from quakemill.data.batches import Batch, Windows
from quakemill.data.store import Store
from quakemill.engine.runner import Context
from quakemill.evaluation.calibration import reliability
from quakemill.evaluation.runs import PICKS, TEMPORAL, Run, best_on_dev
from quakemill.evaluation.verdicts import TOO_FEW, UNCLEAR
from quakemill.files import read_json
from quakemill.layout import STORE
from quakemill.models.storage import read_model
from quakemill.report import data_figures, model_figures, pick_figures
from quakemill.report.render import Frame, render
from quakemill.report.style import line_styles
from quakemill.steps.compare import evaluated_runs, read_tables
from quakemill.steps.report import frame_of, write_report

_LISTED_DROPS = 50


@dataclass
class Findings(Frame):
    searches: list[dict[str, Any]]
    leaderboard: pd.DataFrame
    ablation: pd.DataFrame
    early_warning: pd.DataFrame
    cross_data: pd.DataFrame
    same_as_base: list[str]
    picking: bool


def report(context: Context) -> None:
    report_lineup(context, context.plan.config, picking=False)


def report_lineup(context: Context, lineup: Lineup, picking: bool) -> None:
    plan = context.plan
    findings = Findings(
        **vars(frame_of(context, Store(plan.root / STORE), evaluated_runs(context))),
        searches=[read_json(plan.path(job) / "best.json") for job in context.needed("best")],
        same_as_base=[name for name in lineup.ablation.variants if name not in plan.entries[context.job.task]],
        picking=picking,
        **read_tables(context),
    )
    write_report(context, render_report(findings, context.out))


def render_report(findings: Findings, folder: Path) -> str:
    store, rows = findings.store, findings.leaderboard.to_dict("records")
    return render(
        Path(__file__).with_suffix(".html"),
        findings,
        lambda: _figures(findings),
        folder,
        splits=_split_summary(store.metadata),
        flags=_flag_counts(store.metadata["flags"]),
        drops=store.dropped["drop_reason"].value_counts().to_dict(),
        dropped=store.dropped.head(_LISTED_DROPS).to_dict("records"),
        rows=[row for row in rows if row.get("records", 0) + row.get("unscored", 0) > 0],
        pickers=[row for row in rows if row.get("p_records", 0) > 0],
        costs=rows,
        variants=findings.ablation.to_dict("records"),
        cross=findings.cross_data.to_dict("records"),
    )


def _flag_counts(flags: pd.Series) -> dict[str, int]:
    counts: Counter[str] = Counter()
    for combination, count in flags.value_counts().items():
        counts.update(dict.fromkeys(str(combination).split(), count))
    return dict(counts.most_common())


def _split_summary(records: pd.DataFrame) -> list[dict[str, Any]]:
    rows = []
    for split in SPLITS:
        part = records[records["split"] == split]
        quakes = part[~part["is_noise"]]
        counts = {"records": len(quakes), "noise": len(part) - len(quakes)}
        distinct = {f"{column}s": quakes[column].nunique() for column in ("event", "station")}
        rows.append({"split": split, "magnitudes": quakes["magnitude"].agg(["min", "max"])} | counts | distinct)
    return rows


def _figures(findings: Findings) -> dict[str, Figure]:
    board, records = findings.leaderboard, findings.store.metadata
    chosen = {name: best_on_dev(findings.runs[name], findings.picking) for name in board["model"]}
    styles = line_styles(chosen)
    figures = {"data": data_figures.distributions(records[~records["is_noise"]])}
    figures |= _magnitude_figures(
        findings, {name: chosen[name] for name in board.dropna(subset="mae")["model"]}, styles
    )
    networks = {name: chosen[name] for name in board.loc[board["kind"] == "network", "model"]}
    if networks:
        curves = {name: [run.curves() for run in findings.runs[name]] for name in networks}
        figures["curves"] = model_figures.learning_curves(curves, styles, findings.picking)
    if findings.picking and networks:
        figures |= _pick_figures(findings, networks, styles)
    if len(table := findings.ablation):
        figures["ablation"] = model_figures.intervals(
            table["metric"] + ", " + table["variant"] if findings.picking else table["variant"],
            table[["difference", "difference_low", "difference_high"]],
            ~table["verdict"].isin([UNCLEAR, TOO_FEW]),
            f"{'Test score' if findings.picking else 'Test MAE'} − that of {table['base'].iloc[0]}",
        )
    return figures | {f"search_{summary['name']}": model_figures.search(summary) for summary in findings.searches}


def _magnitude_figures(findings: Findings, chosen: dict[str, Run], styles: dict[str, Any]) -> dict[str, Figure]:
    if not chosen:
        return {}
    board = findings.leaderboard.dropna(subset="mae")
    predictions = {name: run.results() for name, run in chosen.items()}
    informative = {name: table for name, table in predictions.items() if name != "mean"} or predictions
    coverage = {name: reliability(predictions[name], run.calibration) for name, run in chosen.items()}
    figures = {
        "leaderboard": model_figures.intervals(
            board["model"], board[["mae", "mae_low", "mae_high"]], board["kind"] == "network", "Test MAE"
        ),
        "predicted": model_figures.predicted_against_true(predictions),
        "residuals": model_figures.residuals(informative),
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
        batch, records = _windows_of(
            findings, table["record"].iloc[_evenly(len(table), findings.config.report.examples)]
        )
        curves = read_model(networks[name].folder).estimate(batch.windows, batch.distance_km).curves
        figures["pick_examples"] = pick_figures.examples(batch, records, curves)
        figures["pick_residuals"] = pick_figures.residuals(picks, styles)
    return figures


def _evenly(count: int, wanted: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, wanted)).astype(int)


def _windows_of(findings: Findings, names: pd.Series) -> tuple[Batch, pd.DataFrame]:
    store = findings.store
    rows = pd.Index(store.metadata["record"]).get_indexer(names)
    return Windows(store, findings.config.window).protocol(rows), store.metadata.iloc[rows]


def _examples(findings: Findings, predictions: pd.DataFrame) -> Figure:
    by_error = predictions.loc[(predictions["predicted"] - predictions["magnitude"]).abs().dropna().sort_values().index]
    shown = by_error.iloc[_evenly(len(by_error), findings.config.report.examples)]
    return data_figures.examples(*_windows_of(findings, shown["record"]), shown, findings.store.unit)


def _temporal(findings: Findings, tables: dict[str, pd.DataFrame], styles: dict[str, Any]) -> Figure:
    first = next(iter(tables.values()))
    shown = _evenly(len(first), findings.config.report.examples)
    curves = {name: list(table["temporal"].iloc[shown]) for name, table in tables.items()}
    return data_figures.temporal(*_windows_of(findings, first["record"].iloc[shown]), curves, styles)
