"""Where things are in a study folder."""

from pathlib import Path

SOURCE = Path("data/source")
MADE_BY = "made_by.json"  # in there, for a reviewed catalogue: the models that made it
INDEX = Path("data/index")
STORE = Path("data/store")
SPLIT_MEMORY = Path("splits")
EVENT_IDS = "event_ids"  # in a study, and in the folder of `quakemill catalog`
DECISIONS = "decisions"  # beside those
DESCRIPTION = "catalog.json"  # in the folder of `quakemill catalog`
STUDY_CATALOG = Path("results/catalog/all")
MLFLOW_DATABASE = Path("mlflow.db")
PRIVATE = Path(".quakemill")  # belongs to one copy of a study, and is safe to delete
MLFLOW_LOCK = PRIVATE / "locks/mlflow.lock"  # so that one process writes to the registry
STAGE_TOKENS = Path("results/stages")  # a file for each of DVC's stages, which changes when the stage has work
# Inside a study's results folder.
DATA, COMPARISON = "data", "comparison"
LEADERBOARD, ABLATION, METRICS, REPORT = "leaderboard.csv", "ablation.csv", "metrics.json", "report.html"
