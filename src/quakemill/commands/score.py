"""`quakemill evaluate`: one trained model on any data set."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from quakemill.config.load import read_section
from quakemill.config.schema import Data, Evaluation, Filter
from quakemill.data.index import read_index
from quakemill.data.sources import source_folder
from quakemill.data.splits import assign_splits, drop_summary, given_splits
from quakemill.data.store import Store, find_store, write_small_store
from quakemill.errors import QuakemillError
from quakemill.evaluation.bootstrap import Bootstrap
from quakemill.evaluation.classes import ClassScores
from quakemill.evaluation.leaderboard import summarise
from quakemill.evaluation.metrics import Scores, coverage_by_magnitude
from quakemill.evaluation.picking import PickScores, has_pick_labels, predict_picks
from quakemill.evaluation.predictions import event_keys, predict_records
from quakemill.evaluation.runs import RUN, Run
from quakemill.models.architectures.published import UNKNOWN_EVENTS
from quakemill.models.card import Card
from quakemill.models.storage import Estimator, read_model
from quakemill.pipeline.studies.classification.labels import read_labels
from quakemill.pipeline.studies.classification.windows import ClassWindows, predict_classes
from quakemill.references import model_folder

Tables = dict[type[Bootstrap], pd.DataFrame]


def score_model(reference: str, data: Path, split: str) -> tuple[dict[str, Any], pd.DataFrame]:
    """The metrics for whichever labels the data has, and the rows that they come from."""
    run = Run(model_folder(reference))
    model = read_model(run.folder, use_gpu=True)
    trained_here = (run.folder / RUN).is_file()  # a folder from `model.save` has no run.json
    settings = Data.model_validate(run.facts["data"]) if trained_here else Data()
    if model.card.generates:
        raise QuakemillError(f"{reference}: is a generator, which has no score. Use it with `quakemill generate`.")
    needs = {
        "require_magnitude": not (model.card.picks or model.card.classifies),
        "keep_unlabelled": model.card.classifies,
    }
    settings = settings.model_copy(update=needs)
    if not _is_source(data, settings):  # the study's column names and filters were meant for its own data
        settings = settings.model_copy(update={"columns": {}, "filter": Filter(), "keep_magnitude_types": ()})
    with _open(data, settings, split, model.card) as store:
        rows = np.arange(len(store.metadata)) if split == "all" else store.rows(split)
        tables = (_classify if model.card.classifies else _predict)(model, store, rows, data, settings)
        if not tables:
            raise QuakemillError(_nothing_to_score(data, split, store.dropped))
        records, dropped = store.metadata.iloc[rows], store.dropped
    seen: Any = np.intersect1d(event_keys(records), run.training_events()) if model.training_events else []
    if len(seen):
        _warn(f"the model was trained on {len(seen)} of these events, which flatters it.")
    if model.card.published:
        _warn(f"{model.card.published}: {UNKNOWN_EVENTS}, so it may have seen these.")
    if len(dropped):
        _warn(drop_summary(dropped))
    metrics = {
        "model": run.facts["name"] if trained_here else model.card.published or model.card.architecture,
        "run": reference,
        "source": str(data),
        "split": split,
        "data": "simulated" if store.simulated else "recorded",
        "trained_on": "simulated" if model.card.simulated else "recorded",
        **summarise([kind([table], Evaluation().bootstrap) for kind, table in tables.items()]),
        "events_seen_in_training": None if model.card.published and not len(seen) else len(seen),
        "dropped": dropped["drop_reason"].value_counts().to_dict(),
    }
    if Scores in tables:
        bins = coverage_by_magnitude([tables[Scores]], Evaluation().bootstrap)
        metrics["coverage_by_magnitude"] = bins.to_dict("records")
    return metrics, reduce(lambda left, right: left.merge(right, "outer"), tables.values())


def _warn(text: str) -> None:
    print(f"Warning: {text}", file=sys.stderr)


def _classify(model: Estimator, store: Store, rows: np.ndarray, data: Path, settings: Data) -> Tables:
    card, source = model.card, data
    if card.label is None:
        raise QuakemillError(f"{card.architecture}: was not trained in a study, so nothing names its classes.")
    if (data / "params.yaml").is_file():  # a study's store keeps no classes, so they come from its source
        settings = read_section(data / "params.yaml", "data", Data)
        source = source_folder(settings.source, data)
    labels = read_labels(source, settings, store, card.label, card.classes, card.window.samples, data)
    labels["split"] = np.where(labels.index.isin(rows) & (labels["drop_reason"] == ""), "test", "")
    if summary := drop_summary(labels.iloc[rows].query("drop_reason != ''")):
        _warn(summary)
    windows = ClassWindows(store, card.window, labels, card.classes)
    return {ClassScores: predict_classes(model, windows, kept)} if len(kept := windows.usable("test")) else {}


def _predict(model: Estimator, store: Store, rows: np.ndarray, data: Path, settings: Data) -> Tables:
    tables: Tables = {}
    records = store.metadata.iloc[rows]
    if model.card.picks and has_pick_labels(records):
        tables[PickScores] = predict_picks(model, store, rows)
    if model.card.gives_magnitude and (sized := records["magnitude"].notna()).any():
        try:
            model.card.require_unit(store.unit, data)
        except QuakemillError as error:
            if not tables:
                raise
            _warn(str(error))
            return tables
        tables[Scores] = predict_records(model, store, rows[sized], temporal=True)
        if tables[Scores]["predicted"].isna().all():
            raise QuakemillError(f"{data}: this model needs distances. Add a column path_ep_distance_km.")
    return tables


@contextmanager
def _open(data: Path, settings: Data, split: str, card: Card) -> Iterator[Store]:
    """A study's store as it is, or a temporary one with the wanted split of a SeisBench folder."""
    if found := find_store(data):
        yield Store(found)
        return
    index = read_index(data, settings)
    records = index.records
    is_kept = records["drop_reason"] == ""
    if is_kept.any() and not (card.picks or card.classifies):
        card.require_unit(index.unit, data)
    if (records["split"] != "").any() and not (settings.split.resplit and _is_source(data, settings)):
        records["split"] = given_splits(records)
    elif split != "all":
        assign_splits(records, settings.split, data)
        print(f"Note: {data} is split as in the model's study. `--split all` scores it whole.", file=sys.stderr)
    wanted = records["split"].isin([split, ""]) | (split == "all")
    chosen = records[is_kept & ((records["split"] == split) | (split == "all"))]
    if chosen.empty:
        raise QuakemillError(_nothing_to_score(data, split, records[~is_kept]))
    with TemporaryDirectory() as temporary:
        yield write_small_store(
            Path(temporary), data, index, records.index.isin(chosen.index) | (wanted & ~is_kept), settings
        )


def _is_source(data: Path, settings: Data) -> bool:
    return data.resolve() == source_folder(settings.source, Path()).resolve()


def _nothing_to_score(data: Path, split: str, dropped: pd.DataFrame) -> str:
    return (
        f"{data}: has no record with a label for this model in the split '{split}'. {drop_summary(dropped)}"
        "`--split all` scores every usable record."
    )
