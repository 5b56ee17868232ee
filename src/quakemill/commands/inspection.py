"""`quakemill inspect`: what a study would make of a data set."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from quakemill.config.load import read_section
from quakemill.config.schema import Data
from quakemill.data.duplicates import parted_duplicates
from quakemill.data.filters import filter_measured
from quakemill.data.index import read_index
from quakemill.data.shards import measure
from quakemill.data.sources import find_named, is_named, source_files, source_folder
from quakemill.data.splits import given_splits, leaked_events
from quakemill.errors import QuakemillError

_SAMPLE_RECORDS = 10_000


def inspect_data(data: str, every_waveform: bool = False) -> Iterator[str]:
    """The lines to print. ``data`` is a data set's folder, a SeisBench name, or a study with its own settings."""
    root, settings = Path(), Data(source=data)
    if (Path(data) / "params.yaml").is_file():
        root, settings = Path(data), read_section(Path(data) / "params.yaml", "data", Data)
    folder = source_folder(settings.source, root)
    if is_named(settings.source, root) and not source_files(folder):
        find_named(settings.source)
    if (is_named(settings.source, root) or root != Path()) and not source_files(folder):
        raise QuakemillError(f"{folder}: holds no data yet. Run `snakemake --cores 1 download` in the study.")
    index = read_index(folder, settings.model_copy(update={"require_magnitude": False}))
    records = index.records
    quakes = records[~records["is_noise"]]
    sizes = quakes["magnitude"].dropna()
    labels = {"magnitude": "magnitude", "P": "p_sample", "S": "s_sample", "distance": "distance_km"}
    facts = {
        "Data": f"{folder} ({'simulated' if index.simulated else 'recorded'})",
        "Records": f"{len(records):,}, of which {len(records) - len(quakes):,} are noise",
        "Events": f"{quakes.loc[quakes['event'] != '', 'event'].nunique():,}",
        "Stations": f"{records['station'].str.rsplit('.', n=2).str[0].nunique():,}",
        "Magnitudes": f"{sizes.min():g} to {sizes.max():g}, median {sizes.median():g}" if len(sizes) else "none",
        "Types": _counts(quakes.loc[sizes.index, "magnitude_type"].replace("", "not stated")),
        "Units": _counts(records["unit"]),
        "Rates (Hz)": _counts(records["rate_hz"].round(3)),
        "Components": _counts(records["components"]),
        "Labels": ", ".join(f"{name} ({quakes[column].count():,})" for name, column in labels.items()),
        **_splits(records, settings),
        **_drops(folder, records, settings, every_waveform),
    }
    yield from (f"{name:12}{value}" for name, value in facts.items())
    yield from (f"Note: {note}" for note in index.notes)


def _counts(values: pd.Series) -> str:
    return ", ".join(f"{value} ({count:,})" for value, count in values.value_counts().head(12).items()) or "none"


def _splits(records: pd.DataFrame, settings: Data) -> dict[str, str]:
    if (records["split"] == "").all():
        return {"Split": f"none given; a study splits by {settings.split.by}"}
    split = given_splits(records)
    leak = "none"
    if leaked := leaked_events(records.assign(split=split)):
        leak = (
            f"{len(leaked):,} events are on two sides (such as {', '.join(leaked[:3])}). Set `data.split.resplit: true`"
        )
    elif parted := parted_duplicates(records.assign(split=split)[split != ""]):
        leak = f"{parted} A new study keeps each pair on one side"
    return {"Split": _counts(split.replace("", "in none of the three")), "Leak": leak}


def _drops(folder: Path, records: pd.DataFrame, settings: Data, every_waveform: bool) -> dict[str, str]:
    kept = records[records["drop_reason"] == ""]
    sampled = not every_waveform and len(kept) > _SAMPLE_RECORDS
    measured = measure(
        folder, kept.sample(_SAMPLE_RECORDS, random_state=0).sort_index() if sampled else kept, settings.trim
    )
    filter_measured(measured, settings.filter)
    reasons = pd.concat([records["drop_reason"], measured["drop_reason"]])
    scope = f"{len(measured):,} of {len(kept):,} were read"
    if sampled:
        scope += "; --all reads every one"
    flags = measured["flags"].dropna().str.split().explode()
    return {"Waveforms": scope, "To drop": _counts(reasons[reasons != ""]), "Flagged": _counts(flags)}
