"""Fill the LaTeX templates in this folder. Every value is escaped, unless it is marked safe."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader
from markupsafe import Markup

from quakemill.paper.latex import as_latex
from quakemill.signal.constants import SAMPLING_RATE


def number(value: object) -> str:
    """Return a setting as it would be written in params.yaml, with a fraction cut to three digits."""
    return f"{value:.3g}" if isinstance(value, float) else str(value).lower() if isinstance(value, bool) else str(value)


def fill_latex(name: str, **values: Any) -> str:
    environment = Environment(
        *("<%", "%>", "<<", ">>", "<#", "#>"),  # Jinja's own braces are LaTeX's too
        loader=FileSystemLoader(Path(__file__).parent),
        finalize=lambda value: value if isinstance(value, Markup) else as_latex(value),
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "number": number,
        "percent": "{:.0%}".format,
        "seconds": lambda samples: f"{samples / SAMPLING_RATE:.4g}",
    }
    return environment.get_template(name).render(**values)
