"""realism: hold the generated records against real ones. The test split takes no part."""

from itertools import pairwise
from typing import Any

import numpy as np

from quakemill.data.batches import Windows
from quakemill.data.splits import stable_hash
from quakemill.data.store import Store
from quakemill.evaluation.predictions import predict_records
from quakemill.evaluation.runs import Run, best_on_dev
from quakemill.files import write_json
from quakemill.layout import STORE
from quakemill.models.settings import AnyWindow
from quakemill.models.storage import read_model
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.studies.augmentation import measures
from quakemill.pipeline.studies.augmentation.windows import GeneratorWindows

_MATCHED, _OFFERED, _QUERIES, _READ_BACK = 150, 3000, 200, 2000


def realism(context: Context) -> None:
    plan = context.plan
    generator, *readers = (Run(plan.path(job)) for job in context.needed("train"))
    real, made = Store(plan.root / STORE), Store(plan.path(context.needed("generate")[0]) / "store")
    options = generator.facts["options"]
    lead = min(options["p_sample"], 300)
    window = plan.config.window.of_length(min(options["samples"] - options["p_sample"], 2700) + lead)
    arrays, ranges = _by_magnitude(GeneratorWindows(real, window, lead), GeneratorWindows(made, window, lead))

    reader = best_on_dev(readers)
    read = predict_records(read_model(reader.folder, use_gpu=True), made, _evenly(made.rows("train"), _READ_BACK))
    arrays |= {"asked": read["magnitude"].to_numpy(), "read": read["predicted"].to_numpy()}
    error = arrays["read"] - arrays["asked"]
    read_back = {"mae": np.abs(error).mean(), "bias": error.mean(), "dev_mae": reader.dev_mae}
    read_back["slope"] = np.polyfit(arrays["asked"], arrays["read"], 1)[0] if np.ptp(arrays["asked"]) else np.nan

    arrays |= _nearest(real, made, window.of_length(min(window.samples - lead, measures.COMPARED_SAMPLES)))
    copies = {
        name: {
            "records": len(values),
            "median": np.median(values),
            "highest": values.max(),
            "above": int((values > measures.COPY_CORRELATION).sum()),
        }
        for name in ("generated", "dev")
        if len(values := arrays[f"nearest_{name}"])
    }
    np.savez_compressed(context.out / measures.ARRAYS, **arrays)
    summary = {"count": len(made.metadata), "lead": lead, "ranges": ranges, "read_back": read_back, "copies": copies}
    write_json(context.out / measures.SUMMARY, summary)


def _evenly(rows: np.ndarray, most: int) -> np.ndarray:
    return rows[np.linspace(0, len(rows) - 1, min(len(rows), most)).astype(int)]


def _by_magnitude(real: Windows, made: Windows) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """In each range: real records, and records of like magnitudes from other real events and from the generator."""
    rows = real.usable("train")
    real_sizes, made_sizes = (windows.store.metadata["magnitude"].to_numpy() for windows in (real, made))
    in_first_half = stable_hash(real.store.metadata["event"].iloc[rows]) % 2 == 0
    arrays: dict[str, Any] = {}
    ranges: list[dict[str, Any]] = []
    for low, high in pairwise(measures.magnitude_edges(real_sizes[rows])):
        first, other, generated = (
            _evenly(offered[(sizes[offered] >= low) & (sizes[offered] < high)], _OFFERED)
            for offered, sizes in (
                (rows[in_first_half], real_sizes),
                (rows[~in_first_half], real_sizes),
                (made.usable("train"), made_sizes),
            )
        )
        first = _evenly(first, min(_MATCHED, (len(other) + 1) // 2, (len(generated) + 1) // 2))
        if not len(first):
            continue
        other = other[measures.match_magnitudes(real_sizes[first], real_sizes[other])]
        generated = generated[measures.match_magnitudes(real_sizes[first], made_sizes[generated])]
        batches = {"real": real.protocol(first), "other": real.protocol(other), "generated": made.protocol(generated)}
        spectra = {name: measures.spectra(batch.windows) for name, batch in batches.items()}
        for name in ("real", "generated"):
            batch, key = batches[name], f"{name}_{len(ranges)}"
            arrays |= {f"spectra_{key}": spectra[name], f"envelopes_{key}": measures.envelopes(batch.windows)}
            shown = [0, len(first) // 2]  # chosen by their place, not by their looks
            arrays |= {f"windows_{key}": batch.windows[shown], f"magnitudes_{key}": batch.magnitude[shown]}
        ranges.append(
            {
                "magnitudes": [real_sizes[first].min(), real_sizes[first].max()],
                "records": len(first),
                "distance_db": measures.spectral_distance(spectra["real"], spectra["generated"]),
                "floor_db": measures.spectral_distance(spectra["real"], spectra["other"]),
            }
        )
    return arrays, ranges


def _nearest(real: Store, made: Store, window: AnyWindow) -> dict[str, np.ndarray]:
    """Against every training record. Dev records, which cannot be copies, show what nature alone gives."""
    longer = window.of_length(window.samples + 2 * measures.LAG_SAMPLES)
    generated, dev = (
        GeneratorWindows(store, longer, measures.LAG_SAMPLES)
        .protocol(_evenly(store.earthquakes(split), _QUERIES))
        .windows
        for store, split in ((made, "train"), (real, "dev"))
    )
    library, rows = GeneratorWindows(real, window, 0), real.earthquakes("train")
    batches = (batch.windows for batch in library.scan(rows, size=512))
    best, which = measures.nearest_correlations(np.concatenate([generated, dev]), batches)
    closest = best[: len(generated)].argmax()
    pair = [
        generated[closest, :, measures.LAG_SAMPLES : -measures.LAG_SAMPLES],
        *library.protocol(rows[which[[closest]]]).windows,
    ]
    return {
        "nearest_generated": best[: len(generated)],
        "nearest_dev": best[len(generated) :],
        "closest": np.stack(pair),
    }
