"""Make the docs' results from recorded data: `python benchmarks/results.py DATA WORK PIECE`, or `make results`.

DATA has the folders that docs/results.md lists. WORK keeps the studies, so a run that was stopped goes on.
"""

import argparse
import shutil
from pathlib import Path

import review_worth
import ridgecrest
import ridgecrest_catalog
import shipped
import study_tables
from studies import run_study

DOCS = Path(__file__).parents[1] / "docs"
# Each has its settings in `settings/NAME.yaml`, and its tables in the function `study_tables.NAME`.
TARGETS = {
    "fine_tuning": "monitoring",
    "magnitudes": "all",
    "amplitude": "all",
    "pickers": "monitoring",
    "classifiers": "classification",
    "augmentation": "augmentation",
}


def make(piece: str, work: Path) -> None:
    data = work / "data"
    if piece == "shipped":
        shipped.main(data)
    elif piece == "continuous":
        ridgecrest.compare_pickers(data, work)
    elif piece == "review_worth":
        review_worth.main(data / "weiyuan", work / piece)
    elif piece == "catalog":
        shutil.rmtree(work / piece, ignore_errors=True)  # quick enough to make whole
        ridgecrest_catalog.main(data / "ridgecrest", work / piece)
        ridgecrest_catalog.save_map(work / piece / "calibrated0", DOCS / "catalog.png")
    else:
        results = run_study(work, piece, TARGETS[piece])
        getattr(study_tables, piece)(results)
        if piece == "magnitudes":
            shutil.copyfile(results / "figures/leaderboard.png", DOCS / "leaderboard.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("piece", choices=["shipped", "continuous", "catalog", "review_worth", *TARGETS])
    given = parser.parse_args()
    if not (given.data / "weiyuan").is_dir():
        parser.error(f"{given.data} has no folder weiyuan. docs/results.md lists the data that is needed.")
    given.work.mkdir(parents=True, exist_ok=True)
    (link := given.work.resolve() / "data").unlink(missing_ok=True)
    link.symlink_to(given.data.resolve())
    make(given.piece, link.parent)


if __name__ == "__main__":
    main()
