"""Read the receipts of format 1, which commit 3b685dd wrote.

Such a receipt has only a key, made from the settings that differed from that release's defaults. So the key is made
again from what params.yaml sets now. If it matches, the job ran with those settings and with the old defaults, which
`receipts_1_defaults.json` keeps. Never change that file.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any

from quakemill.archive.days import file_state
from quakemill.data.sources import is_named, source_files, source_folder
from quakemill.files import digest, read_json
from quakemill.models.registry import SHIPPED_MODEL
from quakemill.pipeline.engine.hashes import hash_results, hash_sources
from quakemill.pipeline.engine.plan import Plan
from quakemill.pipeline.engine.receipts import RECEIPT, Input, Receipt
from quakemill.pipeline.engine.step import Job
from quakemill.pipeline.migrations.receipts_2 import day_state
from quakemill.pipeline.steps.inputs import CARD_FILE, WEIGHTS_FILE, local_model_folder, source_inputs, source_name

# The others gave a digest of their own. These had that of their files, so their content can be checked.
_DIGEST_OF_FILES = ("index", "shard", "train", "day")
_MISSING = object()


@cache
def _defaults() -> dict[str, Any]:
    return json.loads(Path(__file__).with_name("receipts_1_defaults.json").read_bytes())


def read_receipt(plan: Plan, job: Job, stored: dict[str, Any]) -> Receipt | None:
    if job.step.on_upgrade == "redo":
        return None
    params = _over(_defaults()["params"], plan.config.model_dump(mode="json", exclude_unset=True))
    model = _model_settings(job)
    if model is None:
        return None
    in_key, inputs = _inputs(plan, job)
    # Without its source a test set's key cannot be made, and the result cannot be made again either.
    trusted = job.kind == "test_set" and inputs["source"].digest is None
    if not trusted and (
        in_key is None or stored["key"] != digest([job.name, _in_key(job, params, model), in_key, None])
    ):
        return None
    files = _checked_files(plan, job, stored)
    if files is None:
        return None
    choices = plan.choices(job)
    then = {
        key: choice.value if key in ("architecture", "pinned") else _at(params | model, key)
        for key, choice in choices.items()
    }
    return Receipt(
        job=job.name,
        digest=stored["digest"],
        code=stored["code"],
        settings={key: value for key, value in then.items() if value is not _MISSING},
        given=[key for key, choice in choices.items() if choice.given],
        needs=plan.needed_digests(job),
        inputs=inputs,
        files=files,
        published={},
    )


def _over(defaults: Any, given: Any) -> Any:
    """``given``, filled up from ``defaults``. Keys that format 1 did not know are left out."""
    if not (isinstance(defaults, dict) and isinstance(given, dict) and defaults):
        return given
    if "*" in defaults:  # a mapping with names of the user's
        return {name: _over(defaults["*"], item) for name, item in given.items()}
    unset: dict[str, Any] = {key: {} if isinstance(default, dict) else default for key, default in defaults.items()}
    return {key: _over(default, given.get(key, unset[key])) for key, default in defaults.items()}


def _at(values: Any, key: str) -> Any:
    for part in key.split("."):
        values = values.get(part, _MISSING) if isinstance(values, dict) else _MISSING
    return values


def _differing(values: dict[str, Any], defaults: dict[str, Any], *without: str) -> dict[str, Any]:
    """As pydantic's ``exclude_defaults`` gave them."""
    found = {}
    for key, value in values.items():
        default = defaults.get(key, defaults.get("*"))
        if isinstance(default, dict) and default and isinstance(value, dict):
            value = _differing(value, default)
            if value and key not in without:
                found[key] = value
        elif value != default and key not in without:
            found[key] = value
    return found


def _model_settings(job: Job) -> dict[str, Any] | None:
    """The options, recipe and search that format 1 would have given this job's model. None if it had no such model."""
    entry, defaults = job.entry, _defaults()
    if entry is None or entry.role == "baseline" or job.kind == "best":
        return {}
    if entry.architecture not in defaults["architectures"]:
        return None
    old = defaults["architectures"][entry.architecture]
    options, recipe = (settings.model_dump(mode="json") for settings in entry.resolve())
    given = {key: options[key] for key in entry.given.options | entry.changes.options}
    implied: dict[str, Any] = {"options": {}, "training": {}}
    for choice in (f"{key}={given.get(key)}" for key in ("heads", "size")):  # these chose other defaults
        for part, values in old.get("implied", {}).get(choice, {}).items():
            implied[part] |= values
    given_training = {
        key: recipe[key] for key in (entry.given.training | entry.changes.training).keys() - entry.by_study
    }
    training = _over(defaults["training"], old["training"] | implied["training"] | given_training)
    if entry.by_study:  # an arm of the augmentation study
        ordinary = defaults["ordinary"] if entry.name == "real_augmented" else {}
        by_study = {
            "flip_polarity": False,
            "drop_channels": 0.0,
            "early_stopping_patience": training["epochs"],
        } | ordinary
        training |= {key: value for key, value in by_study.items() if key in entry.by_study}
    settings = {"options": _over(old["options"], implied["options"] | given), "training": training}
    if job.kind == "trial" and entry.search:
        settings["tune"] = _over(defaults["tune"], entry.search.model_dump(mode="json", exclude_unset=True))
    return settings


