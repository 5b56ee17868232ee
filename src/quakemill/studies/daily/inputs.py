"""What a day's job reads: the archive, the inventory and the models. Free of heavy imports."""

import json
from datetime import date
from functools import lru_cache
from pathlib import Path

from quakemill.config.schema import inventory_roles
from quakemill.engine.choices import Choice, Choices
from quakemill.engine.outdated import describe_outdated
from quakemill.engine.plan import Plan
from quakemill.engine.step import Input, Job
from quakemill.files import digest
from quakemill.models.architectures import published
from quakemill.models.registry import list_models
from quakemill.steps.inputs import (
    WEIGHTS_FILE,
    built_in_module,
    file_input,
    local_model_folder,
    model_input,
    plugin_input,
)
from quakemill.studies.daily.archive_days import ArchiveDays
from quakemill.studies.daily.settings import Prediction

CARD_FILE = "model.json"


@lru_cache(maxsize=2)  # `predict` and `catalog` may each name one
def archive_days(plan: Plan, waveforms: str) -> ArchiveDays:
    """One for a plan, since listing a year of a network takes seconds."""
    return ArchiveDays(plan.root / Path(waveforms).expanduser())


@lru_cache(maxsize=2)
def _inventories(plan: Plan, inventory: str | tuple[str, ...] | None) -> dict[str, Input]:
    """Once for a plan too, since a folder may hold a file for each channel."""
    return {role: file_input(given, plan.root) for role, given in inventory_roles(inventory).items()}


def models_of(settings: Prediction) -> dict[str, str]:
    return {role: reference for role in ("model", "picker") if (reference := getattr(settings, role))}


def record_inputs(plan: Plan, job: Job) -> dict[str, Input]:
    """The day's waveforms, and the inventories."""
    settings: Prediction = plan.section(job)
    archive = archive_days(plan, settings.waveforms)
    state = digest(archive.state(date.fromisoformat(job.wildcards["day"]))) if archive.top.exists() else None
    return {"waveforms": Input(settings.waveforms, state)} | _inventories(plan, settings.inventory)


def day_inputs(plan: Plan, job: Job) -> dict[str, Input]:
    settings: Prediction = plan.section(job)
    inputs = record_inputs(plan, job)
    for role, reference in models_of(settings).items():
        inputs[role] = model_input(reference, plan.root, (WEIGHTS_FILE, CARD_FILE))
    for architecture in _architectures(plan, settings):
        inputs |= plugin_input(architecture)
    return inputs


def network_modules(plan: Plan, job: Job) -> list[str]:
    return sorted({module for name in _architectures(plan, plan.section(job)) for module in built_in_module(name)})


def _architectures(plan: Plan, settings: Prediction) -> list[str]:
    """Those that the cards name. A model in the registry could be any."""
    names = []
    for reference in models_of(settings).values():
        folder = local_model_folder(reference, plan.root)
        if published.is_published(reference):
            names.append(published.ARCHITECTURE)
            continue
        if folder is None:
            return [*list_models(), published.ARCHITECTURE]
        try:
            names.append(str(json.loads((folder / CARD_FILE).read_bytes())["architecture"]))
        except (OSError, ValueError, KeyError, TypeError):
            continue  # the job will say what is wrong with it
    return names


def outdated_days(plan: Plan, job: Job) -> Choices:
    return {"outdated": Choice(describe_outdated(plan, job.needs))}
