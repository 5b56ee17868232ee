"""Give a study that has nothing in `splits/` the memory of the split that its results were made with."""

from pathlib import Path

import pandas as pd

from quakemill.config.schema import Data
from quakemill.data.split_memory import SplitMemory
from quakemill.data.splits import SOURCE_SPLIT
from quakemill.data.store import DESCRIPTION, Store
from quakemill.data.union import remember_splits
from quakemill.evaluation.runs import RUN, Run
from quakemill.layout import DATA, INDEX, SPLIT_MEMORY, STORE
from quakemill.pipeline.engine.plan import Plan
from quakemill.pipeline.engine.receipts import read_stored
from quakemill.pipeline.migrations.index_1 import read_records


def remember_earlier_splits(plan: Plan) -> None:
    """Call this while the old index and store are still in their places."""
    root, index = plan.root, plan.root / INDEX / "records.parquet"
    if not (root / STORE / DESCRIPTION).is_file():
        return
    store = Store(root / STORE)
    if not any((root / SPLIT_MEMORY).glob("data-*")) and (settings := _settings_of(store, root)):
        records = read_records(index) if index.is_file() else store.metadata
        remember_splits(records.assign(**{SOURCE_SPLIT: records["split"]}), settings, root)
    folder = root / "results/classification" / DATA
    if not any((root / SPLIT_MEMORY).glob("classes-*")) and (receipt := read_stored(folder)):
        today = getattr(plan.config, "classification").model_dump()  # noqa: B009 (only Params has the section)
        then = {
            key: receipt.get("settings", {}).get(f"classification.{key}", today[key])
            for key in ("label", "classes", "seed")
        }
        places = pd.read_parquet(folder / "labels.parquet").set_index("record")["place"]
        places = store.metadata["record"].map(places).dropna()
        SplitMemory(root, "classes", then).remember(store.metadata.loc[places.index], places.to_frame("place"))


def _settings_of(store: Store, root: Path) -> Data | None:
    """Return the settings that the store was made with. params.yaml may have changed since, but no run has."""
    runs = (Run(path.parent) for path in root.glob(f"results/**/runs/*/*/{RUN}"))
    own = (run for run in runs if run.facts["data_fingerprint"] == store.fingerprint)
    return next((Data.model_validate(run.facts["data"]) for run in own), None)
