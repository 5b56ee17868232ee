"""The source of the plugin that a run was trained with. It is stored as text, compared, and never run."""

import logging
from pathlib import Path

from quakemill.errors import QuakemillError
from quakemill.files import digest, new_folder, read_json, read_versioned, write_json
from quakemill.source_files import reachable, syntax_digest

logger = logging.getLogger(__name__)
FORMAT = 1
PLUGIN_SOURCE = "plugin.json"
Files = dict[str, bytes]  # by their paths below the folder that Python imports them from


def plugin_files(module: str, file: Path) -> Files:
    """Return a plugin's file, and the files beside it, or in its package, that it imports."""
    file = file.resolve()
    top = file.parents[module.count(".") + 1 if file.name == "__init__.py" else module.count(".")]
    # Beside an installed plugin lie all the other packages.
    installed = top.name in ("site-packages", "dist-packages")
    files = reachable([file], top, module.partition(".")[0] if installed else "")
    return {found.relative_to(top).as_posix(): found.read_bytes() for found in sorted(files)}


def text_digest(files: Files) -> str:
    """Return the digest that receipts hold. Any edit changes it."""
    return digest({name: text.hex() for name, text in files.items()})


def code_digest(files: Files) -> str:
    """Return a digest that comments, layout and the files' names do not change."""
    return digest(sorted(map(syntax_digest, files.values())))


def write_source(files: Files, run_folder: Path) -> None:
    texts = {name: text.decode(errors="surrogateescape") for name, text in files.items()}
    write_json(run_folder / PLUGIN_SOURCE, {"format": FORMAT, "digest": code_digest(files), "files": texts})


def recorded_digest(run_folder: Path) -> str | None:
    """Return the `code_digest` of a run's plugin, or None if it has recorded none."""
    path = run_folder / PLUGIN_SOURCE
    return read_versioned(path, FORMAT)["digest"] if path.is_file() else None


def require_same_source(loaded: Files, run_folder: Path, plugin: str, reference: object) -> None:
    """Refuse to give a run's weights to other code than it was trained with, which would give other numbers."""
    if recorded := recorded_digest(run_folder):
        if recorded != code_digest(loaded):
            use = f"name `--plugin recorded/{plugin}`" if plugin.endswith(".py") else "put that folder on PYTHONPATH"
            raise QuakemillError(
                f"{reference}: was trained with other code than is in {plugin} now. To get that code back, run "
                f"`quakemill export {reference} --format plugin --out recorded`. Read it, and then {use}."
            )
    elif (receipt := run_folder / "receipt.json").is_file():  # release 0.1.0 kept a digest there, and no source
        inputs = read_json(receipt).get("inputs", {})
        if any(role.startswith("plugin ") and then["digest"] != text_digest(loaded) for role, then in inputs.items()):
            logger.warning(
                f"{reference}: {plugin} was edited after this was trained, so its numbers may differ. "
                "It is too old to hold its source: look for that in git, at the `study_commit` of its run.json."
            )


def restore_source(run_folder: Path, out: Path, reference: object) -> list[str]:
    """Write a run's recorded plugin into the new folder ``out``, and return the files' names."""
    if recorded_digest(run_folder) is None:
        raise QuakemillError(f"{reference}: holds no plugin's source. It is built in, or from before release 0.2.0.")
    files = read_versioned(run_folder / PLUGIN_SOURCE, FORMAT)["files"]
    with new_folder(out) as staging:
        for name, text in files.items():
            if not (path := (staging / name).resolve()).is_relative_to(staging):
                raise QuakemillError(f"{reference}: names the file {name}, outside the folder. Nothing was written.")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(text.encode(errors="surrogateescape"))
    return list(files)
