"""What every study's report shares: one HTML file with its figures inside, and each figure ready for a journal."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from quakemill.config.schema import Config
from quakemill.data.store import Store
from quakemill.evaluation.runs import Run
from quakemill.evaluation.trials import MEASURE_LABELS, dev_errors, measure_of
from quakemill.report.figure_data import figure_data
from quakemill.report.page import as_base64, fill_template
from quakemill.report.search_figures import search
from quakemill.report.style import JOURNAL_STYLE, fit_to_journal, is_one_column
from quakemill.tables.reader import write_csv

# Without these, the same figure would be another file each time.
_NO_DATE: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


@dataclass
class Frame:
    """For the heading, the warnings, the searches and the provenance."""

    config: Config
    task: str
    store: Store
    runs: dict[str, list[Run]]
    unfinished: list[str]
    notices: list[str]
    searches: list[dict[str, Any]]


def render(template: Path, frame: Frame, draw: Callable[[], dict[str, Figure]], folder: Path, **values: Any) -> str:
    """Write each figure to ``folder`` as PNG and in the report's formats, with its data as CSV, and give the page."""
    images, narrow = {}, set()
    with matplotlib.rc_context(JOURNAL_STYLE):  # type: ignore[arg-type]
        figures = draw() | {f"search_{summary['name']}": search(summary) for summary in frame.searches}
        for name, figure in figures.items():
            if frame.store.simulated:  # on the figure itself, since figures get pasted elsewhere
                figure.suptitle("Simulated data", x=0.005, ha="left", size="medium", color="#A33", weight="bold")
            fit_to_journal(figure)
            images[name] = as_base64(figure, folder / f"{name}.png")
            with matplotlib.rc_context({"figure.constrained_layout.use": False}):
                figure.set_layout_engine(None)  # the layout takes time, and it is done
            for suffix in frame.config.report.formats:
                figure.savefig(folder / f"{name}.{suffix}", metadata=_NO_DATE[suffix])
            write_csv(figure_data(figure), folder / f"{name}.csv")
            narrow |= {name} if is_one_column(figure) else set()
    kind = "simulated" if frame.store.simulated else "recorded"
    trials = {"dev_errors": dev_errors, "measure_label": lambda trial: MEASURE_LABELS[measure_of(trial)]}
    return fill_template(template, f=frame, images=images, narrow=narrow, kind=kind, **trials, **values)
