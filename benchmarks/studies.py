"""Run one of the studies in the folder `settings` through the workflow, as a user would."""

import shutil
import subprocess
import sys
from pathlib import Path

import ridgecrest_set

SETTINGS = Path(__file__).with_name("settings")
CORES = 2


def ridgecrest_records(work: Path) -> Path:
    if not (folder := work / "ridgecrest").exists():
        shutil.rmtree(unfinished := work / "ridgecrest.unfinished", ignore_errors=True)
        ridgecrest_set.main(work / "data/ridgecrest", unfinished)
        unfinished.rename(folder)
    return folder


def run_study(work: Path, name: str, target: str) -> Path:
    """Its folder of results. A run that was stopped goes on, and what older code made is made again."""
    ridgecrest_records(work)
    if not (study := work / name).exists():
        subprocess.run([sys.executable, "-m", "quakemill", "init", study], check=True, stdout=subprocess.DEVNULL)
    shutil.copyfile(SETTINGS / f"{name}.yaml", study / "params.yaml")
    for command in (["quakemill", "redo"], ["snakemake", target, "--cores", str(CORES)]):
        subprocess.run([sys.executable, "-m", *command], cwd=study, check=True)
    return study / "results" / ("" if target == "all" else target)
