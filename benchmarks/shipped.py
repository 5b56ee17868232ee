"""The shipped weights on recorded data, beside those before them and published pickers.

Usage: python benchmarks/shipped.py DATA
"""

import sys
import tempfile
import warnings
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import ridgecrest_set
from study_tables import REGIONS
from tables import number, show, with_interval

from quakemill import load_model
from quakemill.archive.settings import ArchiveOptions
from quakemill.catalog.network_magnitudes import has_flag
from quakemill.commands.catalog import catalog
from quakemill.commands.jobs import run_step
from quakemill.commands.score import score_model
from quakemill.config.schema import Data
from quakemill.data.batches import Windows
from quakemill.data.geography import distance_km
from quakemill.data.index import read_index
from quakemill.data.store import Store, write_small_store
from quakemill.evaluation.picking import PickScores, with_thresholds
from quakemill.inference.magnitudes import BEYOND, MAY_BE_FAR
from quakemill.models.settings import Window
from quakemill.pipeline.params import make_plan
from quakemill.tables.fields import seconds

WITH_POLARITIES = ("corinth", "sumatra", "antilles")
SHIPPED = ("builtin:millnet", "builtin:millnet-3")
PICKERS = {f"`{name}`": name for name in SHIPPED}
PICKERS["PhaseNet, RoSE's weights"] = "seisbench:PhaseNet/{data}/rivals/phasenet_rose@highpass=1"
RIVALS_THRESHOLD = 0.3  # at which the published figures of other pickers stand
RANGE_FLAGS = [*BEYOND, MAY_BE_FAR, "magnitude_out_of_range", "amplitude_out_of_range"]
MESETAS = 3.44, -74.17
MOST_CONFIDENT = 0.6
scored = cache(score_model)
Rows = Iterator[dict[str, object]]


def pick_scores(model: str, data: Path, threshold: float | None = None) -> dict[str, object]:
    """Return a row of the table, at the model's own thresholds or at one for both phases."""

    def rows(place: Path, split: str) -> pd.DataFrame:
        table = scored(model, place, split)[1].dropna(subset="P_threshold")
        return with_thresholds(table, dict.fromkeys("PS", threshold)) if threshold else table

    def f1(place: Path, split: str = "all") -> pd.Series:
        return PickScores([rows(place, split)], 0).by_seed.loc[0, ["p_f1", "s_f1"]]

    regions = pd.DataFrame({region: f1(data / "regions" / region) for region in REGIONS})
    noise = rows(data / "regions/noise", "all")
    false = sum((noise[f"{ph}_probabilities"].explode() >= noise[f"{ph}_threshold"].iloc[0]).sum() for ph in "PS")
    return {f"`{place}`": "{:.2f} / {:.2f}".format(*pair) for place, pair in regions.items()} | {
        "their mean": "{:.3f} / {:.3f}".format(*regions.mean(axis=1)),
        "Weiyuan test": "{:.2f} / {:.2f}".format(*f1(data / "weiyuan", "test")),
        "picks on `noise`": false,
    }


def picks(data: Path) -> Rows:
    for name, reference in PICKERS.items():
        yield {"P / S F1 at 0.1 s": name} | pick_scores(reference.format(data=data), data)
    yield {"P / S F1 at 0.1 s": f"`{SHIPPED[0]}` at {RIVALS_THRESHOLD}"} | pick_scores(
        SHIPPED[0], data, RIVALS_THRESHOLD
    )


def sparse_network(data: Path, work: Path) -> Rows:
    """`quakemill catalog` at Mesetas with each picker. It has no bulletin, but its sequence lies within 15 km."""
    folder = data / "mesetas"
    for place, (name, reference) in enumerate(PICKERS.items()):
        options = ArchiveOptions(inventory=(str(folder / "stations.xml"),), picker=reference.format(data=data))
        catalog([folder / "waveforms"], options, out := work / f"mesetas-{place}")
        row: dict[str, object] = {"the picker": name}
        for kind in ("events", "candidates"):
            found = pd.read_csv(out / f"{kind}.csv")
            is_near = distance_km(found["latitude"], found["longitude"], *MESETAS) <= 15
            row |= {f"{kind} within 15 km": is_near.sum(), f"{kind} elsewhere": (~is_near).sum()}
        yield row


def baselines(data: Path, study: Path) -> dict[str, str]:
    """Fitted to Weiyuan's training split."""
    study.mkdir()
    plan = make_plan({"data": {"source": str(data / "weiyuan")}, "models": {"magnet": {}}}, study)
    for step in ("download", "preprocess", "baseline/amplitude_distance", "baseline/mean"):
        run_step(plan, step)
    return {name: str(study / "results/runs" / name / "seed-0") for name in ("amplitude_distance", "mean")}


