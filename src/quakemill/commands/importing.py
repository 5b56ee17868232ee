"""`quakemill import`."""

from pathlib import Path

from quakemill.config.schema import ImportOptions
from quakemill.files import new_folder
from quakemill.pipeline.steps.importing import run_import


def import_to_new_folder(options: ImportOptions, out: Path) -> bool:
    with new_folder(out) as staging:
        return run_import(options, Path(), staging)
