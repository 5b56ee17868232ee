"""`make demo`: the repository's study through Snakemake, and a simulated archive with its catalogue."""

import re
import subprocess
import sys
import time
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

PYTHON = [sys.executable, "-m"]
LOG, CATALOGUE_LOG, ARCHIVE = Path("logs/demo.log"), Path("logs/demo-catalogue.log"), Path("demo")
STEPS_DONE = re.compile(r"(\d+) of (\d+) steps")


def start_catalogue() -> subprocess.Popen:
    """It uses the core that the study's first steps leave idle."""
    if not ARCHIVE.exists():
        subprocess.run([*PYTHON, "quakemill", "example", ARCHIVE], check=True, stdout=subprocess.DEVNULL)
    command = ["catalog", ARCHIVE / "sds", "--inventory", ARCHIVE / "stations.xml", "--out", ARCHIVE / "catalogue"]
    with CATALOGUE_LOG.open("w") as log:
        return subprocess.Popen([*PYTHON, "quakemill", *command], stdout=log, stderr=log)


def follow(study: subprocess.Popen, console: Console) -> None:
    """Show how many of its steps are done, and guess from them how long the others will take."""
    began = time.monotonic()
    with LOG.open("w") as log, Progress(BarColumn(), TextColumn("{task.description}"), console=console) as bar:
        task = bar.add_task("starting", total=None)
        for line in study.stdout:
            log.write(line)
            if found := STEPS_DONE.match(line):
                done, total = map(int, found.groups())
                minutes = (time.monotonic() - began) / done * (total - done) / 60
                text = f"{done} of {total} steps" + f", about {minutes:.1f} min left" * (4 < done < total)
                bar.update(task, completed=done, total=total, description=text)
                if not console.is_terminal:
                    print(text, flush=True)


def main(cores: str) -> None:
    LOG.parent.mkdir(exist_ok=True)
    print(f"Training and comparing networks on simulated data. Snakemake's own output goes to {LOG}.", flush=True)
    command = [*PYTHON, "snakemake", "--cores", cores]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as study:
        catalogue = start_catalogue()
        follow(study, Console())
    if study.returncode:
        sys.exit(f"{LOG.read_text()[-3000:]}\nThe study failed. {LOG} has all of its output.")
    print("\nThe study's report:   results/report.html")
    if catalogue.wait():
        sys.exit(f"{CATALOGUE_LOG.read_text()[-1000:]}\nThe catalogue failed.")
    print(f"A catalogue to review: .venv/bin/quakemill review {ARCHIVE / 'catalogue'}")


if __name__ == "__main__":
    main(sys.argv[1])
