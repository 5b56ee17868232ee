"""All studies together: params.yaml with their sections, and the plan of their jobs. Free of heavy imports."""

import pkgutil
from importlib import import_module
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, create_model

from quakemill.config.entries import Entry
from quakemill.config.load import naming, read_params
from quakemill.config.schema import Config, Name, Tracking
from quakemill.errors import QuakemillError
from quakemill.files import digest
from quakemill.layout import PRIVATE
from quakemill.models.plugin_memory import recall_plugins, remember_plugins
from quakemill.models.plugins import load_plugins
from quakemill.models.settings import parse
from quakemill.pipeline import studies
from quakemill.pipeline.archive_steps import Cataloguing, Predicting
from quakemill.pipeline.engine.code import plugin_digest, settings_code
from quakemill.pipeline.engine.plan import Plan
from quakemill.pipeline.engine.snakemake import Rules
from quakemill.pipeline.engine.study import Study
from quakemill.pipeline.migrations.receipts import read_older_receipt
from quakemill.pipeline.steps.declared import PREPARING
from quakemill.pipeline.steps.jobs import preparing_jobs
from quakemill.pipeline.workflow_copy import require_current_workflow

_FOUND = [import_module(f"{studies.__name__}.{name}").STUDY for _, name, _ in pkgutil.iter_modules(studies.__path__)]
STUDIES: list[Study] = [
    *sorted(_FOUND, key=lambda study: study.prefix),
    Cataloguing(),
    Predicting(),
]  # the main one first
STEPS = (*PREPARING, *(step for study in STUDIES for step in study.steps))
_OTHERS = tuple(study.name for study in STUDIES if study.prefix and study.trains_models)
_NAMES: dict[str, Any] = {
    f"{name}_name": (Name, Field(name, description="As `name`, for that study.")) for name in _OTHERS
}
_SECTIONS: dict[str, Any] = {
    study.name: (study.section[0], Field(study.section[1], description=f"What `snakemake {study.name}` does."))
    for study in STUDIES
    if study.section
}
AllTracking = create_model("AllTracking", __base__=Tracking, __module__=__name__, **_NAMES)
Params = create_model(
    "Params",
    __base__=Config,
    __module__=__name__,
    also_run=(tuple[Literal[_OTHERS], ...], Field((), description="The studies that run beside the main one.")),  # type: ignore[valid-type]
    tracking=(AllTracking, Field(AllTracking(), description="Where runs are logged and models registered.")),
    **_SECTIONS,
)


def load_plan(
    path: Path, overrides: dict[str, Any] | None = None, root: Path | None = None, quick: bool = False
) -> Plan:
    """Check all of the params.yaml at ``path``, with ``overrides`` laid over it, and return the study's jobs.

    The study's folder is the file's, unless ``root`` is given. ``quick`` is as for `make_plan`.
    """
    params = read_params(path, overrides)
    with naming(path):
        return make_plan(params, path.parent if root is None else root, quick)


def make_plan(params: dict[str, Any], root: Path, quick: bool = False) -> Plan:
    """Return the jobs of the study at ``root``. With ``quick``, plugins that were run before wait until a job runs."""
    config = parse(Params, params)
    if (data := config.data.for_windows_of(config.window.samples)) != config.data:
        config = config.model_copy(update={"data": data})
    memory = root / PRIVATE / "plugins.json", digest([config.model_dump_json(), settings_code()]), plugin_digest
    is_recalled = quick and recall_plugins(*memory)
    try:
        if not is_recalled:
            load_plugins(config.plugins, root)
    except QuakemillError as error:
        raise QuakemillError(f"plugins: {error}") from None
    wanted = [study for study in STUDIES if study.is_described(config) or study.name in config.also_run]
    entries = {study.name: _entries(study, config) for study in wanted if study.trains_models}
    names = [config.tracking.name_for(task) for task in entries]
    if len(set(names)) < len(names):
        raise QuakemillError("tracking: each study has its own champion, so give each another name.")
    jobs, prepared = preparing_jobs(config, root)
    for study in wanted:
        jobs += study.jobs(config, entries.get(study.name, {}), prepared)
    if quick and not is_recalled:
        remember_plugins(*memory)
    return Plan(config, root, entries, jobs, read_older_receipt)


def _entries(study: Study, config: Config) -> dict[str, Entry]:
    try:
        return study.entries(config)
    except QuakemillError as error:
        raise QuakemillError(f"{study.name}.{error}" if study.section else str(error)) from None


def snakemake_rules(workflow: Any, config: dict[str, Any]) -> Rules:
    """Return what a study's rules are built on. The Snakefile of every later release can count on this name."""

    def load(path: Path, overrides: dict[str, Any]) -> Plan:
        require_current_workflow(Path())
        return load_plan(path, overrides, Path(), quick=True)

    return Rules(load, STUDIES, workflow, config)
