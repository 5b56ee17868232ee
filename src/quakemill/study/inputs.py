"""Files outside the study that a job reads, as part of its key."""

import re
from collections import defaultdict
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

from quakemill.config.schema import Config, Prediction
from quakemill.data.sources import fingerprint_files, is_named, source_files, source_folder
from quakemill.files import digest, file_digest, walk
from quakemill.models.registry import SHIPPED_FOLDER, SHIPPED_MODEL
from quakemill.study.jobs import PRIVATE, Job

_SDS_DAY = re.compile(r"\.[A-Z]\.(\d{4}\.\d{3})$")


class ArchiveDays:
    """Which files of an archive can hold a day. An SDS file's name says so; any other file could hold any day."""

    def __init__(self, settings: Prediction | None, root: Path) -> None:
        self._top = root / Path(settings.waveforms).expanduser() if settings else None

    @cached_property
    def _by_day(self) -> dict[str, list[Path]]:
        files = defaultdict(list)
        for path in walk([self._top]) if self._top and self._top.exists() else ():
            files[match[1] if (match := _SDS_DAY.search(path.name)) else ""].append(path)
        return files

    @cached_property
    def _states(self) -> dict[str, str]:
        """By size and time, since hashing a year of a network would take as long as picking it."""
        return {day: digest([(path.name, _state(path)) for path in paths]) for day, paths in self._by_day.items()}

    def files(self, day: date) -> list[Path]:
        return [path for name in _around(day) for path in self._by_day.get(name, ())]

    def state(self, day: date) -> list[str | None]:
        return [self._states.get(name) for name in _around(day)]


def _around(day: date) -> list[str]:
    """The days on either side too, since windows and records reach across midnight."""
    return ["", *(f"{day + timedelta(days):%Y.%j}" for days in (-1, 0, 1))]


def _state(path: Path) -> tuple[int, int] | None:
    return ((status := path.stat()).st_size, status.st_mtime_ns) if path.is_file() else None


def outside_inputs(job: Job, config: Config, root: Path, archive: ArchiveDays) -> dict[str, Any]:
    def hashed(*paths: Path) -> list[str]:
        files = {str(path): path for path in paths if path.is_file()}
        return list(fingerprint_files(files, root / PRIVATE / "fingerprints.json").values())

    inputs: dict[str, Any] = {}
    if job.kind in ("train", "trial") and job.entry:
        if job.entry.init_from:
            inputs["init_from"] = _weights(job.entry.init_from, root)
        if pretrained := job.entry.given.options.get("pretrained"):
            inputs["pretrained"] = hashed(root / Path(pretrained).expanduser())
    elif job.kind == "test_set":
        source = config.evaluation.test_sets[job.folder.name].source
        inputs["files"] = source if is_named(source, root) else hashed(*source_files(source_folder(source, root)))
    elif job.kind == "day" and (settings := config.predict):
        inputs["models"] = [_weights(reference, root) for reference in (settings.model, settings.picker) if reference]
        inputs["inventory"] = settings.inventory and _state(root / Path(settings.inventory).expanduser())
        inputs["files"] = archive.state(date.fromisoformat(job.folder.name))
    return inputs


def _weights(reference: str, root: Path) -> str:
    """So that training a model again redoes what uses it. The registry is not asked: pin a version there."""
    folder = SHIPPED_FOLDER if reference == SHIPPED_MODEL else root / Path(reference).expanduser()
    return file_digest(folder / "weights.safetensors") if (folder / "weights.safetensors").is_file() else reference
