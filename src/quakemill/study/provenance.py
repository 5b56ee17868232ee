"""Which code made a result."""

import json
import subprocess
from functools import cache
from importlib import metadata
from pathlib import Path

from quakemill.files import digest

_PACKAGE = Path(__file__).parents[1]
_PREPARING = ("data", "signal", "steps/data.py")
_MODELLING = (
    "models",
    "ops",
    "signal",
    *(f"data/{kind}batches.py" for kind in ("", "monitoring_", "class_", "generated_")),
)
_OTHER_STUDIES = ("steps/classification.py", "steps/augmentation.py")
_CODE = {
    "download": ("data/simulator", "importing", "waveforms"),
    "index": _PREPARING,
    "shard": _PREPARING,
    "store": _PREPARING,
    "test_set": (*_PREPARING, "steps/score.py"),
    "labels": ("data/classes.py", "signal/onset.py"),
    "generate": ("models/diffusion", "data/generated.py"),
    "realism": ("evaluation/realism.py", "steps/realism.py"),
    "day": ("inference", "waveforms", "steps/predict.py"),
    "all_days": ("steps/days.py",),
    "trial": (*_MODELLING, "training", "steps/tune.py"),
    "best": ("steps/tune.py",),
    "train": (*_MODELLING, "training", "evaluation/calibration.py", "steps/train.py"),
    "evaluate": (*_MODELLING, "evaluation", "steps/evaluate.py", *_OTHER_STUDIES),
    "compare": ("evaluation", "steps/compare.py", *_OTHER_STUDIES),
    "report": ("report", "steps/report.py", *_OTHER_STUDIES),
    "register": ("tracking", "steps/register.py"),
}
# Quick steps are redone when their code changes. The others can cost days, so the user is told and decides.
FOLLOWS_CODE = ("evaluate", "realism", "compare", "report", "register")


@cache
def code_digest(kind: str) -> str:
    parts = [_PACKAGE / part for part in _CODE[kind]]
    files = [file for part in parts for file in (sorted(part.rglob("*")) if part.is_dir() else [part])]
    return digest([file.read_text("utf-8") for file in files if file.suffix in (".py", ".html")])


def _git_commit(folder: Path) -> str | None:
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    try:
        return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return None


def code_version(root: Path) -> dict[str, str | None]:
    """Quakemill's version and commit, and the study's commit. Those that git does not know are None."""
    origin = json.loads(metadata.distribution("quakemill").read_text("direct_url.json") or "{}")
    editable = origin.get("dir_info", {}).get("editable")
    return {
        "quakemill": metadata.version("quakemill"),
        "commit": _git_commit(_PACKAGE) if editable else origin.get("vcs_info", {}).get("commit_id"),
        "study_commit": _git_commit(root),
        "torch": metadata.version("torch"),
        "seisbench": metadata.version("seisbench"),
    }
