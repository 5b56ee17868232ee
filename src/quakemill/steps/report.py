"""report."""

from quakemill.data.store import Store
from quakemill.evaluation.runs import Run
from quakemill.files import read_json, write_text
from quakemill.report.page import Findings, render_report
from quakemill.report.render import Frame
from quakemill.steps.compare import evaluated_runs, read_tables
from quakemill.steps.runner import Context
from quakemill.study.jobs import REPORT, STORE


def frame_of(context: Context, store: Store, runs: dict[str, list[Run]]) -> Frame:
    plan, task = context.plan, context.job.task
    return Frame(
        plan.config, task, store, runs, [name for name in plan.entries[task] if name not in runs], plan.notices()
    )


def report(context: Context) -> None:
    plan = context.plan
    entries, lineup = plan.entries[context.job.task], plan.config.lineup(context.job.task)
    findings = Findings(
        **vars(frame_of(context, Store(plan.root / STORE), evaluated_runs(context))),
        searches=[read_json(plan.path(job) / "best.json") for job in context.needed("best")],
        same_as_base=[name for name in lineup.ablation.variants if name not in entries],
        **read_tables(context),
    )
    write_text(context.results / REPORT, render_report(findings, context.out))
    print(f"Open {context.results / REPORT}")