def _in_key(job: Job, params: dict[str, Any], model: dict[str, Any]) -> Any:
    """The settings, in the shape that each kind of job gave them."""
    defaults = _defaults()

    def section(key: str, *without: str) -> dict[str, Any]:
        return _differing(_at(params, key), _at(defaults["params"], key), *without)

    if job.kind in ("train", "trial"):
        assert job.entry
        settings: dict[str, Any] = {"architecture": job.entry.architecture, "window": section("window")}
        if model:
            settings["options"] = _differing(
                model["options"], defaults["architectures"][job.entry.architecture]["options"]
            )
            settings["recipe"] = _differing(model["training"], defaults["training"])
        if job.entry.tuned_as:
            settings["pinned"] = sorted([*job.entry.changes.options, *job.entry.changes.training])
        return [settings, _differing(model["tune"], defaults["tune"], "trials")] if job.kind == "trial" else settings
    match job.kind:
        case "download" if params["data"]["source"] == "simulator":
            return section("data.simulator")
        case "download" if params["data"]["source"] == "archive":
            return section("data.archive", "waveforms", "events", "picks", "inventory")
        case "download":
            return "files"
        case "index":
            return section("data", "source", "simulator", "archive", "trim", "shards")
        case "shard":
            return {"trim": section("data.trim"), "of": params["data"]["shards"]}
        case "store":
            return section("data.filter") or None
        case "test_set":
            own = params["evaluation"]["test_sets"][job.wildcards["name"]]
            return [_differing(own, defaults["params"]["evaluation"]["test_sets"]["*"], "source"), section("data.trim")]
        case "labels":
            return section("classification")
        case "generate":
            return section("augmentation")
        case "day":
            return section("predict")
    return None


def _inputs(plan: Plan, job: Job) -> tuple[dict[str, Any] | None, dict[str, Input]]:
    """The inputs as they went into the key (None if that cannot be known), and as a receipt has them today."""
    in_key: dict[str, Any] = dict(plan.needed_digests(job))
    inputs = job.step.reads(plan, job)
    if job.kind == "download" and inputs:
        recorded = read_json(plan.path(job) / "source.json") if (plan.path(job) / "source.json").is_file() else None
        if recorded is None:
            return None, inputs
        inputs = source_inputs(plan, recorded["files"])
        if recorded["source"] != source_name(plan):
            inputs = {role: found._replace(name=recorded["source"]) for role, found in inputs.items()}
        return recorded["files"], inputs
    if job.kind == "test_set":
        source = inputs["source"].name
        files = {path.name: path for path in source_files(source_folder(source, plan.root))}
        in_key["files"] = source if is_named(source, plan.root) else list(hash_sources(files, plan.root).values())
    elif job.kind == "day":
        return _day_inputs(plan, job, inputs)
    elif job.kind in ("train", "trial") and job.entry:
        if job.entry.init_from:
            in_key["init_from"] = _weights(job.entry.init_from, plan.root)
        if job.entry.init_from == SHIPPED_MODEL:
            inputs["init_from"] = _shipped(WEIGHTS_FILE)
        if pretrained := job.entry.given.options.get("pretrained"):
            path = plan.root / Path(pretrained).expanduser()
            in_key["pretrained"] = list(hash_sources({"file": path} if path.is_file() else {}, plan.root).values())
    return in_key, inputs


def _day_inputs(plan: Plan, job: Job, inputs: dict[str, Input]) -> tuple[dict[str, Any] | None, dict[str, Input]]:
    settings = plan.section(job)
    if isinstance(settings.inventory, tuple):  # which format 1 could not have
        return None, inputs
    for role, reference in settings.models().items():
        folder = local_model_folder(reference, plan.root)
        if reference == SHIPPED_MODEL:
            inputs[role] = _shipped(WEIGHTS_FILE, CARD_FILE)
        elif folder and _modified(folder / CARD_FILE) > _modified(plan.path(job) / RECEIPT):
            return None, inputs  # the card was not in the key, so its time is all that there is to go by
    in_key = {
        "models": [_weights(reference, plan.root) for reference in settings.models().values()],
        "inventory": settings.inventory and file_state(plan.root / Path(settings.inventory).expanduser()),
        "files": day_state(plan, job),
    }
    return in_key, inputs


def _modified(path: Path) -> float:
    return path.stat().st_mtime if path.is_file() else 0


def _shipped(*names: str) -> Input:
    return Input(SHIPPED_MODEL, digest({name: _defaults()["shipped"][name] for name in names}), shipped=True)


def _weights(reference: str, root: Path) -> str:
    if reference == SHIPPED_MODEL:
        return _defaults()["shipped"][WEIGHTS_FILE]
    path = root / Path(reference).expanduser() / WEIGHTS_FILE
    return hash_sources({"file": path}, root)["file"] if path.is_file() else reference


def _checked_files(plan: Plan, job: Job, stored: dict[str, Any]) -> dict[str, str] | None:
    """The hashes of a result's files, if they are those that the receipt tells of."""
    paths = {name: plan.path(job) / name for name in stored["files"]}
    if not all(path.is_file() and path.stat().st_size == stored["files"][name] for name, path in paths.items()):
        return None
    hashes = hash_results({(job.folder / name).as_posix(): path for name, path in paths.items()}, plan.root, job.name)
    made_here = job.kind == "download" and job.step.on_upgrade == "mark"  # simulated or imported
    if (made_here or job.kind in _DIGEST_OF_FILES) and digest(list(hashes.values())) != stored["digest"]:
        return None
    return dict(zip(paths, hashes.values(), strict=True))
