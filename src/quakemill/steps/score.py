"""`quakemill evaluate`: one trained model on any data set."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from quakemill.config.schema import Data, Evaluation
from quakemill.data.index import read_index
from quakemill.data.shards import write_shard
from quakemill.data.sources import source_folder
from quakemill.data.splits import assign_splits, drop_summary, given_splits
from quakemill.data.store import Store, find_store, write_store
from quakemill.errors import QuakemillError
from quakemill.evaluation.metrics import Scores
from quakemill.evaluation.predictions import event_keys, predict_records
from quakemill.evaluation.runs import RUN, Run
from quakemill.models.card import Card
from quakemill.models.storage import read_model
from quakemill.references import model_folder


def score_model(reference: str, data: Path, split: str) -> tuple[dict[str, Any], pd.DataFrame]:
    """The metrics, and the predictions that they come from."""
    run = Run(model_folder(reference))
    model = read_model(run.folder, use_gpu=True)
    trained_here = (run.folder / RUN).is_file()  # a folder from `model.save` has the weights alone
    settings = Data.model_validate(run.facts["data"]) if trained_here else Data()
    with _open(data, settings, split, model.card) as store:
        rows = np.flatnonzero(store.metadata["magnitude"].notna()) if split == "all" else store.earthquakes(split)
        if not len(rows):
            raise QuakemillError(_nothing_to_score(data, split, store.dropped))
        predictions = predict_records(model, store, rows)
        dropped = store.dropped
    if predictions["predicted"].isna().all():
        raise QuakemillError(f"{data}: this model needs distances. Add a column path_ep_distance_km.")
    seen: Any = np.intersect1d(event_keys(predictions), run.training_events()) if trained_here else []
    if len(seen):
        print(
            f"Warning: the model was trained on {len(seen)} of these events, which flatters it.",
            file=sys.stderr,
        )
    if len(dropped):
        print(f"Warning: {drop_summary(dropped)}", file=sys.stderr)
    metrics = {
        "model": run.facts["name"] if trained_here else model.card.architecture,
        "run": reference,
        "source": str(data),
        "split": split,
        "data": "simulated" if store.simulated else "recorded",
        "trained_on": "simulated" if model.card.simulated else "recorded",
        **Scores([predictions], Evaluation().bootstrap).summary(),
        "events_seen_in_training": len(seen),
        "dropped": dropped["drop_reason"].value_counts().to_dict(),
    }
    return metrics, predictions


@contextmanager
def _open(data: Path, settings: Data, split: str, card: Card) -> Iterator[Store]:
    """A study's store as it is, or a temporary one with the wanted split of a SeisBench folder."""
    if found := find_store(data):
        yield Store(found)
        return
    index = read_index(data, settings)
    records = index.records
    is_kept = records["drop_reason"] == ""
    if is_kept.any():
        card.require_unit(index.unit, data)
    if (records["split"] != "").any() and not (settings.split.resplit and _is_source(data, settings)):
        records["split"] = given_splits(records)
    elif split != "all":
        assign_splits(records, settings.split, data)
        print(f"Note: {data} is split as in the model's study. `--split all` scores it whole.", file=sys.stderr)
    wanted = records["split"].isin([split, ""]) | (split == "all")
    chosen = records[is_kept & ((records["split"] == split) | (split == "all")) & ~records["is_noise"]]
    if chosen.empty:
        raise QuakemillError(_nothing_to_score(data, split, records[~is_kept]))
    with TemporaryDirectory() as temporary:
        shard, folder = Path(temporary, "shard"), Path(temporary, "store")
        write_shard(data, chosen, settings.trim, shard)
        facts = {"unit": index.unit, "simulated": index.simulated, "notes": index.notes}
        write_store(folder, [shard], records[wanted & ~is_kept], facts)
        yield Store(folder)


def _is_source(data: Path, settings: Data) -> bool:
    return data.resolve() == source_folder(settings.source, Path()).resolve()


def _nothing_to_score(data: Path, split: str, dropped: pd.DataFrame) -> str:
    return (
        f"{data}: has no usable earthquake record in the split '{split}'. {drop_summary(dropped)}"
        "`--split all` scores every usable record."
    )
