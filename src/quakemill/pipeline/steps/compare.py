"""compare: the leaderboard, the ablation table, and the metrics and plots that DVC reads."""

import logging

import pandas as pd

from quakemill.data.store import Store
from quakemill.evaluation.leaderboard import Comparison
from quakemill.evaluation.pick_errors import pick_error_tables
from quakemill.evaluation.runs import PICKS, Run, best_on_dev
from quakemill.evaluation.verdicts import corrected_together
from quakemill.files import write_json
from quakemill.layout import ABLATION, COMPARISON, LEADERBOARD, METRICS, STORE
from quakemill.pipeline.engine.outdated import describe_outdated
from quakemill.pipeline.engine.runner import Context
from quakemill.tables.reader import write_csv

logger = logging.getLogger(__name__)
_PLOTTED_RECORDS = 2000


def evaluated_runs(context: Context) -> dict[str, list[Run]]:
    """The runs of each model whose evaluation is up to date."""
    plan = context.plan
    return {
        job.entry.name: [
            Run(plan.path(run), plan.path(job) / run.folder.name) for run in job.needs if run.kind == "train"
        ]
        for job in context.needed("evaluate")
        if job.entry
    }


def compare_lineup(context: Context, base: str, picking: bool) -> None:
    """``base`` is the model whose variants are ablated. With ``picking``, models are ranked by their picks."""
    config, runs = context.plan.config, evaluated_runs(context)
    entries = context.plan.entries[context.job.task]
    models = [name for name in runs if entries[name].role != "variant"]
    variants = [name for name in runs if name not in models and base in runs]
    comparison = Comparison(runs, config.evaluation.bootstrap, picking)
    leaderboard, ablation = comparison.leaderboard(models), comparison.ablation(base, variants)
    tables = {
        "leaderboard": leaderboard,
        "ablation": ablation,
        "early_warning": comparison.early_warning(leaderboard["model"]),
        "coverage": comparison.coverage(leaderboard["model"]),
        "cross_data": comparison.cross_data(leaderboard["model"], config.evaluation.test_sets),
        "travel": comparison.travel(leaderboard["model"], config.data.names),
    }
    best = {name: best_on_dev(runs[name], picking) for name in leaderboard["model"]}
    picks = {name: table for name, run in best.items() if picking and len(table := run.results(PICKS))}
    tables |= pick_error_tables(picks, Store(context.plan.root / STORE).metadata)
    for name in tables.keys() - {"leaderboard", "ablation", "early_warning"}:
        if picking or not name.startswith("pick_"):
            write_csv(tables[name], context.out / f"{name}.csv")
    _write_plots(list(best.values()), context)
    publish(context, tables, comparison.headline)


def read_tables(context: Context) -> dict[str, pd.DataFrame]:
    return {path.stem: pd.read_parquet(path) for path in (context.results / COMPARISON).glob("*.parquet")}


def publish(context: Context, tables: dict[str, pd.DataFrame], columns: list[str]) -> None:
    """Keep every table for the report, and write the leaderboard, the ablation and the headline ``columns``."""
    marks = {job.entry.name: describe_outdated(context.plan, [job]) for job in context.needed("evaluate") if job.entry}
    for name, column in {"leaderboard": "model", "ablation": "variant"}.items():
        tables[name] = tables[name].assign(outdated=tables[name][column].map(marks).astype("str"))
    tables["leaderboard"], tables["ablation"] = corrected_together([tables["leaderboard"], tables["ablation"]])
    for name, table in tables.items():
        table.to_parquet(context.out / f"{name}.parquet", index=False)
    leaderboard, ablation, entries = tables["leaderboard"], tables["ablation"], context.plan.entries[context.job.task]
    listed = [name for name, entry in entries.items() if entry.role in ("network", "baseline")]
    unfinished = [name for name in listed if name not in set(leaderboard["model"])]
    rows = pd.DataFrame({"model": unfinished, "note": "did not finish"}, dtype="str")
    write_csv(pd.concat([leaderboard, rows]), context.results / LEADERBOARD)
    write_csv(ablation, context.results / ABLATION)
    data, headline = leaderboard["data"].iloc[0], leaderboard.set_index("model")[columns]
    for_dvc = headline.filter(regex="^(mae|p_f1|s_f1|f1|dev_.*)$")  # each is a column of `dvc exp show`, for each model
    write_json(context.results / METRICS, {"data": data, "models": for_dvc.round(6).to_dict("index")})
    notes = leaderboard["note"].mask(leaderboard["outdated"] != "", leaderboard["note"] + " (outdated)").str.strip()
    shown = headline.assign(note=notes.to_numpy()).to_string(float_format="%.3f", na_rep="", index_names=False)
    logger.info(f"Test split, {data} data:\n{shown}")


def _write_plots(ranked: list[Run], context: Context) -> None:
    curves = next((table for run in ranked if len(table := run.curves())), pd.DataFrame())
    write_csv(curves.reindex(columns=["epoch", "train_loss", "dev_loss", "dev_mae"]), context.out / "curves.csv")
    rows = next((table for run in ranked if len(table := run.results())), pd.DataFrame())
    rows = rows.reindex(columns=["magnitude", "predicted"]).sample(min(len(rows), _PLOTTED_RECORDS), random_state=0)
    write_csv(rows, context.out / "predictions.csv")
