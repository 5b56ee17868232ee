"""What all figures share."""

import math
from collections.abc import Iterable

from matplotlib.axes import Axes
from matplotlib.figure import Figure

STYLE = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "text.parse_math": False,  # a $ in a station's name is text
    "savefig.dpi": 150,
}
WIDTH = 10.0
INK, MUTED, ACCENT = "#0072B2", "#777777", "#D55E00"
CURVE_COLOURS = {"detection": "#009E73", "P": INK, "S": ACCENT}
_NETWORK_COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#882255",
    "#999933",
    "#332288",
)
_BASELINE_DASHES = {"mean": ":", "amplitude_distance": "--", "boosted_trees": "-.", "majority": ":", "features": "--"}


def line_styles(names: Iterable[str]) -> dict[str, dict[str, str]]:
    """A colour for each network, the same in every figure; baselines are grey and dashed."""
    networks = sorted(set(names) - set(_BASELINE_DASHES))
    styles = {name: {"color": MUTED, "linestyle": dashes} for name, dashes in _BASELINE_DASHES.items()}
    for number, name in enumerate(networks):
        lap, place = divmod(number, len(_NETWORK_COLOURS))
        styles[name] = {"color": _NETWORK_COLOURS[place], "linestyle": "--" if lap else "-"}
    return styles


def panels(count: int, columns: int, height: float, share: bool = False) -> tuple[Figure, list[Axes]]:
    """A figure of ``count`` panels, each ``height`` inches tall."""
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(WIDTH, rows * height + 0.3))
    axes = list(figure.subplots(rows, columns, squeeze=False, sharex=share, sharey=share).flat)
    for unused in axes[count:]:
        unused.remove()
    for axis in axes[max(count - columns, 0) : count]:
        axis.tick_params(labelbottom=True)
    return figure, axes[:count]


def side_legend(figure: Figure, axis: Axes) -> None:
    figure.legend(*axis.get_legend_handles_labels(), loc="outside right upper")
