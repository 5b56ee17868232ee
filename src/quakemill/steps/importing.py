"""`quakemill import`."""

import sys
from pathlib import Path

from quakemill.config.schema import ImportOptions
from quakemill.files import new_folder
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
    with new_folder(out) as staging:
        return run_import(options, Path(), staging)
