"""download, for an archive. `quakemill import` does the same outside a study."""

import logging
from pathlib import Path

from quakemill.config.schema import ImportOptions
from quakemill.importing.dataset import Outcome, import_archive
from quakemill.log import NOTE
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.steps.download import record_source

logger = logging.getLogger(__name__)


def import_source(context: Context) -> None:
    options = context.plan.config.data.archive
    assert options
    if not run_import(options, context.plan.root, context.out):
        logger.warning("the study goes on without the files that could not be read.")
    record_source(context)


def run_import(options: ImportOptions, root: Path, folder: Path) -> bool:
    """Import into an existing folder, tell the user, and say whether every file could be read."""
    return tell(import_archive(options, root, folder))


def tell(outcome: Outcome) -> bool:
    """Tell the user how an import went, and return whether every file could be read."""
    for note in outcome.notes:
        logger.log(NOTE, note)
    for fault in outcome.faults:
        logger.error(fault)
    logger.info(f"Imported {outcome.summary}")
    return not outcome.faults
