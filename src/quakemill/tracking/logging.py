"""Run folders and searches as MLflow runs. Logging one twice changes nothing."""

import json
import math
import time
from pathlib import Path
from typing import Any

from mlflow.entities import Dataset, DatasetInput, InputTag, Metric, Param, RunTag
from mlflow.entities import Run as MlflowRun

from quakemill.evaluation.runs import DEV_MEASURES, Run
from quakemill.evaluation.trials import dev_errors, measure_of
from quakemill.files import digest, file_digest
from quakemill.models.plugin_source import recorded_digest
from quakemill.models.storage import WEIGHTS as WEIGHTS_FILE
from quakemill.tracking.client import PLUGIN, WEIGHTS, Experiment

_REPORT = "quakemill.report"
_TRIAL_STATUS = {"complete": "FINISHED", "pruned": "KILLED", "fail": "FAILED"}


def weights_digest(run: Run) -> str:
    return file_digest(run.folder / WEIGHTS_FILE)[:16]


def run_tags(run: Run) -> dict[str, str]:
    facts, plugin = run.facts, recorded_digest(run.folder)
    return ({PLUGIN: plugin} if plugin else {}) | {
        WEIGHTS: weights_digest(run),
        "model": facts["name"],
        "role": facts["role"],
        "data": "simulated" if facts["simulated"] else "recorded",
        "data_fingerprint": facts["data_fingerprint"],
        "dev_fingerprint": facts["dev_fingerprint"],
        "run_folder": run.folder.as_posix(),
    }


def log_run(experiment: Experiment, run: Run, test_metrics: dict[str, float]) -> str:
    facts, code = run.facts, run.facts["code"]
    target = experiment.run_for(facts["key"], run.label, weights_digest(run))
    params = {"architecture": facts["architecture"], "seed": facts["seed"]}
    for section in ("options", "recipe", "window"):
        params |= {f"{section}.{name}": value for name, value in facts[section].items()}
    metrics = {name: facts.get(name) for name in (*DEV_MEASURES, "parameters", "train_seconds")}
    metrics |= {f"test_{name}": value for name, value in test_metrics.items()}
    # Only at first: the job may have been run again since, to the same weights, and a person may edit the description.
    first = {f"code.{name}": value for name, value in code.items()} | {
        "mlflow.source.git.commit": code["commit"] or code["study_commit"],
        "mlflow.note.content": _description(run),
    }
    tags = run_tags(run) | {name: value for name, value in first.items() if value and WEIGHTS not in target.data.tags}
    experiment.log_epochs(target.info.run_id, run.curves().to_dict("records"))
    if not (target.inputs and target.inputs.dataset_inputs):
        source = facts["data"]["source"]
        dataset = Dataset(Path(source).name or source, facts["data_fingerprint"], "local", json.dumps({"uri": source}))
        experiment.client.log_inputs(
            target.info.run_id, [DatasetInput(dataset, [InputTag("mlflow.data.context", "training")])]
        )
    return _update(experiment, target, params, metrics, tags)


def _description(run: Run) -> str:
    facts = run.facts
    origin = facts.get("init_from", {})
    start = f", starting from {origin.get('resolved', origin['reference'])}" if origin else ""
    errors = [f"{name} {facts[name]:.4f}" for name in DEV_MEASURES if facts.get(name) is not None]
    data = "simulated" if facts["simulated"] else "recorded"
    return (
        f"`{facts['architecture']}`, seed {facts['seed']}, trained on {data} data{start}. {', '.join(errors)}".strip()
    )


def log_report(experiment: Experiment, run_id: str, files: dict[Path, str]) -> None:
    """Give the run the study's report, unless it has it. ``files`` has the folder of artifacts for each."""
    content = digest([file_digest(path) for path in files])
    if experiment.client.get_run(run_id).data.tags.get(_REPORT) != content:
        for path, folder in files.items():
            experiment.client.log_artifact(run_id, str(path), folder)
        experiment.client.set_tag(run_id, _REPORT, content)


def log_search(experiment: Experiment, search: dict[str, Any]) -> None:
    """One parent run for a search, however many trials are added to it, and a child for each trial."""
    trials, measure = search["trials"], measure_of(search["trials"][0])
    parent = experiment.run_for(f"search-{trials[0]['key']}", f"{search['name']}/search")
    tags = {"role": "search", "model": search["name"], "best_values": str(search["values"])}
    parent_id = _update(experiment, parent, {}, {measure: min(dev_errors(trials[search["number"]]))}, tags)
    for trial in trials:
        child = experiment.run_for(trial["key"], f"{search['name']}/trial-{trial['number']:03d}")
        experiment.log_epochs(child.info.run_id, [{measure: error} for error in dev_errors(trial)])
        metrics = {measure: min(dev_errors(trial), default=None)}
        tags = {
            "mlflow.parentRunId": parent_id,
            "role": "trial",
            "model": search["name"],
            "state": trial["state"],
        }
        _update(experiment, child, trial["values"], metrics, tags, _TRIAL_STATUS[trial["state"]])


def _update(
    experiment: Experiment,
    run: MlflowRun,
    params: dict[str, Any],
    metrics: dict[str, Any],
    tags: dict[str, str],
    status: str = "FINISHED",
) -> str:
    now = int(time.time() * 1000)
    known = {name: value for name, value in metrics.items() if value is not None and math.isfinite(value)}
    experiment.client.log_batch(
        run.info.run_id,
        [Metric(name, value, now, 0) for name, value in known.items() if run.data.metrics.get(name) != value],
        [Param(name, str(value)) for name, value in params.items() if name not in run.data.params],
        [RunTag(name, value) for name, value in tags.items()],
    )
    if run.info.status != status:
        experiment.client.set_terminated(run.info.run_id, status)
    return run.info.run_id
