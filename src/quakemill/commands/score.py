"""Score trained models on any data set."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from quakemill.config.load import read_section
from quakemill.config.schema import Data, Evaluation, Filter
from quakemill.data.index import read_index
from quakemill.data.sources import source_folder
from quakemill.data.splits import assign_splits, drop_summary, given_splits
from quakemill.data.store import Store, find_store, write_small_store
from quakemill.data.union import split_memory
from quakemill.errors import QuakemillError
from quakemill.evaluation.bootstrap import Bootstrap
from quakemill.evaluation.classes import ClassScores
from quakemill.evaluation.leaderboard import summarise
from quakemill.evaluation.metrics import Scores, coverage_by_magnitude
from quakemill.evaluation.picking import PickScores, has_pick_labels, predict_picks, scored_samples
from quakemill.evaluation.predictions import predict_records
from quakemill.evaluation.runs import RUN, Run
from quakemill.evaluation.training_events import was_trained_on
from quakemill.layout import INDEX
from quakemill.models.architectures.published import UNKNOWN_EVENTS
from quakemill.models.card import Card
from quakemill.models.storage import Estimator, read_model
from quakemill.pipeline.migrations.index_1 import read_records
from quakemill.pipeline.studies.classification.labels import read_labels
from quakemill.pipeline.studies.classification.windows import ClassWindows, predict_classes
from quakemill.references import model_folder
from quakemill.signal.constants import USUAL_WINDOW

Tables = dict[type[Bootstrap], pd.DataFrame]


class Scored(NamedTuple):
    run: Run
    metrics: dict[str, Any]
    scores: list[Bootstrap]
    rows: pd.DataFrame  # the predictions that the metrics come from
    new_to_it: Tables  # those of events that it was not trained on
    months: pd.Series  # of each record, by its name


def score_model(reference: str, data: Path, split: str) -> tuple[dict[str, Any], pd.DataFrame]:
    """Return one model's metrics for whichever labels the data has, and the rows that they come from."""
    (scored,) = score_models([reference], data, split)
    return scored.metrics, scored.rows


def score_models(references: list[str], data: Path, split: str | None) -> list[Scored]:
    """Score the models on the same records. With several, events that one was trained on are left out.

    Without a ``split``, it is test, but several models are compared on all of a data set from outside their study.
    """
    runs = [Run(model_folder(reference), reference=reference) for reference in references]
    models = [read_model(run.folder, use_gpu=True, reference=run.reference) for run in runs]
    cards = [model.card for model in models]
    if generators := [reference for reference, card in zip(references, cards, strict=True) if card.generates]:
        raise QuakemillError(f"{generators[0]}: is a generator, which has no score. Use it with `quakemill generate`.")
    if len({(card.classifies, card.label, card.classes) for card in cards}) > 1:
        raise QuakemillError("a classifier compares only with others of the same classes. Score it by itself.")
    settings = _data_settings(runs, cards, data)
    is_foreign = not (find_store(data) or _is_source(data, settings))
    split = split or ("all" if len(runs) > 1 and is_foreign else "test")
    with _open(data, settings, split, cards) as (store, times):
        rows = np.arange(len(store.metadata)) if split == "all" else store.rows(split)
        records = store.metadata.iloc[rows]
        seen = [was_trained_on(store.metadata, run.training_events())[rows] for run in runs]
        left_out = np.any(seen, 0) & (len(runs) > 1)
        if len(rows) and left_out.all():
            raise QuakemillError(
                f"{data}: every event of the split '{split}' was in the training of one of the models."
            )
        shared = {
            "source": str(data),
            "split": split,
            "data": "simulated" if store.simulated else "recorded",
            "dropped": store.dropped["drop_reason"].value_counts().to_dict(),
            "events_left_out": records.loc[left_out, "event"].nunique(),
        }
        samples = max((scored_samples(card) for card in cards if card.picks), default=None)
        months, scored = pd.to_datetime(times, unit="s").dt.strftime("%Y-%m"), []
        for run, model, own in zip(runs, models, seen, strict=True):
            if model.card.classifies:
                tables = _classify(model, store, rows[~left_out], data, settings)
            else:
                tables = _predict(model, store, rows[~left_out], data, samples)
            if not tables:
                raise QuakemillError(_nothing_to_score(data, split, store.dropped))
            scored.append(_scored(run, model.card, tables, records[own & ~left_out], shared, months))
        if len(store.dropped):
            _warn(drop_summary(store.dropped))
    return scored


