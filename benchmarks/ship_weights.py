"""Make a run of the `shipped` preset into `builtin:millnet`: `python benchmarks/ship_weights.py RUN DATA`.

The weights stay as they are. Only the card's thresholds and intervals are set, from the recorded data in DATA.
"""

import sys
import tempfile
from pathlib import Path
from statistics import median_low

import pandas as pd
import ridgecrest_set

from quakemill import load_model
from quakemill.commands.score import score_model
from quakemill.evaluation.calibration import fit_calibration
from quakemill.evaluation.picking import PHASES, THRESHOLDS, PickScores, with_thresholds
from quakemill.models.registry import SHIPPED_FOLDER

DEV_REGIONS = ("longmenshan", "stead-sample", "corinth")
CHOSEN_ON = (
    "Trained on simulated records alone. "
    f"The design and the thresholds were chosen on Weiyuan's dev split and on {', '.join(DEV_REGIONS)}. "
    "The intervals are from Weiyuan's dev split and the Ridgecrest events that are not scored."
)
NEARLY_BEST = 0.01  # in F1


def best_thresholds(tables: list[pd.DataFrame]) -> dict[str, float]:
    """The middle of those that are nearly the best. F1 is so flat there that its very top is luck."""
    scores = pd.DataFrame(
        {
            threshold: pd.concat(
                PickScores([with_thresholds(table, dict.fromkeys(PHASES, threshold))], 0).by_seed for table in tables
            ).mean()
            for threshold in THRESHOLDS
        }
    )
    f1 = {phase: scores.loc[f"{phase.lower()}_f1"] for phase in PHASES}
    return {phase: float(median_low(own.index[own >= own.max() - NEARLY_BEST])) for phase, own in f1.items()}


def main(run: Path, data: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        model = load_model(run)
        model.training_events = None  # they are simulated, so no data set has them
        model.save(bare := f"{folder}/model")
        weiyuan = score_model(bare, data / "weiyuan", "dev")[1]
        regions = [score_model(bare, data / "regions" / name, "all")[1] for name in DEV_REGIONS]
        ridgecrest_set.main(data / "ridgecrest", Path(folder, "ridgecrest"), other_events=True)
        ridgecrest = score_model(bare, Path(folder, "ridgecrest"), "all")[1]
    settings = {
        "thresholds": model.card.thresholds | best_thresholds([weiyuan, *regions]),
        "calibration": fit_calibration(pd.concat([weiyuan, ridgecrest], ignore_index=True)),
        "chosen_on": CHOSEN_ON,
    }
    model.card = model.card.model_copy(update=settings)
    model.save(SHIPPED_FOLDER)
    print(f"{SHIPPED_FOLDER}: thresholds {model.card.thresholds}")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:3]))
