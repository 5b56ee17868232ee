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
JOURNAL_STYLE = STYLE | {
    "font.size": 7,
    "axes.titlesize": 7,
    "figure.labelsize": 7,
    "axes.linewidth": 0.6,
    "lines.markersize": 4,
    "savefig.dpi": 220,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "svg.fonttype": "none",  # so that the text can be edited
    "svg.hashsalt": "",
}
WIDTH = 10.0
_ONE_COLUMN, _TWO_COLUMNS = 85 / 25.4, 175 / 25.4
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
    """Add the legend of ``axis`` beside the panels, or below a figure of one column, which has no room there."""
    handles, labels = axis.get_legend_handles_labels()
    if is_one_column(figure):
        columns = 2 if max(map(len, labels), default=0) > 12 else 3
        figure.legend(handles, labels, loc="outside lower center", ncols=columns)
        figure.set_figheight(figure.get_figheight() + 0.2 * math.ceil(len(labels) / columns))
    else:
        figure.legend(handles, labels, loc="outside right upper")


def unlisted(name: str) -> str:
    """Return a label that names a series in a figure's data, and not in its legend."""
    return f"_hidden {name}"


def is_one_column(figure: Figure) -> bool:
    return len(figure.axes) == 1


def fit_to_journal(figure: Figure) -> None:
    """Shrink a figure that was laid out for `WIDTH` to one or two of a journal's columns."""
    figure.set_size_inches(_ONE_COLUMN if is_one_column(figure) else _TWO_COLUMNS, 0.75 * figure.get_figheight())
