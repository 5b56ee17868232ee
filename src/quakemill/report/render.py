"""What every study's report shares: one HTML file with its figures inside."""

import base64
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.figure import Figure

from quakemill.config.schema import Config
from quakemill.data.store import Store
from quakemill.evaluation.runs import Run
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
            figure.savefig(folder / f"{name}.png")
            images[name] = base64.b64encode((folder / f"{name}.png").read_bytes()).decode()
    loader = FileSystemLoader([template.parent, Path(__file__).parent])
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    environment.filters["figure"] = _format_number
    kind = "simulated" if frame.store.simulated else "recorded"
    return environment.get_template(template.name).render(f=frame, images=images, kind=kind, **values)


def _format_number(value: float | None, style: str = ".3f") -> str:
    return "–" if value is None or not math.isfinite(value) else format(value, style).replace("-", "−")
