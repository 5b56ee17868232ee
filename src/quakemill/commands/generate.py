"""`quakemill generate`."""

import math
import sys
from pathlib import Path
from typing import Any

from quakemill.errors import QuakemillError
from quakemill.files import new_folder
from quakemill.models.storage import read_model
from quakemill.pipeline.studies.augmentation.generation import write_generated
from quakemill.references import model_folder


def generate(reference: str, magnitude: str | None, count: int, out: Path, seed: int, steps: int) -> None:
    model: Any = read_model(model_folder(reference), use_gpu=True)
    if not model.card.generates or "magnitude" not in model.card.ranges:
        raise QuakemillError(
            f"{reference}: is not a trained generator. "
            "`snakemake augmentation` trains one into results/augmentation/runs/generator/seed-0."
        )
    low, high = trained = model.card.ranges["magnitude"]
    bounds = _bounds(magnitude) if magnitude else trained
    if bounds[0] < low or bounds[1] > high:
        print(f"Warning: the generator has seen magnitudes {low:g} to {high:g} only.", file=sys.stderr)
    with new_folder(out) as staging:
        write_generated(model, bounds, count, seed, steps, staging)
    print(f"{out}: {count:,} generated records of magnitude {bounds[0]:g} to {bounds[1]:g}, in {model.card.unit}.")


def _bounds(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":") if ":" in text else (text, text))
    except ValueError:
        low = high = math.nan
    if not -5 <= low <= high <= 10:
        raise QuakemillError(f"--magnitude {text}: give one magnitude, or LOW:HIGH such as 3:5, between -5 and 10.")
    return low, high
