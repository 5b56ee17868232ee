"""Which jobs are up to date, judged by content alone.

A finished job leaves a receipt in its folder: a ``key`` made from its settings and from its inputs' digests,
and the ``digest`` of its own result. Receipts travel with the results, so the answer is the same under
Snakemake, under DVC and in a fresh clone, whatever the file times are.
"""

import json
from pathlib import Path
from typing import Any

from quakemill.config.entries import study_entries
from quakemill.config.schema import ARCHIVE, SIMULATOR, Config
from quakemill.data.sources import archive_files, fingerprint_files, source_files, source_folder
from quakemill.errors import QuakemillError, suggest
from quakemill.files import digest, file_digest, read_versioned, write_json
from quakemill.study.inputs import ArchiveDays, outside_inputs
from quakemill.study.jobs import MLFLOW_DATABASE, PRIVATE, SOURCE, Job, study_jobs
from quakemill.study.provenance import FOLLOWS_CODE, code_digest

FORMAT = 1
RECEIPT = "receipt.json"
SOURCE_HASHES = "source.json"


class Plan:
    def __init__(self, config: Config, root: Path = Path()) -> None:
        self.config, self.root = config, root
        self.entries = study_entries(config)
        self.jobs = {job.name: job for job in study_jobs(config, self.entries)}
        self.source = source_folder(config.data.source, root)
        data = config.data
        self.source_name = ", ".join(data.archive.paths().values()) if data.archive else data.source
        self.archive_days = ArchiveDays(config.predict, root)
        self._current: dict[Job, dict[str, Any] | None] = {}

    def select(self, prefix: str) -> list[Job]:
        """The job of this name, or all jobs below it, such as ``train/magnet``."""
        jobs = [job for name, job in self.jobs.items() if f"{name}/".startswith(f"{prefix}/")]
        if not jobs:
            groups = dict.fromkeys("/".join(name.split("/")[:2]) for name in self.jobs)
            raise QuakemillError(f"this study has no job '{prefix}'. {suggest(prefix, groups)}")
        return jobs

    def path(self, job: Job) -> Path:
        return self.root / job.folder

    def forget(self) -> None:
        """Look at the disk again."""
        self._current.clear()

    def receipt(self, job: Job) -> dict[str, Any] | None:
        """The job's receipt if its result is whole and up to date, and None if the job has to run."""
        if job not in self._current:
            receipt = self._stored_receipt(job)
            ready = receipt and all(self.receipt(need) for need in job.needs)
            self._current[job] = receipt if receipt and ready and receipt["key"] == self.key(job) else None
        return self._current[job]

    def key(self, job: Job) -> str:
        inputs: Any = {need.name: (self.receipt(need) or {}).get("digest") for need in job.needs}
        if job.kind == "download" and self.config.data.source != SIMULATOR:
            inputs = self.source_hashes()
        inputs |= outside_inputs(job, self.config, self.root, self.archive_days)
        code = code_digest(job.kind) if job.kind in FOLLOWS_CODE else None
        return digest([job.name, job.settings, inputs, code])

    def _source_files(self) -> dict[str, Path]:
        archive = self.config.data.archive
        return archive_files(archive, self.root) if archive else {path.name: path for path in source_files(self.source)}

    def source_hashes(self) -> dict[str, str]:
        """Of the source's files; where this machine lacks the source, as they were recorded."""
        files, recorded = self._source_files(), self.root / SOURCE / SOURCE_HASHES
        if not files and recorded.is_file():
            description = read_versioned(recorded, FORMAT)
            if description["source"] == self.source_name:
                return description["files"]
        return fingerprint_files(files, self.root / PRIVATE / "fingerprints.json")

    def write_receipt(self, job: Job, folder: Path, key: str, result_digest: str | None) -> None:
        files = sorted(path for path in folder.rglob("*") if path.is_file())
        published = [path for path in job.publishes if path != MLFLOW_DATABASE]
        receipt = {
            "format": FORMAT,
            "job": job.name,
            "key": key,
            "digest": result_digest or digest([file_digest(path) for path in files]),
            "code": code_digest(job.kind),
            "files": {path.relative_to(folder).as_posix(): path.stat().st_size for path in files},
            "published": {path.as_posix(): file_digest(self.root / path) for path in published},
        }
        write_json(folder / RECEIPT, receipt)

    def _stored_receipt(self, job: Job) -> dict[str, Any] | None:
        folder = self.path(job)
        try:
            json.loads((folder / RECEIPT).read_bytes())
            receipt = read_versioned(folder / RECEIPT, FORMAT)  # a later release's result is not overwritten
            whole = (
                all((folder / name).stat().st_size == size for name, size in receipt["files"].items())
                and all(file_digest(self.root / name) == sha for name, sha in receipt["published"].items())
                and all((self.root / path).exists() for path in job.publishes)
            )
        except (OSError, ValueError, KeyError):
            return None
        return receipt if whole else None

    def notices(self) -> list[str]:
        """What is kept although it may be out of date."""
        notices = []
        if self.receipt(self.jobs["download"]) and not self._source_files():
            notices.append(f"{self.source_name} is not on this machine, so its recorded fingerprint is trusted.")
        older = [
            job.folder
            for job in self.jobs.values()
            if (receipt := self.receipt(job))
            and receipt["code"] != code_digest(job.kind)
            and (job.kind != "download" or self.config.data.source in (SIMULATOR, ARCHIVE))
        ]
        if older:
            folders = ", ".join(dict.fromkeys("/".join(folder.parts[:2]) for folder in older))
            notices.append(
                f"{len(older)} results in {folders} were made by other Quakemill code than is installed now. "
                "They are kept; delete a folder to have it made again."
            )
        return notices
