"""A study's own SQLite file, whose paths follow the study when it is moved or copied."""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from quakemill.layout import MLFLOW_DATABASE

ARTIFACTS = "mlruns"
# MLflow stores these as absolute paths, and has no call that changes them.
_PATH_COLUMNS = {
    "experiments": "artifact_location",
    "runs": "artifact_uri",
    "logged_models": "artifact_location",
    "model_versions": "storage_location",
}


def database_uri(path: Path) -> str:
    return f"sqlite:///{path.resolve()}"


def study_database(root: Path) -> str:
    """Return the URI of the file of the study at ``root``, after pointing it to where the artifacts are now."""
    path = root / MLFLOW_DATABASE
    if path.is_file() and not path.is_symlink():  # a link may be shared by several studies
        # A copy that is read-only can still be read where its original is. MLflow reports a damaged file.
        with suppress(sqlite3.Error), closing(sqlite3.connect(path)) as database, database:
            _follow_move(database, str(root.resolve() / ARTIFACTS))
    return database_uri(path)


def _follow_move(database: sqlite3.Connection, folder: str) -> None:
    for (before,) in database.execute("SELECT DISTINCT artifact_location FROM experiments").fetchall():
        if before != folder and Path(before).name == ARTIFACTS:
            for table, column in _PATH_COLUMNS.items():
                database.execute(
                    f"UPDATE {table} SET {column} = :now || substr({column}, length(:before) + 1) "
                    f"WHERE substr({column} || '/', 1, length(:before) + 1) = :before || '/'",
                    {"before": before, "now": folder},
                )
