"""download, for a reviewed catalogue: cut a record for each pick that a person set or confirmed."""

import logging
import math

from quakemill.archive.days import day_of
from quakemill.archive.places import inputs_of, made_by
from quakemill.config.schema import Data, ImportOptions
from quakemill.data.sources import catalogue_home
from quakemill.decisions.lessons import LESSONS, Lesson
from quakemill.errors import QuakemillError
from quakemill.evaluation.verdicts import FEWEST_EVENTS
from quakemill.files import digest, file_digest, write_json
from quakemill.importing.dataset import write_data_set
from quakemill.importing.reviewed import accepted_labels, false_picks
from quakemill.layout import MADE_BY
from quakemill.log import NOTE
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.steps.importing import tell
from quakemill.pipeline.steps.inputs import lessons_file
from quakemill.waveforms.archive import Archive

logger = logging.getLogger(__name__)
FEWEST_TO_TRAIN = 10


def import_reviewed(context: Context) -> str:
    plan, data = context.plan, context.plan.config.data
    home, lessons = catalogue_home(data.source, plan.root), LESSONS.validate_json(lessons_file(plan).read_bytes())
    assert home
    require_enough(lessons, data)
    inputs = inputs_of(home)
    if inputs.options.time_scale != 1:
        raise QuakemillError(f"{data.source}: was made with a time scale, and a study cannot stretch its records.")
    files = {
        path: None for day in sorted({day_of(lesson.time) for lesson in lessons}) for path in inputs.days.files(day)
    }
    # Any other stretch may hold an event that no one has looked for, so it is no noise to learn from.
    archive = ImportOptions(waveforms=str(inputs.paths[0]), unit=inputs.options.unit, noise_share=0)
    options = data.model_copy(update={"archive": archive}).for_windows_of(plan.config.window.samples).archive
    assert options
    waveforms = Archive(list(files), named=False, renaming=inputs.renaming)
    tell(
        write_data_set(waveforms, inputs.stations, accepted_labels(lessons), options, context.out, false_picks(lessons))
    )
    write_json(context.out / MADE_BY, made_by(inputs))
    # Without who made the catalogue, so that a new champion's own catalogue trains nothing again.
    return digest([file_digest(context.out / name) for name in ("metadata.csv", "waveforms.hdf5")])


def require_enough(lessons: list[Lesson], data: Data) -> None:
    """Raise, or note, how many more events have to be accepted."""
    accepted = sum(not lesson.is_noise for lesson in lessons)
    if accepted < FEWEST_TO_TRAIN:
        raise QuakemillError(
            f"{data.source}: has {accepted} accepted events, and a study needs {FEWEST_TO_TRAIN}. "
            f"Accept {FEWEST_TO_TRAIN - accepted} more in `quakemill review`."
        )
    if (lacking := math.ceil(FEWEST_EVENTS / data.split.dev) - accepted) > 0:
        logger.log(
            NOTE,
            f"A model is promoted by itself only on {FEWEST_EVENTS} dev events or more. That takes about {lacking} "
            f"more accepted events than these {accepted}.",
        )
