"""The report. The monitoring study has the same page, with its picks first."""

from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from quakemill.config.schema import SPLITS, Lineup
from quakemill.data.store import Store
from quakemill.layout import STORE
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.steps.compare import evaluated_runs, read_tables
from quakemill.pipeline.steps.report import frame_of, write_report
from quakemill.pipeline.studies.magnitude.figures import draw_figures
from quakemill.pipeline.studies.magnitude.findings import Findings
from quakemill.report.render import render
from quakemill.signal.constants import SAMPLING_RATE, p_latest

_LISTED_DROPS, _LISTED_FAILURES = 50, 3


def report(context: Context) -> None:
    report_lineup(context, context.plan.config, picking=False)


def report_lineup(context: Context, lineup: Lineup, picking: bool) -> None:
    plan = context.plan
    findings = Findings(
        **vars(frame_of(context, Store(plan.root / STORE), evaluated_runs(context))),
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
        lambda: draw_figures(findings),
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
        travel=findings.travel.to_dict("records"),
        breakdown=findings.pick_breakdown.to_dict("records"),
        failures=findings.pick_failures.groupby(["model", "phase", "kind"]).head(_LISTED_FAILURES).to_dict("records"),
        p_latest_s=p_latest(findings.config.window.samples) / SAMPLING_RATE,
        untwinned=[row for row in rows if row.get("twins", 0) > 0],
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
