"""What review is worth: the `review` preset on a few of Weiyuan's labelled events, scored on its test split."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
from shipped import scored
from tables import show

from quakemill.commands.jobs import run_step
from quakemill.commands.scaffold import presets
from quakemill.config.load import read_params
from quakemill.evaluation.picking import PickScores
from quakemill.pipeline.params import make_plan

COUNTS, DRAWS = (10, 30, 100, 300), 3


def fine_tune(source: Path, count: int, draw: int, study: Path) -> Path:
    """The events are drawn from the training split. The preset divides them, so dev and test come out of ``count``."""
    tables = {path.name: pd.read_csv(path, dtype=str, keep_default_na=False) for path in source.glob("metadata*.csv")}
    rows = pd.concat(tables.values())
    drawn = np.random.default_rng(draw).permutation(sorted(set(rows.loc[rows["split"] == "train", "source_id"]) - {""}))
    assert len(drawn) >= count
    if not (study / "labelled").is_dir():
        shutil.copytree(
            source,
            study / "unfinished",
            copy_function=lambda a, b: Path(b).symlink_to(Path(a).resolve()),
            dirs_exist_ok=True,
        )
        (study / "unfinished").chmod(0o755)
        for name, table in tables.items():
            (study / "unfinished" / name).unlink()
            table[table["source_id"].isin(drawn[:count])].drop(columns="split").to_csv(
                study / "unfinished" / name, index=False
            )
        (study / "unfinished").rename(study / "labelled")
    params = read_params(presets()["review"])
    params["data"]["source"] = "labelled"
    plan = make_plan(params, study)
    for step in ("download", "preprocess", "monitoring/train/tuned"):
        run_step(plan, step)
    return study / "results/monitoring/runs/tuned/seed-0"


def f1(model: object, source: Path) -> pd.Series:
    table = scored(str(model), source, "test")[1].dropna(subset="P_threshold")
    return PickScores([table], 0).by_seed.loc[0, ["p_f1", "s_f1"]]


def main(source: Path, work: Path) -> None:
    shipped = f1("builtin:millnet", source)
    rows = [
        {
            "labelled events": "none: the shipped weights",
            "P F1": f"{shipped.iloc[0]:.3f}",
            "S F1": f"{shipped.iloc[1]:.3f}",
        }
    ]
    for count in COUNTS:
        runs = (fine_tune(source, count, draw, work / f"{count}-{draw}") for draw in range(DRAWS))
        scores = pd.DataFrame([f1(run, source) for run in runs])
        cells = [f"{own.mean():.3f} ({own.min():.3f} to {own.max():.3f})" for _, own in scores.items()]
        rows.append({"labelled events": count, "P F1": cells[0], "S F1": cells[1]})
    show("review-worth", rows)
