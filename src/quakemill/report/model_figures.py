"""Figures that compare models."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from quakemill.report.data_figures import AXIS_LABELS, known_columns
from quakemill.report.style import ACCENT, INK, MUTED, panels, side_legend, unlisted

Tables = Mapping[str, pd.DataFrame]
Styles = Mapping[str, dict[str, Any]]
_MOST_POINTS = 4000


def _points(count: int) -> dict[str, Any]:
    few = count < 500
    return {"s": 6 if few else 2.5, "alpha": 0.6 if few else 0.35, "color": INK, "linewidths": 0}


def intervals(names: pd.Series, values: pd.DataFrame, emphasised: pd.Series, label: str) -> Figure:
    """``values`` has three columns: the estimate, and the two ends of its interval."""
    figure, (axis,) = panels(1, 1, 0.5 + 0.24 * len(names))
    value, low, high = values.to_numpy(float).T
    colours = np.where(emphasised, INK, MUTED)
    axis.hlines(range(len(names)), low, high, colors=list(colours))
    axis.scatter(value, range(len(names)), c=colours, s=18)
    axis.axvline(0, color="black", linewidth=0.6)
    axis.set_yticks(range(len(names)), names)
    axis.set(xlabel=label, ylim=(len(names) - 0.5, -0.5))
    axis.grid(axis="x", alpha=0.3)
    return figure


def predicted_against_true(predictions: Tables) -> Figure:
    columns = min(len(predictions), 4 if len(predictions) > 5 else 5)
    figure, axes = panels(len(predictions), columns, min(9.2 / columns, 4.4) + 0.6, share=True)
    values = pd.concat([table[["magnitude", "predicted"]] for table in predictions.values()])
    limits = (values.min().min() - 0.1, values.max().max() + 0.1)
    for axis, (name, table) in zip(axes, predictions.items(), strict=True):
        if len(table) > _MOST_POINTS:
            axis.hexbin(table["magnitude"], table["predicted"], gridsize=50, bins="log", extent=limits * 2)
        else:
            axis.scatter(table["magnitude"], table["predicted"], **_points(len(table)))
        axis.plot(limits, limits, color="black", linewidth=0.6)
        mae = (table["predicted"] - table["magnitude"]).abs().mean()
        axis.set(title=f"{name}\nMAE {mae:.3f}", xlim=limits, ylim=limits, box_aspect=1)
    figure.supxlabel("Catalogue magnitude")
    figure.supylabel("Predicted magnitude")
    return figure


def residuals(predictions: Tables) -> Figure:
    columns = known_columns(next(iter(predictions.values())))
    figure, axes = panels(len(predictions) * len(columns), len(columns), 1.45)
    errors = {name: table["predicted"] - table["magnitude"] for name, table in predictions.items()}
    limit = max(pd.concat(errors).abs().quantile(0.995) * 1.1, 0.1)
    for number, axis in enumerate(axes):
        row, place = divmod(number, len(columns))
        name, column = list(predictions)[row], columns[place]
        points = pd.DataFrame({"x": predictions[name][column], "error": errors[name]}).dropna()
        shown = points.sample(min(len(points), _MOST_POINTS // 2), random_state=0)
        axis.scatter(shown["x"], shown["error"].clip(-limit, limit), label=name, **_points(2 * len(shown)))
        bins = (points["x"].rank(pct=True) * min(8, len(points) / 5)).apply(np.ceil)
        medians = points.groupby(bins).median()
        axis.plot(medians["x"], medians["error"], color=ACCENT, marker=".", linewidth=1, label="median")
        axis.axhline(0, color="black", linewidth=0.6)
        axis.set(ylim=(-1.05 * limit, 1.05 * limit), title=name if place == 0 else "")
        if row == len(predictions) - 1:
            axis.set_xlabel(AXIS_LABELS[column])
    figure.supylabel("Predicted − catalogue magnitude")
    return figure


def error_histograms(predictions: Tables, styles: Styles) -> Figure:
    figure, (axis,) = panels(1, 1, 3)
    errors = {name: (table["predicted"] - table["magnitude"]).dropna() for name, table in predictions.items()}
    limit = max(pd.concat(errors).abs().quantile(0.99), 0.1)
    edges = np.linspace(-limit, limit, 2 * min(max(round(max(map(len, errors.values())) ** 0.5 / 2), 4), 30))
    for name, values in errors.items():
        axis.stairs(100 * np.histogram(values, edges)[0] / max(len(values), 1), edges, label=name, **styles[name])
    axis.axvline(0, color="black", linewidth=0.6)
    axis.set(xlabel="Predicted − catalogue magnitude", ylabel="Records (%)")
    side_legend(figure, axis)
    return figure


def accuracy_against_cost(board: pd.DataFrame, scores: Mapping[str, str], styles: Styles) -> Figure:
    """``scores`` has a column of the leaderboard and its label for each row of panels."""
    costs = {"cost_seconds": "Training (s)", "windows_per_second": "Windows a second", "parameters": "Parameters"}
    figure, axes = panels(len(scores) * len(costs), len(costs), 2.3)
    handles = {}
    for axis, (score, cost) in zip(axes, product(scores, costs), strict=True):
        for row in board[board[score].notna() & (board[cost] > 0)].to_dict("records"):
            style = styles[row["model"]]
            marker = "o" if style["linestyle"] == "-" else "s"
            axis.vlines(
                row[cost],
                row[f"{score}_low"],
                row[f"{score}_high"],
                color=style["color"],
                linewidth=0.8,
                label=row["model"],
            )
            handles[row["model"]] = axis.scatter(
                row[cost], row[score], color=style["color"], marker=marker, s=14, label=row["model"]
            )
        axis.set(xlabel=costs[cost], ylabel=scores[score], xlim=(0, None))
        axis.xaxis.set_major_locator(MaxNLocator(4))
        if cost == "parameters":
            axis.xaxis.set_major_formatter(EngFormatter(sep=""))
    figure.legend(handles.values(), handles, loc="outside right upper")
    return figure


def coverage_by_magnitude(table: pd.DataFrame, styles: Styles) -> Figure:
    figure, (axis,) = panels(1, 1, 3)
    table = table.assign(middle=(table["magnitude_from"] + table["magnitude_below"]) / 2)
    for name, rows in table.groupby("model", sort=False):
        axis.plot(rows["middle"], 100 * rows["coverage90"], marker=".", linewidth=1, label=name, **styles[name])
    bands = table.sort_values("events").drop_duplicates("middle", keep="last")
    labels = [f"{b.magnitude_from:g}+\n({b.events:,})" for b in bands.itertuples()]
    axis.set_xticks(bands["middle"], labels)
    axis.axhline(90, color="black", linewidth=0.6)
    axis.set(xlabel="Catalogue magnitude (test events)", ylabel="Inside the 90% interval (%)")
    side_legend(figure, axis)
    return figure


def learning_curves(curves: Mapping[str, list[pd.DataFrame]], styles: Styles, by_loss: bool) -> Figure:
    figure, (train, dev) = panels(2, 2, 3)
    for name, seeds in curves.items():
        for number, table in enumerate(seeds):
            look = {"linewidth": 1, "marker": ".", "markersize": 3, **styles[name]}
            train.plot(table["epoch"], table["train_loss"], label=unlisted(name), **look)
            dev.plot(
                table["epoch"],
                table["dev_loss" if by_loss else "dev_mae"],
                label=unlisted(name) if number else name,
                **look,
            )
    train.set(xlabel="Epoch", ylabel="Training loss")
    dev.set(xlabel="Epoch", ylabel="Dev loss" if by_loss else "Dev MAE", yscale="log")
    dev.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    low, high = dev.get_ylim()
    dev.yaxis.set_minor_locator(LogLocator(subs=(2, 3, 5) if high > 4 * low else "auto"))
    dev.yaxis.set_minor_formatter(StrMethodFormatter("{x:g}"))
    for axis in (train, dev):
        axis.xaxis.set_major_locator(MaxNLocator(integer=True))
    side_legend(figure, dev)
    return figure


def reliability(coverage: Mapping[str, dict[int, float]], styles: Styles) -> Figure:
    figure, (plain, excess) = panels(2, 2, 3.2)
    for name, shares in coverage.items():
        nominal, observed = np.array(list(shares)), 100 * np.array(list(shares.values()))
        plain.plot(nominal, observed, label=name, linewidth=1, **styles[name])
        excess.plot(nominal, observed - nominal, label=name, linewidth=1, **styles[name])
    plain.plot([0, 100], [0, 100], color="black", linewidth=0.6)
    excess.axhline(0, color="black", linewidth=0.6)
    plain.set(xlabel="Nominal coverage (%)", ylabel="Coverage on test (%)")
    excess.set(xlabel="Nominal coverage (%)", ylabel="Coverage − nominal (points)")
    side_legend(figure, plain)
    return figure


def early_warning(table: pd.DataFrame, styles: Styles) -> Figure:
    figure, (axis,) = panels(1, 1, 3.2)
    for name, rows in table.groupby("model", sort=False):
        axis.plot(rows["seconds_after_p"], rows["mae"], marker=".", linewidth=1, label=name, **styles[name])
    axis.set(xlabel="Seconds of signal after P", ylabel="MAE", xscale="log", ylim=(0, None))
    seconds = table["seconds_after_p"].unique()
    axis.set_xticks(seconds, [f"{value:g}" for value in seconds])
    axis.xaxis.set_minor_formatter(NullFormatter())
    side_legend(figure, axis)
    return figure
