"""Which jobs are up to date, judged by content alone.

Receipts travel with the results, so the answer is the same under Snakemake, under DVC and in a fresh clone.
What the user changed is redone. What an upgrade changed is kept and marked, unless its step is quick.
"""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from quakemill.config.entries import Entry
from quakemill.config.schema import Config
from quakemill.data.sources import source_folder
from quakemill.errors import QuakemillError, suggest
from quakemill.files import digest
from quakemill.pipeline.engine.choices import Choices, choices_at, is_below
from quakemill.pipeline.engine.code import code_digest
from quakemill.pipeline.engine.hashes import hash_results
from quakemill.pipeline.engine.receipts import FORMAT, Receipt, read_stored
from quakemill.pipeline.engine.step import Job

# Gives an earlier format's receipt in today's terms, or None if its job has to run.
OlderReader = Callable[["Plan", Job, dict[str, Any]], Receipt | None]


@dataclass
class Status:
    receipt: Receipt | None = None  # None if the job has to run
    why: str = ""  # it has to run although it has a result
    upgrades: list[str] = field(default_factory=list)  # what an upgrade has changed since
    trusted: list[str] = field(default_factory=list)  # inputs that are not on this machine


class Plan:
    def __init__(
        self,
        config: Config,
        root: Path,
        entries: dict[str, dict[str, Entry]],
        jobs: Iterable[Job],
        read_older: OlderReader = lambda plan, job, stored: None,
    ) -> None:
        self.config, self.root, self.entries, self._read_older = config, root, entries, read_older
        self.jobs = {job.name: job for job in jobs}
        self.source = source_folder(config.data.source, root)
        self.shared: dict[str, Any] = {}  # what the jobs of a study work out once, by the study's name
        self._statuses: dict[Job, Status] = {}
        self._earlier = _trainings_to_wait_for(self)

    def select(self, prefix: str) -> list[Job]:
        """Return the job of this name, or all jobs below it, such as ``train/magnet``."""
        if prefix in self.jobs:
            return [self.jobs[prefix]]
        jobs = [job for name, job in self.jobs.items() if f"{name}/".startswith(f"{prefix}/")]
        if not jobs:
            groups = dict.fromkeys(job.group for job in self.jobs.values())
            raise QuakemillError(f"this study has no job '{prefix}'. {suggest(prefix, groups)}")
        return jobs

    def path(self, job: Job) -> Path:
        return self.root / job.folder

    def section(self, job: Job) -> Any:
        """Return the part of params.yaml that belongs to a job's study. The main study has the top level."""
        return getattr(self.config, job.task, self.config)

    def before(self, job: Job) -> list[Job]:
        """Return the jobs that have to finish first: its needs, and the run of this study that it starts from."""
        return [*job.needs, *self._earlier.get(job, ())]

    def choices(self, job: Job) -> Choices:
        """Return every setting that can change the job's result."""
        step, choices = job.step, Choices()
        for key in step.settings:
            choices |= choices_at(self.config, job.fill(key))
        ignored = [job.fill(key) for key in step.ignores]
        choices = {key: choice for key, choice in choices.items() if not any(is_below(key, i) for i in ignored)}
        return choices | step.more_settings(self, job)

    def code(self, job: Job) -> str:
        """Return a digest of the code that can change the job's result."""
        modules = job.step.function.partition(":")[0], *job.step.loads(self, job)
        return code_digest(modules, job.step.unaffected_by(job))

    def needed_digests(self, job: Job) -> dict[str, str | None]:
        return {need.name: receipt.digest if (receipt := self.receipt(need)) else None for need in job.needs}

    def work_key(self, job: Job) -> str:
        """Return a digest of the job's settings and inputs. Its code has no part in it, so an upgrade keeps it."""
        settings = {key: choice.value for key, choice in self.choices(job).items() if choice.value != choice.default}
        inputs = {role: found.digest for role, found in job.step.reads(self, job).items()}
        return digest([job.name, settings, self.needed_digests(job), inputs])

    def forget(self) -> None:
        """Forget which jobs were up to date, so that the next question looks at the disk again."""
        self._statuses.clear()

    def receipt(self, job: Job) -> Receipt | None:
        """Return the job's receipt if its result is whole and up to date, and None if the job has to run."""
        return self.status(job).receipt

    def status(self, job: Job) -> Status:
        if job not in self._statuses:
            self._statuses[job] = self.judge(job, self.root)
        return self._statuses[job]

    def judge(self, job: Job, top: Path) -> Status:
        """Say whether the job's result below ``top`` is up to date. That is the study's folder, or a kept version."""
        stored = read_stored(top / job.folder)
        if stored is None or not all(self.receipt(other) for other in self.before(job)):
            return Status()
        try:
            receipt = Receipt.from_stored(stored) if stored["format"] == FORMAT else self._read_older(self, job, stored)
        except (KeyError, TypeError, AttributeError):
            return Status(why="its receipt is damaged")
        if receipt is None or receipt.needs != self.needed_digests(job):
            return Status()
        status = Status(receipt)
        changes = [*self._changed_settings(job, receipt, status), *self._changed_inputs(job, receipt, status)]
        if changes := changes or self._changed_files(job, receipt, top):
            return Status(why="; ".join(changes))
        if job.step.on_upgrade == "ignore":
            return Status(receipt, trusted=status.trusted)
        if receipt.code != self.code(job):
            status.upgrades.append("Quakemill's code has changed")
        return Status() if status.upgrades and job.step.on_upgrade == "redo" else status

    def _changed_settings(self, job: Job, receipt: Receipt, status: Status) -> list[str]:
        """Return the user's changes, and note those of an upgrade in ``status``."""
        choices = self.choices(job)
        changes = [f"{key} is gone" for key in receipt.given if key not in choices]
        for key, choice in choices.items():
            if (then := receipt.settings.get(key, choice.default)) != choice.value:
                change = f"{key} was {json.dumps(then)}, and is now {json.dumps(choice.value)}"
                (changes if choice.given or key in receipt.given else status.upgrades).append(change)
        return changes

    def _changed_inputs(self, job: Job, receipt: Receipt, status: Status) -> list[str]:
        inputs = job.step.reads(self, job)
        changes = [f"{found.name} is no longer read" for role, found in receipt.inputs.items() if role not in inputs]
        for role, now in inputs.items():
            then = receipt.inputs.get(role)
            if then and now.digest is None and now.name == then.name:
                status.trusted.append(now.name)
            elif then is None or now.digest is None or now.digest != then.digest:
                by_upgrade = then and now.shipped and now.name == then.name
                (status.upgrades if by_upgrade else changes).append(f"{now.name} has changed")
        return changes

    def _changed_files(self, job: Job, receipt: Receipt, top: Path) -> list[str]:
        expected = {(job.folder / name).as_posix(): sha for name, sha in receipt.files.items()} | receipt.published
        try:
            found = hash_results({name: top / name for name in expected}, self.root, job.name)
        except OSError as error:
            return [f"{error.filename} cannot be read"]
        return [f"{name} is not what the job wrote" for name, sha in expected.items() if found[name] != sha]


def _trainings_to_wait_for(plan: Plan) -> dict[Job, tuple[Job, ...]]:
    """Return, for each job whose `init_from` names a run of this study, the job that makes that run."""
    starting = [
        job for job in plan.jobs.values() if job.entry and job.entry.init_from and job.kind in ("train", "trial")
    ]
    if not starting:
        return {}
    runs = {plan.path(job).resolve(): job for job in plan.jobs.values() if job.kind == "train"}
    earlier: dict[Job, tuple[Job, ...]] = {}
    for job in starting:
        assert job.entry and job.entry.init_from
        if parent := runs.get((plan.root / Path(job.entry.init_from).expanduser()).resolve()):
            earlier[job] = (parent,)
    for job in earlier:
        ancestors, pending = set(), list(earlier[job])
        while pending:
            if (other := pending.pop()) not in ancestors:
                ancestors.add(other)
                pending += [*other.needs, *earlier.get(other, ())]
        if job in ancestors:
            raise QuakemillError(f"{job.name}: would start from its own result. Change its `init_from`.")
    return earlier