def _data_settings(runs: list[Run], cards: list[Card], data: Path) -> Data:
    """Return the settings of the first model's study, as far as they apply to ``data``."""
    from_studies = (run for run in runs if (run.folder / RUN).is_file())  # `model.save` writes no run.json
    settings = next((Data.model_validate(run.facts["data"]) for run in from_studies), Data())
    longest = max(USUAL_WINDOW if card.published else card.window.samples for card in cards)
    trim = max(settings.trim, Data().for_windows_of(longest).trim, key=lambda trim: trim.after_p_s)
    needs: dict[str, Any] = {
        "require_magnitude": not all(card.picks or card.classifies for card in cards),
        "keep_unlabelled": cards[0].classifies,
    }
    settings = settings.model_copy(update=needs | {"trim": trim})
    if _is_source(data, settings):
        return settings
    # The study's column names and filters were meant for its own data.
    return settings.model_copy(update={"columns": {}, "filter": Filter(), "keep_magnitude_types": ()})


def _scored(
    run: Run, card: Card, tables: Tables, seen: pd.DataFrame, shared: dict[str, Any], months: pd.Series
) -> Scored:
    """Sum up a model's ``tables``. ``seen`` has those of their records whose events it was trained on."""
    if events := seen["event"].nunique():
        _warn(f"the model was trained on {events} of these events, which flatters it.")
    if card.published:
        _warn(f"{card.published}: {UNKNOWN_EVENTS}, so it may have seen these.")
    # These very weights are judged, and not their recipe, so the luck of a seed has no part in a verdict.
    scores = [kind([table], Evaluation().bootstrap, seeded=False) for kind, table in tables.items()]
    metrics = {
        "model": run.facts["name"] if (run.folder / RUN).is_file() else card.published or card.architecture,
        "run": run.reference,
        **shared,
        "trained_on": "simulated" if card.simulated else "recorded",
        **summarise(scores),
        "events_seen_in_training": None if card.published and not events else events,
    }
    if Scores in tables:
        bins = coverage_by_magnitude([tables[Scores]], Evaluation().bootstrap)
        metrics["coverage_by_magnitude"] = bins.to_dict("records")
    new = {kind: table[~table["record"].isin(seen["record"])] for kind, table in tables.items()}
    rows = reduce(lambda left, right: left.merge(right, "outer"), tables.values())
    return Scored(run, metrics, scores, rows, {kind: table for kind, table in new.items() if len(table)}, months)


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


def _predict(model: Estimator, store: Store, rows: np.ndarray, data: Path, samples: int | None) -> Tables:
    tables: Tables = {}
    records = store.metadata.iloc[rows]
    if model.card.picks and has_pick_labels(records):
        tables[PickScores] = predict_picks(model, store, rows, samples)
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
def _open(data: Path, settings: Data, split: str, cards: list[Card]) -> Iterator[tuple[Store, pd.Series]]:
    """Yield a study's store, or a temporary one with a split of a SeisBench folder, and the records' times."""
    if found := find_store(data):
        listed = found.parent / INDEX.name / "records.parquet"
        yield Store(found), _times(read_records(listed)) if listed.is_file() else pd.Series(dtype=float)
        return
    index = read_index(data, settings)
    records = index.records
    is_kept = records["drop_reason"] == ""
    for card in (card for card in cards if is_kept.any() and not (card.picks or card.classifies)):
        card.require_unit(index.unit, data)
    if split != "all" and _is_source(data, settings):
        assign_splits(records, settings.split, data, split_memory(Path(), settings, settings.name))
    elif (records["split"] != "").any():
        records["split"] = given_splits(records)
    elif split != "all":
        assign_splits(records, settings.split, data)
        print(f"Note: {data} is split as in the model's study. `--split all` scores it whole.", file=sys.stderr)
    wanted = records["split"].isin([split, ""]) | (split == "all")
    chosen = records[is_kept & ((records["split"] == split) | (split == "all"))]
    if chosen.empty:
        raise QuakemillError(_nothing_to_score(data, split, records[~is_kept]))
    with TemporaryDirectory() as temporary:
        listed_rows = records.index.isin(chosen.index) | (wanted & ~is_kept)
        yield write_small_store(Path(temporary), data, index, listed_rows, settings), _times(chosen)


def _times(records: pd.DataFrame) -> pd.Series:
    """Return the seconds since 1970 of an index's records, by their names."""
    return records["origin_s"].fillna(records["start_s"]).set_axis(records["record"])


def _is_source(data: Path, settings: Data) -> bool:
    return data.resolve() == source_folder(settings.source, Path()).resolve()


def _nothing_to_score(data: Path, split: str, dropped: pd.DataFrame) -> str:
    return (
        f"{data}: has no record with a label for this model in the split '{split}'. {drop_summary(dropped)}"
        "`--split all` scores every usable record."
    )
