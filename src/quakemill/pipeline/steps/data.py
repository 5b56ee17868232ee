"""preprocess: from a source to a store."""

import logging
import shutil
from pathlib import Path

import pandas as pd

from quakemill.config.schema import Data
from quakemill.data.download import download_named
from quakemill.data.earlier_shards import EarlierShards, set_aside
from quakemill.data.index import read_index
from quakemill.data.shards import Reuse, write_shard
from quakemill.data.sources import is_named, source_folder
from quakemill.data.splits import EARLIER_RANK, SOURCE_SPLIT, drop_summary, given_splits, require_every_split
from quakemill.data.store import Store, write_small_store, write_store
from quakemill.data.union import build_union, remember_splits, source_folders
from quakemill.errors import QuakemillError
from quakemill.files import file_digest, read_json, write_json
from quakemill.layout import INDEX, PRIVATE, STORE
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.migrations.index_1 import read_records
from quakemill.pipeline.migrations.splits_1 import remember_earlier_splits
from quakemill.pipeline.steps.inputs import CHOOSES_AMPLITUDE, other_sources

logger = logging.getLogger(__name__)
_KEPT, _DROPPED, _FACTS = "records.parquet", "dropped.parquet", "facts.json"
_EARLIER_SHARDS = PRIVATE / "earlier_shards"


def index(context: Context) -> None:
    plan, data = context.plan, context.plan.config.data
    for other in data.others.values():
        if is_named(other.source, plan.root):
            download_named(other.source)
    remember_earlier_splits(plan)
    found = build_union(source_folders(data, plan.root), data, plan.root)
    if data.others:  # so that other waveforms under the same metadata make new shards
        sources = {role: source.digest for role, source in other_sources(plan, context.job).items()}
        write_json(context.out / "others.json", sources)
    is_kept = found.records["drop_reason"] == ""
    kept, dropped = found.records[is_kept], found.records[~is_kept]
    require_every_split(kept, dropped, context.plan.source, context.plan.config.data.require_magnitude)
    remember_splits(kept, data, plan.root)
    kept, dropped = (part.drop(columns=[SOURCE_SPLIT, EARLIER_RANK]) for part in (kept, dropped))
    kept.to_parquet(context.out / _KEPT, index=False, row_group_size=50_000)
    dropped.to_parquet(context.out / _DROPPED, index=False)
    earlier_facts = plan.root / INDEX / _FACTS
    chooses = read_json(earlier_facts).get(CHOOSES_AMPLITUDE, False) if earlier_facts.is_file() else True
    facts = {"unit": found.unit, "simulated": found.simulated, "notes": found.notes, CHOOSES_AMPLITUDE: chooses}
    write_json(context.out / _FACTS, facts)
    before = plan.root / INDEX / _KEPT
    if before.is_file() and file_digest(before) != file_digest(context.out / _KEPT):
        set_aside([plan.path(job) for job in plan.jobs.values() if job.kind == "shard"], plan.root / _EARLIER_SHARDS)


def shard(context: Context) -> None:
    data, number = context.plan.config.data, context.job.number
    records = read_records(context.plan.root / INDEX / _KEPT)
    first, last = (len(records) * n // data.shards for n in (number, number + 1))
    source = source_folders(data, context.plan.root) if data.others else context.plan.source
    earlier = EarlierShards(context.plan.root / _EARLIER_SHARDS)
    reuse = Reuse(context.plan.code(context.job), earlier.find)
    write_shard(source, records.iloc[first:last], data.trim, context.out, reuse)
    if earlier.copied:
        logger.info(f"{context.job.name}: {earlier.copied:,} of {last - first:,} records were preprocessed before.")


def store(context: Context) -> str:
    listed: Path = context.plan.root / INDEX
    shards = [context.plan.path(job) for job in context.needed("shard")]
    data = context.plan.config.data
    filters = {data.name: data.filter} | {name: other.filter for name, other in data.others.items()}
    write_store(
        context.out,
        shards,
        pd.read_parquet(listed / _DROPPED),
        read_json(listed / _FACTS),
        filters if data.others else data.filter,
    )
    shutil.rmtree(context.plan.root / _EARLIER_SHARDS, ignore_errors=True)
    made = Store(context.out)
    require_every_split(made.metadata, made.dropped, context.plan.source, context.plan.config.data.require_magnitude)
    kind = "simulated records" if made.simulated else "records"
    logger.info(" ".join([f"{len(made.metadata):,} {kind} in {made.unit}.", *made.notes]))
    if len(made.dropped):
        logger.info(f"{drop_summary(made.dropped)}They are listed in {STORE / _DROPPED}.")
    return made.fingerprint


def test_set(context: Context) -> str:
    """A store for one of `evaluation.test_sets`."""
    plan, name = context.plan, context.job.wildcards["name"]
    given = plan.config.evaluation.test_sets[name]
    if is_named(given.source, plan.root):
        download_named(given.source)
    source = source_folder(given.source, plan.root)
    settings = Data(columns=given.columns, filter=given.filter, trim=plan.config.data.trim, require_magnitude=False)
    found = read_index(source, settings)
    wanted = (given_splits(found.records) == given.split) | (given.split == "all")
    dropped = found.records[wanted & (found.records["drop_reason"] != "")]
    made = write_small_store(context.out, source, found, wanted, settings) if wanted.sum() > len(dropped) else None
    if made is None or made.metadata.empty:
        reasons = drop_summary(made.dropped if made else dropped)
        raise QuakemillError(
            f"{source}: has no usable record in the split '{given.split}'. {reasons}"
            f"Change `evaluation.test_sets.{name}`."
        )
    logger.info(f"{name}: {len(made.metadata):,} records in {made.unit}. {drop_summary(made.dropped)}")
    return made.fingerprint
