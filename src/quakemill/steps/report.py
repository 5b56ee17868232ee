"""report."""

import pandas as pd

from quakemill.data.store import Store
from quakemill.files import read_json, write_text
from quakemill.report.page import Findings, render_report
from quakemill.steps.compare import TABLES, evaluated_runs
from quakemill.steps.runner import Context
from quakemill.study.jobs import COMPARISON, REPORT, STORE


def report(context: Context) -> None:
    plan, runs = context.plan, evaluated_runs(context)
    entries, lineup = plan.entries[context.job.task], plan.config.lineup(context.job.task)
    findings = Findings(
        config=plan.config,
        task=context.job.task,
        store=Store(plan.root / STORE),
        runs=runs,
        searches=[read_json(plan.path(job) / "best.json") for job in context.needed("best")],
        unfinished=[name for name in entries if name not in runs],
        same_as_base=[name for name in lineup.ablation.variants if name not in entries],
        notices=plan.notices(),
        **{name: pd.read_parquet(context.results / COMPARISON / f"{name}.parquet") for name in TABLES},
    )
    write_text(context.results / REPORT, render_report(findings, context.out))
    print(f"Open {context.results / REPORT}")
