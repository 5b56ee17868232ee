"""`quakemill init`: a study folder, from the same files as the repository's root."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from quakemill.config.load import read_section
from quakemill.config.schema import ARCHIVE, SIMULATOR, Data
from quakemill.data.download import ELSEWHERE, KNOWN_BYTES, is_downloaded
from quakemill.data.sources import cache_folder, catalogue_home, find_named, is_named
from quakemill.errors import QuakemillError, suggest
from quakemill.files import in_gigabytes
from quakemill.pipeline.workflow_copy import PROFILES, TEMPLATE, workflow_files

_IGNORED = (".quakemill/", ".snakemake/", "data/", "dvc_plots/", "logs/", "mlflow.db*", "mlruns/", "results/")
_FOR_A_CLUSTER = ("stead", "diting")
_DVC_SETTINGS = {"core.analytics": "false", "core.check_update": "false"}


def presets() -> dict[str, Path]:
    others = {path.stem: path for path in sorted((TEMPLATE / "workflow/presets").glob("*.yaml"))}
    return {"demo": TEMPLATE / "params.yaml", **others}


def create_study(folder: Path, preset: str, data: str | None) -> None:
    if preset not in presets():
        raise QuakemillError(f"unknown preset '{preset}'. {suggest(preset, presets())}")
    if folder.exists() and not folder.is_dir():
        raise QuakemillError(f"{folder}: is a file. Name a new folder.")
    for name in ("params.yaml", *PROFILES, *workflow_files()):
        if (folder / name).exists():
            raise QuakemillError(f"{folder / name}: exists already, and nothing was changed. Name a new folder.")
    params = presets()[preset].read_text("utf-8")
    if data is not None and re.search(r"(?m)^    recorded: ", params):
        line = f"    recorded: {json.dumps(str(Path(data).expanduser().resolve()), ensure_ascii=False)}"
        params = re.sub(r"(?m)^    recorded: .*$", lambda _: line, params, count=1)
    elif data is not None:
        line = f"  source: {json.dumps(_checked_source(data), ensure_ascii=False)}"
        params = re.sub(r"(?m)^  source: .*$", lambda _: line, params, count=1)
    for name in (*PROFILES, *workflow_files()):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(TEMPLATE / name, folder / name)
    (folder / "params.yaml").write_text(params, "utf-8")
    with (folder / ".gitignore").open("a", encoding="utf-8") as file:
        if file.tell():  # its last line may lack an end
            file.write("\n")
        file.writelines(f"/{name}\n" for name in _IGNORED)


def next_steps(folder: Path, preset: str) -> list[str]:
    """The commands that start the study, and a word on any download that they begin with."""
    lines = ["  snakemake monitoring --cores 2" if preset == "review" else "  snakemake --cores 2"]
    if preset in _FOR_A_CLUSTER:
        lines = [
            "  # set your account and partitions in slurm/config.yaml",
            "  quakemill check",
            "  snakemake --profile slurm check",
            "  snakemake --profile slurm",
        ]
    source = read_section(folder / "params.yaml", "data", Data).source
    if is_named(source, folder) and not is_downloaded(source):
        size = f" (about {in_gigabytes(KNOWN_BYTES[source.lower()])})" if source.lower() in KNOWN_BYTES else ""
        lines.append(f"\nThe first run downloads {source}{size} to {cache_folder(source)}. {ELSEWHERE}")
    return lines


def _checked_source(data: str) -> str:
    if data == SIMULATOR:
        return data
    if is_named(data, Path()) or (data == ARCHIVE and not Path(data).is_dir()):
        return find_named(data).__name__
    from quakemill.data.folder import find_chunks

    folder = Path(data).expanduser().resolve()
    if not catalogue_home(data, Path()):
        find_chunks(folder)
    return str(folder)


def start_versioning(folder: Path) -> str | None:
    """Run `git init` and `dvc init`. If that cannot be done, say why: Snakemake works without them."""
    if shutil.which("git") is None:
        return "git is not installed"

    def run(*command: str) -> subprocess.CompletedProcess[str]:
        environment = os.environ | {"DVC_NO_ANALYTICS": "1", "CI": "1"}  # CI stops the first update check
        return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)

    top = run("git", "rev-parse", "--show-toplevel").stdout.strip()
    # A study that its repository ignores gets one of its own.
    inside = bool(top) and run("git", "check-ignore", "-q", "params.yaml").returncode != 0
    dvc = (sys.executable, "-m", "dvc")
    commands: list[tuple[str, ...]] = [] if inside else [("git", "init", "-q")]
    if not (folder / ".dvc").is_dir():
        below_top = inside and Path(top) != folder.resolve()
        commands.append((*dvc, "init", "-q", "--subdir") if below_top else (*dvc, "init", "-q"))
    commands += [(*dvc, "config", key, value) for key, value in _DVC_SETTINGS.items()]
    for command in commands:
        if (result := run(*command)).returncode:
            return f"`{' '.join(command)}` failed: {result.stderr.strip()}"
    return None
