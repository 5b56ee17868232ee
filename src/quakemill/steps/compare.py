"""compare: the leaderboard, the ablation table, and the metrics and plots that DVC reads."""

import pandas as pd

from quakemill.config.schema import MONITORING
from quakemill.data.tables import write_csv
from quakemill.evaluation.leaderboard import Comparison
from quakemill.evaluation.runs import Run, best_on_dev
from quakemill.files import write_json
from quakemill.steps.runner import Context
from quakemill.study.jobs import ABLATION, LEADERBOARD, METRICS

TABLES = ("leaderboard", "ablation", "early_warning")
_PLOTTED_RECORDS = 2000


def evaluated_runs(context: Context) -> dict[str, list[Run]]:
    """The runs of each model whose evaluation is up to date."""
    plan = context.plan
    return {
        job.entry.name: [Run(plan.path(run), plan.path(job) / run.folder.name) for run in job.needs[1:]]
        for job in context.needed("evaluate")
        if job.entry
    }


def compare(context: Context) -> None:
    config, task, runs = context.plan.config, context.job.task, evaluated_runs(context)
    entries, base = context.plan.entries[task], config.lineup(task).ablation.base
    models = [name for name in runs if entries[name].role != "variant"]
    variants = [name for name in runs if name not in models and base in runs]
    comparison = Comparison(runs, config.evaluation.bootstrap, picking=task == MONITORING)
    leaderboard, ablation = comparison.leaderboard(models), comparison.ablation(base, variants)
    early_warning = comparison.early_warning(leaderboard["model"])
    for name, table in zip(TABLES, (leaderboard, ablation, early_warning), strict=True):
        table.to_parquet(context.out / f"{name}.parquet", index=False)

    unfinished = [name for name, entry in entries.items() if name not in runs and entry.role != "variant"]
    rows = pd.DataFrame({"model": unfinished, "note": "did not finish"}, dtype="str")
    write_csv(pd.concat([leaderboard, rows]), context.results / LEADERBOARD)
    write_csv(ablation, context.results / ABLATION)
    data, headline = leaderboard["data"].iloc[0], leaderboard.set_index("model")[comparison.headline]
    write_json(context.results / METRICS, {"data": data, "models": headline.round(6).to_dict("index")})
    _write_plots([best_on_dev(runs[name], comparison.picking) for name in leaderboard["model"]], context)
    print(f"Test split, {data} data:")
    print(
        headline.assign(note=leaderboard["note"].to_numpy()).to_string(
            float_format="%.3f", na_rep="", index_names=False
        )
    )


def _write_plots(ranked: list[Run], context: Context) -> None:
    curves = next((table for run in ranked if len(table := run.curves())), pd.DataFrame())
    write_csv(curves.reindex(columns=["epoch", "train_loss", "dev_loss", "dev_mae"]), context.out / "curves.csv")
    rows = next((table for run in ranked if len(table := run.results())), pd.DataFrame())
    rows = rows.reindex(columns=["magnitude", "predicted"]).sample(min(len(rows), _PLOTTED_RECORDS), random_state=0)
    write_csv(rows, context.out / "predictions.csv")
