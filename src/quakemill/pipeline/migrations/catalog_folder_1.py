"""Read a catalogue's folder of format 1, which release 0.1.0 wrote.

A day's picks had a `done.json`, with one key for all that they were made from. So that key is made again from the
options and files of this run. If it matches, the day gets a receipt, and is not picked again.
"""

from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from quakemill.archive.inputs import ArchiveInputs
from quakemill.files import digest, file_digest, read_json, walk
from quakemill.models.registry import SHIPPED_FOLDERS, SHIPPED_MODEL
from quakemill.pipeline.archive_folder import FolderPlan
from quakemill.pipeline.archive_inputs import archive_of, day_of_job
from quakemill.pipeline.engine.receipts import Receipt
from quakemill.pipeline.engine.step import Job
from quakemill.pipeline.steps.inputs import CARD_FILE, WEIGHTS_FILE, model_input

_DONE = "done.json"
_CARD_KEYS = (
    "format architecture options window unit simulated calibration thresholds ranges label classes plugin published"
)


def convert_day(plan: FolderPlan, job: Job) -> None:
    """Give the day of a picking job its receipt, if format 1 picked it as this job would."""
    if not (note := plan.path(job) / _DONE).is_file():
        return
    done, inputs, day = read_json(note), archive_of(plan, job), day_of_job(job)
    if inputs.options.time_scale != 1:
        return
    models, period = inputs.models, read_json(note.with_name("summary.json"))["period"]
    # The name without a number may have stood for any of the shipped weights.
    for then in product(*(SHIPPED_FOLDERS if name == SHIPPED_MODEL else [name] for name in models.values())):
        made_from = [[_identity(name, inputs.root) for name in then], *_other_inputs(inputs)]
        if done["key"] == digest([made_from, period, inputs.days.states(day)]):
            found, choices = job.step.reads(plan, job), plan.choices(job)
            for role, name in zip(models, then, strict=True):
                if name != models[role]:
                    found[role] = model_input(name, inputs.root, (WEIGHTS_FILE, CARD_FILE), inputs.home)
                    found[role] = found[role]._replace(name=SHIPPED_MODEL)
            settings = {key: choice.value for key, choice in choices.items()} | {"period": period}
            given, files = [key for key, choice in choices.items() if choice.given], done["files"]
            Receipt(job.name, digest(files), done["code"], settings, given, {}, found, files, {}).write(note.parent)
            note.unlink()
            return


@cache
def _identity(reference: str, root: Path) -> list[Any]:
    from quakemill.archive.picking import weights_digest
    from quakemill.references import load_network

    model = load_network(reference, root)
    return [weights_digest(model), model.card.model_dump(mode="json", include=set(_CARD_KEYS.split()))]


@cache
def _other_inputs(inputs: ArchiveInputs) -> list[Any]:
    paths = [*inputs.inventories, inputs.path(inputs.options.picks)]
    contents = [[file_digest(file) for file in walk([path]) if file.is_file()] if path else [] for path in paths]
    return [contents, inputs.options.model_dump(include={"rename", "unit", "p_threshold", "s_threshold"})]
