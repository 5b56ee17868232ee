"""Whether the study's data is there and usable, and whether the disks will hold it."""

from collections.abc import Iterator
from pathlib import Path

from quakemill.archive.places import inputs_of
from quakemill.commands.check.finding import Finding
from quakemill.config.schema import SIMULATOR, Data, ImportOptions
from quakemill.data.download import ELSEWHERE, KNOWN_BYTES, bytes_to_fetch, is_downloaded, missing_files
from quakemill.data.folder import find_chunks
from quakemill.data.index import build_index
from quakemill.data.sources import cache_folder, catalogue_home, find_named, is_named, source_files, source_folder
from quakemill.data.splits import drop_summary, require_every_split
from quakemill.data.union import split_memory
from quakemill.decisions.lessons import lessons_in
from quakemill.errors import QuakemillError
from quakemill.files import existing_parent, free_bytes, in_gigabytes
from quakemill.pipeline.engine.plan import Plan
from quakemill.pipeline.steps.inputs import source_name
from quakemill.pipeline.steps.reviewed import require_enough
from quakemill.signal.constants import SAMPLING_RATE

_BYTES_A_SECOND = 3 * 4 * SAMPLING_RATE  # three channels of float32
_SIMULATED_S = 60
Needs = list[tuple[Path, int, str]]  # where, how many bytes, and for what


def check_data(plan: Plan) -> Iterator[Finding]:
    data, needs = plan.config.data, Needs()
    if plan.receipt(plan.jobs["preprocess/store"]):
        yield Finding("ok", "data", f"{source_name(plan)} is preprocessed, and the store is up to date.")
    elif data.source == SIMULATOR:
        settings = data.simulator
        records = round(settings.events * settings.stations_per_event / (1 - settings.noise_share))
        yield Finding("ok", "data", f"{records:,} records will be simulated.")
        needs.append((plan.root, records * _SIMULATED_S * _BYTES_A_SECOND, "the source"))
        needs.append((plan.root, _store_bytes(records, data), "the store"))
    elif home := catalogue_home(data.source, plan.root):
        require_enough(lessons_in(home), data)
        yield Finding(
            "ok", "data", f"{data.source} has enough reviews, and its archive is at {inputs_of(home).paths[0]}."
        )
    elif data.archive:
        yield from _archive(data.archive, plan.root)
    elif is_named(data.source, plan.root) and not is_downloaded(data.source):
        yield from _download(data.source, plan.root, needs)
    else:
        yield from _read(plan, needs)
    others = [other.source for other in data.others.values()]
    for source in (*others, *(test_set.source for test_set in plan.config.evaluation.test_sets.values())):
        if is_named(source, plan.root) and not is_downloaded(source):
            yield from _download(source, plan.root, needs)
            continue
        folder = source_folder(source, plan.root)
        find_chunks(folder)
        if source in others and not plan.receipt(plan.jobs["preprocess/store"]):
            needs.append(
                (plan.root, sum(path.stat().st_size for path in source_files(folder)), f"the store of {source}")
            )
    yield from _space(needs, plan.root)


def _store_bytes(records: int, data: Data) -> int:
    return round(records * (data.trim.before_p_s + data.trim.after_p_s) * _BYTES_A_SECOND)


def _archive(options: ImportOptions, root: Path) -> Iterator[Finding]:
    for role, given in options.paths().items():
        if not (root / Path(given).expanduser()).exists():
            raise QuakemillError(f"{given}: not found. Correct `data.archive.{role.split()[0]}`.")
    yield Finding("ok", "data", "The archive's files are there. The store's size is known once they are imported.")


def _download(name: str, root: Path, needs: Needs) -> Iterator[Finding]:
    find_named(name)
    size = left = KNOWN_BYTES.get(name.lower(), 0)
    try:
        files = missing_files(name)
    except QuakemillError as error:  # compute nodes are often offline, and the download runs on the login node
        files = None
        yield Finding("warning", "data", str(error))
    if files:
        size, left = sum(file.size or 0 for file in files), bytes_to_fetch(files)
    amount = in_gigabytes(left) if size else "of unknown size"
    yield Finding("warning", "data", f"{name} ({amount}) will be downloaded to {cache_folder(name)}. {ELSEWHERE}")
    needs += [(cache_folder(name), left, name), (root, size, "the store")]


def _read(plan: Plan, needs: Needs) -> Iterator[Finding]:
    data = plan.config.data
    index = build_index(plan.source, data, split_memory(plan.root, data, data.name))
    is_kept = index.records["drop_reason"] == ""
    kept, dropped = index.records[is_kept], index.records[~is_kept]
    require_every_split(kept, dropped, plan.source, data.require_magnitude)
    size = sum(path.stat().st_size for path in source_files(plan.source))
    summary = f"{plan.source} ({in_gigabytes(size)}) has {len(kept):,} usable records. {drop_summary(dropped)}"
    yield Finding("ok", "data", summary + " ".join(index.notes))
    needs.append((plan.root, _store_bytes(len(kept), data), "the store"))


def _space(needs: Needs, root: Path) -> Iterator[Finding]:
    """Summed for each file system, since the cache and the study may share one."""
    by_disk: dict[int, Needs] = {}
    for need in needs or [(root, 0, "data")]:
        by_disk.setdefault(existing_parent(need[0]).stat().st_dev, []).append(need)
    for on_disk in by_disk.values():
        folder = on_disk[0][0].resolve()
        free, total = free_bytes(folder), sum(size for _, size, _ in on_disk)
        uses = " and ".join(f"{in_gigabytes(size)} for {what}" for _, size, what in on_disk)
        text = f"{folder} has {in_gigabytes(free)} free, and the study needs about {uses}."
        if total > free:
            yield Finding("FAILED", "disk", f"{text} Make room, or use another file system.")
        else:
            yield Finding("ok", "disk", f"{text} DVC's cache would hold the store a second time. Quotas are not seen.")
