"""`quakemill import`."""

import shutil
import sys
import uuid
from pathlib import Path

from quakemill.config.schema import ImportOptions
from quakemill.errors import QuakemillError
from quakemill.importing.dataset import import_archive


def run_import(options: ImportOptions, root: Path, folder: Path) -> bool:
    """Import into an existing folder, tell the user, and say whether every file could be read."""
    outcome = import_archive(options, root, folder)
    for kind, messages in (("Note", outcome.notes), ("Error", outcome.faults)):
        for message in messages:
            print(f"{kind}: {message}", file=sys.stderr)
    print(f"Imported {outcome.summary}")
    return not outcome.faults


def import_to_new_folder(options: ImportOptions, out: Path) -> bool:
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise QuakemillError(f"{out}: exists already, and nothing was changed. Name a new folder.")
    staging = out.resolve().with_name(f".{out.name}.{uuid.uuid4().hex[:8]}.partial")
    staging.mkdir(parents=True)
    try:
        whole = run_import(options, Path(), staging)
        staging.replace(out.resolve())
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    return whole
