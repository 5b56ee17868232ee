"""What every study's report shares: one HTML file with its figures inside."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from quakemill.config.schema import Config
from quakemill.data.store import Store
from quakemill.evaluation.runs import Run
from quakemill.report.page import as_base64, fill_template
from quakemill.report.style import STYLE


@dataclass
class Frame:
    """For the heading, the warnings and the provenance."""

    config: Config
    task: str
    store: Store
    runs: dict[str, list[Run]]
    unfinished: list[str]
    notices: list[str]


def render(template: Path, frame: Frame, draw: Callable[[], dict[str, Figure]], folder: Path, **values: Any) -> str:
    """Write the figures to ``folder`` as PNG, and give the page."""
    images = {}
    with matplotlib.rc_context(STYLE):  # type: ignore[arg-type]
        for name, figure in draw().items():
            if frame.store.simulated:  # on the figure itself, since figures get pasted elsewhere
                figure.suptitle("Simulated data", x=0.005, ha="left", fontsize=9, color="#A33", weight="bold")
            images[name] = as_base64(figure, folder / f"{name}.png")
    kind = "simulated" if frame.store.simulated else "recorded"
    return fill_template(template, f=frame, images=images, kind=kind, **values)
