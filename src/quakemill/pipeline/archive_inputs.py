"""What the jobs of an archive read, as their receipts record it. Free of heavy imports."""

import json
from contextlib import suppress
from datetime import date
from functools import lru_cache

from quakemill.archive.inputs import ArchiveInputs
from quakemill.config.schema import inventory_roles
from quakemill.decisions.log import log_files
from quakemill.files import digest
from quakemill.layout import DECISIONS
from quakemill.models.architectures import published
from quakemill.models.registry import list_models
from quakemill.pipeline.engine.plan import Plan
from quakemill.pipeline.engine.receipts import Input
from quakemill.pipeline.engine.step import Job
from quakemill.pipeline.steps.inputs import (
    CARD_FILE,
    WEIGHTS_FILE,
    built_in_module,
    file_input,
    local_model_folder,
    model_input,
    plugin_input,
)


def archive_of(plan: Plan, job: Job) -> ArchiveInputs:
    """Return the archive that a job works on. A plan lists it once, since a year of a network takes seconds."""
    if job.task not in plan.shared:
        plan.shared[job.task] = inputs = ArchiveInputs.of_section(plan.section(job), plan.root)
        inputs.days.remember()
    return plan.shared[job.task]


def day_of_job(job: Job) -> date:
    return date.fromisoformat(job.wildcards["day"])


def _of_archive(plan: Plan, job: Job, content: object) -> Input:
    """Return ``content`` as an input, which is not on this machine if the archive is not."""
    is_here = all(path.exists() for path in archive_of(plan, job).paths)
    return Input(getattr(plan.section(job), "waveforms", "the archive"), digest(content) if is_here else None)


def unreadable_files(plan: Plan, job: Job) -> dict[str, Input]:
    """A join names these, since they belong to no day."""
    return {"unreadable": _of_archive(plan, job, sorted(archive_of(plan, job).days.faults.values()))}


def decisions(plan: Plan, job: Job) -> dict[str, Input]:
    return {DECISIONS: file_input(DECISIONS, plan.root)} if log_files(plan.root) else {}


def named_files(plan: Plan, job: Job, *keys: str) -> dict[str, Input]:
    """Return the files that the options ``keys`` name."""
    inputs = archive_of(plan, job)
    return {key: _file(inputs, given) for key in keys if (given := getattr(inputs.options, key))}


@lru_cache(maxsize=32)
def _file(inputs: ArchiveInputs, given: str) -> Input:
    """Hash it once for all days, since a folder of metadata may hold a file for each channel."""
    return file_input(given, inputs.root, inputs.home)


def records(plan: Plan, job: Job) -> dict[str, Input]:
    """Return the day's waveforms, and the inventories."""
    inputs = archive_of(plan, job)
    named = [*inventory_roles(inputs.options.inventory).values(), *map(str, inputs.days.inventories)]
    inventories = {role: _file(inputs, given) for role, given in inventory_roles(tuple(named)).items()}
    return {"waveforms": _of_archive(plan, job, inputs.days.states(day_of_job(job)))} | inventories


def for_picking(plan: Plan, job: Job) -> dict[str, Input]:
    """Return the day's records, any given picks, and the models with their plugins."""
    inputs, found = archive_of(plan, job), records(plan, job) | named_files(plan, job, "picks")
    for role, reference in inputs.models.items():
        found[role] = model_input(reference, inputs.root, (WEIGHTS_FILE, CARD_FILE), inputs.home)
    for architecture in _architectures(inputs):
        found |= plugin_input(architecture)
    return found


def network_modules(plan: Plan, job: Job) -> list[str]:
    return sorted({module for name in _architectures(archive_of(plan, job)) for module in built_in_module(name)})


def _architectures(inputs: ArchiveInputs) -> list[str]:
    """Return the architectures that the models' cards name. A model in the registry could be any."""
    names = []
    for reference in inputs.models.values():
        if published.is_published(reference):
            names.append(published.ARCHITECTURE)
        elif (folder := local_model_folder(reference, inputs.root)) is None:
            return [*list_models(), published.ARCHITECTURE]
        else:
            with suppress(OSError, ValueError, KeyError, TypeError):  # the job will say what is wrong with it
                names.append(str(json.loads((folder / CARD_FILE).read_bytes())["architecture"]))
    return names
