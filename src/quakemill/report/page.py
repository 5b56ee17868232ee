"""From a template and figures to one HTML file."""

import base64
import io
import math
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.figure import Figure


def as_base64(figure: Figure, copy_to: Path | None = None) -> str:
    figure.savefig(png := io.BytesIO(), format="png")
    if copy_to:
        copy_to.write_bytes(png.getvalue())
    return base64.b64encode(png.getvalue()).decode()


def fill_template(template: Path, **values: Any) -> str:
    loader = FileSystemLoader([template.parent, Path(__file__).parent])
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    environment.filters["figure"] = _format_number
    return environment.get_template(template.name).render(**values)


def _format_number(value: float | None, style: str = ".3f") -> str:
    return "–" if value is None or not math.isfinite(value) else format(value, style).replace("-", "−")