def magnitudes(data: Path, work: Path) -> Rows:
    ridgecrest_set.main(data / "ridgecrest", work / "ridgecrest")
    places = {
        "Weiyuan test": (data / "weiyuan", "test"),
        "Ridgecrest": (work / "ridgecrest", "all"),
        "`antilles`": (data / "regions/antilles", "all"),
    }
    models = {name: name for name in SHIPPED} | baselines(data, work / "baselines")
    for name, place in places.items():
        for label, model in models.items():
            scores = pd.Series(scored(model, *place)[0])
            yield {
                "data": name,
                "model": f"`{label}`",
                "MAE": with_interval(scores, "mae"),
                "event MAE": number(scores["event_mae"]),
                "bias": number(scores["bias"], "+.2f"),
                "share within 90% intervals": number(scores["coverage90"]),
            }


def open_set(source: Path, split: str, folder: Path) -> Store:
    settings = Data(require_magnitude=False, trim={"before_p_s": 60, "after_p_s": 60})
    index = read_index(source, settings)
    return write_small_store(folder, source, index, (index.records["split"] == split) | (split == "all"), settings)


def as_predict_gives(reference: str, store: Store) -> Iterator[dict[str, object]]:
    """Each record goes alone through `predict`. Its P is the pick nearest to the label, within a second."""
    model = load_model(reference)
    for row, record in store.metadata.iterrows():
        header = {"station": "A", "sampling_rate": 100}
        traces = zip("ZNE", store.waveform(row), strict=True)
        stream = obspy.Stream([obspy.Trace(data, header | {"channel": f"HH{name}"}) for name, data in traces])
        with warnings.catch_warnings(action="ignore"):
            table = model.classify(stream, unit="m/s").table.query("phase == 'P'").dropna(subset="magnitude")
        miss = (seconds(table["time"]) - record["p_sample"] / 100).abs()
        if (miss <= 1).any():
            pick = table.loc[miss.idxmin()]
            yield {"error": pick["magnitude"] - record["magnitude"], "flags": pick["flags"]}


def flags(stores: dict[str, Store]) -> Rows:
    for name, store in stores.items():
        for model in SHIPPED:
            found = pd.DataFrame(as_predict_gives(model, store))
            flagged = has_flag(found["flags"], RANGE_FLAGS)
            yield {
                "data": name,
                "model": f"`{model}`",
                "records": len(store.metadata),
                "with a magnitude": len(found),
                "with a range flag": flagged.sum(),
                "without one, and more than a unit off": (~flagged & (found["error"].abs() > 1)).sum(),
            }


def first_swing(vertical: np.ndarray, p: int) -> float:
    """The plain rule: the sign of the first sample beyond three times the noise, times the onset's height over it."""
    quiet = vertical[max(p - 100, 0) : p - 5]
    onset = (vertical[p - 5 : p + 30] - quiet.mean()) / quiet.std()
    height = np.abs(onset).max()
    return float(np.sign(onset[np.argmax(np.abs(onset) >= min(3, height))]) * height)


def balanced_accuracy(lean: pd.Series, labels: pd.Series) -> float:
    return float((np.sign(lean) == labels[lean.index]).groupby(labels).mean().mean())


def polarities(stores: dict[str, Store]) -> Rows:
    """Both read the same windows, at the labelled P."""
    model, parts = load_model(SHIPPED[0]), {}
    for name, store in stores.items():
        batch = Windows(store, Window()).protocol(np.flatnonzero(store.metadata["polarity"].notna()))
        rule = [first_swing(window[0], round(p)) for window, p in zip(batch.windows, batch.p_sample, strict=True)]
        ours = model.up_probability(batch.windows, batch.p_sample).astype(float) - 0.5
        parts[name] = pd.DataFrame({"label": batch.polarity, "MillNet": ours, "first swing": rule})
    for name, part in (parts | {"all": pd.concat(parts.values(), ignore_index=True)}).items():
        row = {"balanced accuracy": name, "records": len(part)}
        for method in ("MillNet", "first swing"):
            surest = part[method][part[method].abs().nlargest(round(MOST_CONFIDENT * len(part))).index]
            row[f"{method}, its surest 60%"] = f"{balanced_accuracy(surest, part['label']):.2f}"
            row[f"{method}, all"] = f"{balanced_accuracy(part[method], part['label']):.2f}"
        yield row


def main(data: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        show("shipped-picks", picks(data))
        show("shipped-mesetas", list(sparse_network(data, work)))
        show("shipped-magnitudes", magnitudes(data, work))
        regions = {f"`{name}`": open_set(data / "regions" / name, "all", work / name) for name in WITH_POLARITIES}
        show("shipped-polarities", polarities(regions))
        weiyuan = open_set(data / "weiyuan", "test", work / "weiyuan")
        show("shipped-flags", flags({"`antilles`": regions["`antilles`"], "Weiyuan test": weiyuan}))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
