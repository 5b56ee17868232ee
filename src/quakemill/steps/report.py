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
    findings = Findings(
        config=plan.config,
        store=Store(plan.root / STORE),
        runs=runs,
        searches=[read_json(plan.path(job) / "best.json") for job in context.needed("best")],
        unfinished=[name for name in plan.entries if name not in runs],
        same_as_base=[name for name in plan.config.ablation.variants if name not in plan.entries],
        notices=plan.notices(),
        **{name: pd.read_parquet(plan.root / COMPARISON / f"{name}.parquet") for name in TABLES},
    )
    write_text(plan.root / REPORT, render_report(findings, context.out))
    print(f"Open {REPORT}")
