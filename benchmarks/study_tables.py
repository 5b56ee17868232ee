"""The docs' tables of trained models, each read from the results of its study."""

import json
from pathlib import Path

import pandas as pd
from tables import number, show, with_interval

REGIONS = ("longmenshan", "stead-sample", "corinth", "sumatra", "antilles")
METRICS = {"p_f1": "P F1", "s_f1": "S F1", "mae": "MAE", "rmse": "RMSE"}


def read(results: Path, name: str) -> pd.DataFrame:
    return pd.read_parquet(results / f"comparison/{name}.parquet")


def leaderboard(results: Path) -> pd.DataFrame:
    """In the models' order on dev."""
    return read(results, "leaderboard").set_index("model")


def elsewhere(results: Path) -> pd.DataFrame:
    return read(results, "cross_data").set_index(["model", "test_set"]).sort_index()


def f1_pair(row: pd.Series, style: str = ".2f") -> str:
    return f"{number(row['p_f1'], style)} / {number(row['s_f1'], style)}"


def in_regions(away: pd.DataFrame, model: str) -> pd.Series:
    return away.loc[model].loc[list(REGIONS), ["p_f1", "s_f1"]].mean()


def magnitudes(results: Path) -> None:
    away = elsewhere(results)
    rows = (
        {
            "model, in their order on dev": f"`{model}`",
            "dev MAE": number(row["dev_mae"], ".3f"),
            "MAE": with_interval(row, "mae"),
            "against the first": row["verdict"],
            "MAE without twins": number(row["mae_without_twins"], ".3f"),
            "event MAE": number(row["event_mae"], ".3f"),
            "share within 90% intervals": number(row["coverage90"]),
            "MAE at Ridgecrest": with_interval(away.loc[model, "ridgecrest"], "mae", ".2f"),
            "CPU minutes to train": number(row["train_cpu_seconds"] / 60, ".0f"),
        }
        for model, row in leaderboard(results).iterrows()
    )
    show("magnitudes", rows)


def amplitude(results: Path) -> None:
    def mode(run: str) -> str:
        return json.loads((results.parent / run / "run.json").read_text())["options"].get("amplitude", "")

    rows = (
        {
            "model, in their order on dev": f"`{model}`",
            "its mode": mode(row["run"]),
            "dev MAE": number(row["dev_mae"], ".3f"),
            "MAE": with_interval(row, "mae"),
            "its s.d. over seeds": number(row["mae_seed_std"], ".3f"),
            "against the first": row["verdict"],
        }
        for model, row in leaderboard(results).iterrows()
    )
    show("amplitude", rows)


def pickers(results: Path) -> None:
    away, board = elsewhere(results), leaderboard(results).dropna(subset="p_f1")
    rows = (
        {
            "model, in their order on dev": f"`{model}`",
            "P F1": with_interval(row, "p_f1"),
            "S F1": with_interval(row, "s_f1"),
            "MAE": number(row["mae"], ".3f"),
            "P / S F1, mean of five regions": f1_pair(in_regions(away, model)),
            "false picks an hour on `noise`": number(away.loc[(model, "noise"), "false_picks_per_hour"], ".1f"),
        }
        for model, row in board.iterrows()
    )
    show("pickers", rows)
    changes = read(results, "ablation").query("metric in @METRICS")
    show(
        "millnet-ablation", ({"MillNet with": f"`{name}`"} | _changes(own) for name, own in changes.groupby("variant"))
    )


def _changes(rows: pd.DataFrame) -> dict[str, str]:
    return {
        f"change in {METRICS[row['metric']]}": with_interval(row, "difference", "+.3f") for _, row in rows.iterrows()
    }


def fine_tuning(results: Path) -> None:
    away, board = elsewhere(results), leaderboard(results).sort_index(key=lambda names: names.str.len())
    rows = (
        {
            "model": f"`{model}`",
            "Weiyuan test, P / S F1": f1_pair(row) if pd.notna(row["p_f1"]) else "",
            "its MAE": with_interval(row, "mae"),
            "five regions, P / S F1": f1_pair(in_regions(away, model), ".3f") if pd.notna(row["p_f1"]) else "",
            "Ridgecrest MAE": number(away.loc[(model, "ridgecrest"), "mae"]),
            "its share within 90% intervals": number(away.loc[(model, "ridgecrest"), "coverage90"]),
        }
        for model, row in board.sort_values("kind", ascending=False, kind="stable").iterrows()
    )
    show("fine-tuning", rows)


def classifiers(results: Path) -> None:
    scores = {"f1": "F1", "balanced_accuracy": "balanced accuracy", "auc": "ROC-AUC", "event_auc": "ROC-AUC by event"}
    verdicts = read(results, "ablation").query("metric == 'f1'").set_index("variant")["verdict"]
    rows = (
        {"model, in their order on dev": f"`{model}`"}
        | {heading: with_interval(row, name, ".2f") for name, heading in scores.items()}
        | {"F1 against `features`": verdicts.get(model)}
        for model, row in leaderboard(results).iterrows()
    )
    show("classifiers", rows)


def augmentation(results: Path) -> None:
    changes = read(results, "ablation").query("metric == 'mae' and base == 'real'")
    rows = (
        {"trained on": f"`{model}`", "MAE": with_interval(row, "mae")}
        | {
            f"change, {change['magnitudes']}": with_interval(change, "difference", "+.3f")
            for _, change in changes[changes["variant"] == model].iterrows()
        }
        for model, row in leaderboard(results).iterrows()
    )
    show("augmentation", rows)
    realism = json.loads(next(results.rglob("realism.json")).read_text())
    spectra, read_back, copies = (
        pd.DataFrame(realism["ranges"]).mean(numeric_only=True),
        realism["read_back"],
        realism["copies"],
    )
    checks = {
        "spectral distance from real records, dB": (spectra["distance_db"], spectra["floor_db"]),
        "MAE of a regressor that reads the magnitude back": (read_back["mae"], read_back["dev_mae"]),
        "highest correlation with a training record": (copies["generated"]["highest"], copies["dev"]["highest"]),
    }
    show(
        "realism",
        ({"": name, "generated": number(a), "other real records": number(b)} for name, (a, b) in checks.items()),
    )
