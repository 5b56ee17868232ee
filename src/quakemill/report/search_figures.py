"""The figure of a search: its history, each setting's part, and which settings mattered."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter, StrMethodFormatter

from quakemill.evaluation.trials import MEASURE_LABELS, Trial, dev_errors, measure_of
from quakemill.report.style import ACCENT, INK, MUTED, panels, side_legend


def search(summary: dict[str, Any]) -> Figure:
    """``summary`` is a best.json with its ``importances``."""
    trials, shares = [trial for trial in summary["trials"] if dev_errors(trial)], summary["importances"]
    count = 1 + len(summary["values"]) + bool(shares)
    figure, (history, *axes) = panels(count, 4 if count in (4, 7, 8) else min(count, 3), 2.4)
    numbers = [trial["number"] for trial in trials]
    so_far = np.minimum.accumulate([min(dev_errors(t)) if t["state"] == "complete" else np.inf for t in trials])
    history.plot(numbers, so_far, drawstyle="steps-post", color=ACCENT, linewidth=0.8, label="best so far")
    _scatter(history, "Trial", numbers, trials, summary["number"])
    history.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    for axis, name in zip(axes, summary["values"], strict=False):
        _scatter(axis, name, [trial["values"][name] for trial in trials], trials, summary["number"])
    if shares:
        axes[-1].hlines(range(len(shares)), 0, list(shares.values()), color=INK, linewidth=4, label="importance")
        axes[-1].set_yticks(range(len(shares)), list(shares))
        axes[-1].set(xlabel="Importance", xlim=(0, 1), ylim=(len(shares) - 0.5, -0.5))
    side_legend(figure, history)
    return figure


def _scatter(axis: Axes, name: str, values: list[Any], trials: list[Trial], chosen: int) -> None:
    numeric = all(type(value) in (int, float) for value in values)
    places = np.array(values if numeric else list(map(str, values)))
    errors, states = np.array([min(dev_errors(trial)) for trial in trials]), np.array([t["state"] for t in trials])
    groups: dict[str, tuple[np.ndarray, dict[str, Any]]] = {
        "complete": (states == "complete", {"color": INK, "s": 14}),
        "pruned": (states == "pruned", {"color": MUTED, "marker": "x", "s": 14}),
        "chosen": (np.array([t["number"] == chosen for t in trials]), {"color": ACCENT, "marker": "*", "s": 70}),
    }
    for label, (members, look) in groups.items():
        if members.any():
            axis.scatter(places[members], errors[members], label=label, **look)
    if numeric and 0 < 20 * min(values) < max(values):
        axis.set_xscale("log")
        axis.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.xaxis.set_minor_formatter(NullFormatter())
    elif numeric:
        axis.xaxis.set_major_locator(MaxNLocator(3))
    axis.set(xlabel=name, ylabel=f"Best {MEASURE_LABELS[measure_of(trials[0])]}")
