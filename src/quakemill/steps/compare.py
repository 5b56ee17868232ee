"""compare: the leaderboard, the ablation table, and the metrics and plots that DVC reads."""

import pandas as pd

from quakemill.data.tables import write_csv
from quakemill.evaluation.leaderboard import Comparison
from quakemill.evaluation.runs import Run, best_on_dev
from quakemill.files import write_json
from quakemill.steps.runner import Context
from quakemill.study.jobs import ABLATION, LEADERBOARD, METRICS

TABLES = ("leaderboard", "ablation", "early_warning")
_HEADLINE = ["mae", "rmse", "r2", "event_mae", "coverage90", "dev_mae"]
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
    plan, runs = context.plan, evaluated_runs(context)
    base = plan.config.ablation.base
    models = [name for name in runs if plan.entries[name].role != "variant"]
    variants = [name for name in runs if name not in models and base in runs]
    comparison = Comparison(runs, plan.config.evaluation.bootstrap)
    leaderboard, ablation = comparison.leaderboard(models), comparison.ablation(base, variants)
    early_warning = comparison.early_warning(leaderboard["model"])
    for name, table in zip(TABLES, (leaderboard, ablation, early_warning), strict=True):
        table.to_parquet(context.out / f"{name}.parquet", index=False)

    unfinished = [name for name, entry in plan.entries.items() if name not in runs and entry.role != "variant"]
    rows = pd.DataFrame({"model": unfinished, "note": "did not finish"}, dtype="str")
    write_csv(pd.concat([leaderboard, rows]), plan.root / LEADERBOARD)
    write_csv(ablation, plan.root / ABLATION)
    data = leaderboard["data"].iloc[0]
    headline = leaderboard.set_index("model")[_HEADLINE].round(6).to_dict("index")
    write_json(plan.root / METRICS, {"data": data, "models": headline})

    chosen = {name: best_on_dev(runs[name]) for name in leaderboard["model"]}
    curves = next((curves for run in chosen.values() if len(curves := run.curves())), pd.DataFrame())
    write_csv(curves.reindex(columns=["epoch", "train_loss", "dev_mae"]), context.out / "curves.csv")
    first = next(iter(chosen.values())).results()[["magnitude", "predicted"]]
    write_csv(first.sample(min(len(first), _PLOTTED_RECORDS), random_state=0), context.out / "predictions.csv")
    print(f"Test split, {data} data:")
    print(leaderboard[["model", *_HEADLINE, "note"]].to_string(index=False, float_format="%.3f"))
