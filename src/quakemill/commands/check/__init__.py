"""`quakemill check`: find in a minute what would stop a study after a night in the queue."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from quakemill.commands.check.cluster import check_profile
from quakemill.commands.check.data import check_data
from quakemill.commands.check.effort import effort_of
from quakemill.commands.check.finding import Finding
from quakemill.errors import QuakemillError
from quakemill.layout import PRIVATE
from quakemill.locks import require_locks
from quakemill.pipeline.engine.plan import Plan


def check_study(plan: Plan, profile: Path, gpu: bool) -> bool:
    """Print what is found, as it is found. False if anything failed."""
    checks: dict[str, Callable[[], Iterable[Finding]]] = {
        "settings": lambda: _settings(plan),
        "locks": lambda: _locks(plan),
        "data": lambda: check_data(plan),
        "tracking": lambda: _tracking(plan),
        "cluster": lambda: check_profile(plan.config.compute, profile),
        "jobs": lambda: _jobs(plan),
    }
    if gpu:
        from quakemill.commands.check.device import check_device

        checks["device"] = lambda: check_device(plan)
    levels: Counter[str] = Counter()
    for topic, check in checks.items():
        for finding in _without_raising(topic, check):
            print(f"{finding.level:8}{finding.topic:10}{finding.text}", flush=True)
            levels[finding.level] += 1
    print(f"\n{levels['FAILED']} failed, {levels['warning']} with a warning, {levels['ok']} ok.")
    if not gpu:
        print("No network was run. To try them: `quakemill check --gpu`, or `snakemake --profile slurm check`.")
    return not levels["FAILED"]


def _without_raising(topic: str, check: Callable[[], Iterable[Finding]]) -> Iterator[Finding]:
    """One fault must not hide the next."""
    try:
        yield from check()
    except (QuakemillError, OSError) as error:
        yield Finding("FAILED", topic, str(error))


def _settings(plan: Plan) -> Iterator[Finding]:
    from quakemill.references import model_folder

    yield Finding("ok", "settings", f"params.yaml is valid, and describes: {', '.join(plan.entries)}.")
    entries = [entry for members in plan.entries.values() for entry in members.values()]
    own_runs = {plan.path(job).resolve() for job in plan.jobs.values() if job.kind == "train"}
    for reference in dict.fromkeys(entry.init_from for entry in entries if entry.init_from):
        folder = model_folder(reference, plan.root)
        if folder.resolve() not in own_runs and not (folder / "weights.safetensors").is_file():
            yield Finding("FAILED", "settings", f"{reference}: holds no weights to start from. Correct `init_from`.")
    for source in dict.fromkeys(entry.given.options.get("pretrained") for entry in entries):
        if source and source.startswith("hf:"):
            yield Finding("ok", "settings", f"{source} is in {_fetched(source).parent}, for nodes that are offline.")
        elif source and not (plan.root / Path(source).expanduser()).is_file():
            yield Finding("FAILED", "settings", f"{source}: not found. Correct `pretrained`.")


def _fetched(source: str) -> Path:
    from quakemill.models.pretrained import download

    return download(source)


def _locks(plan: Plan) -> Iterator[Finding]:
    require_locks(plan.root / PRIVATE / "locks")
    yield Finding("ok", "locks", "The study's file system has file locks.")


def _tracking(plan: Plan) -> Iterator[Finding]:
    if plan.config.tracking.uri is None:
        yield Finding("ok", "tracking", "Runs are logged to the study's own mlflow.db.")
        return
    from quakemill.tracking.client import try_server

    try_server(plan.config.tracking.uri)
    yield Finding("ok", "tracking", "The MLflow server answers.")


def _jobs(plan: Plan) -> Iterator[Finding]:
    for task in dict.fromkeys(job.task for job in plan.jobs.values()):
        jobs = [job for job in plan.jobs.values() if job.task == task]
        waiting = [job for job in jobs if not plan.receipt(job)]
        effort = effort_of(plan, waiting)
        text = f"{task}: {len(waiting)} of {len(jobs)} jobs are still to run"
        if effort.networks:
            text += f"; {effort.networks} of them train a network, for at most {effort.most_epochs:,} epochs in all"
        if effort.epochs_choosing:
            text += f". Of those, {effort.epochs_choosing:,} choose amplitude modes, which data in m/s does not need"
        yield Finding("ok", "jobs", f"{text}.")
