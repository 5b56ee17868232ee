"""All studies together: params.yaml with their sections, and the plan of their jobs. Free of heavy imports."""

import pkgutil
from importlib import import_module
from pathlib import Path
from typing import Any, Literal

from pydantic import create_model

from quakemill import studies
from quakemill.config.entries import Entry
from quakemill.config.load import naming, read_params
from quakemill.config.schema import Config, Name, Tracking
from quakemill.engine.plan import Plan
from quakemill.engine.receipts import Receipt
from quakemill.engine.snakemake import Rules
from quakemill.engine.step import Job
from quakemill.engine.study import Study
from quakemill.errors import QuakemillError
from quakemill.models.plugins import load_plugins
from quakemill.models.settings import parse
from quakemill.steps.declared import PREPARING
from quakemill.steps.jobs import preparing_jobs


def _find_studies() -> list[Study]:
    """The main study first, and last those that only use trained models."""
    found = [import_module(f"{studies.__name__}.{name}").STUDY for _, name, _ in pkgutil.iter_modules(studies.__path__)]
    return sorted(found, key=lambda study: (not study.trains_models, study.prefix))


STUDIES = _find_studies()
STEPS = (*PREPARING, *(step for study in STUDIES for step in study.steps))
_OTHERS = tuple(study.name for study in STUDIES if study.prefix and study.trains_models)
_NAMES: dict[str, Any] = {f"{name}_name": (Name, name) for name in _OTHERS}
_SECTIONS: dict[str, Any] = {study.name: study.section for study in STUDIES if study.section}
AllTracking = create_model("AllTracking", __base__=Tracking, __module__=__name__, **_NAMES)
Params = create_model(
    "Params",
    __base__=Config,
    __module__=__name__,
    also_run=(tuple[Literal[_OTHERS], ...], ()),  # type: ignore[valid-type]
    tracking=(AllTracking, AllTracking()),
    **_SECTIONS,
)


def load_plan(path: Path, overrides: dict[str, Any] | None = None, root: Path | None = None) -> Plan:
    """Check all of a params.yaml, and run its plugins. The study's folder is the file's, unless ``root`` is given."""
    params = read_params(path, overrides)
    with naming(path):
        return make_plan(params, path.parent if root is None else root)


def make_plan(params: dict[str, Any], root: Path) -> Plan:
    config = parse(Params, params)
    try:
        load_plugins(config.plugins, root)
    except QuakemillError as error:
        raise QuakemillError(f"plugins: {error}") from None
    wanted = [study for study in STUDIES if study.is_described(config) or study.name in config.also_run]
    entries = {study.name: _entries(study, config) for study in wanted if study.trains_models}
    names = [config.tracking.name_for(task) for task in entries]
    if len(set(names)) < len(names):
        raise QuakemillError("tracking: each study has its own champion, so give each another name.")
    jobs, prepared = preparing_jobs(config)
    for study in wanted:
        jobs += study.jobs(config, entries.get(study.name, {}), prepared)
    return Plan(config, root, entries, jobs, _read_older_receipt)


def _entries(study: Study, config: Config) -> dict[str, Entry]:
    try:
        return study.entries(config)
    except QuakemillError as error:
        raise QuakemillError(f"{study.name}.{error}" if study.section else str(error)) from None


def _read_older_receipt(plan: Plan, job: Job, stored: dict[str, Any]) -> Receipt | None:
    from quakemill.workflow.format1 import read_receipt

    return read_receipt(plan, job, stored)


def snakemake_rules(overrides: dict[str, Any], is_main_process: bool) -> Rules:
    """What a study's Snakefile starts from."""
    return Rules(lambda path, more: load_plan(path, more, Path()), PREPARING, STUDIES, overrides, is_main_process)
