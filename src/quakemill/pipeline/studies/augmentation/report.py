"""The report of the augmentation study."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from quakemill.data.store import Store
from quakemill.evaluation.runs import Run
from quakemill.evaluation.verdicts import TOO_FEW, UNCLEAR
from quakemill.files import read_json
from quakemill.layout import STORE
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.steps.compare import evaluated_runs, read_tables
from quakemill.pipeline.steps.report import frame_of, write_report
from quakemill.pipeline.studies.augmentation import measures
from quakemill.pipeline.studies.augmentation.settings import GENERATOR, REAL
from quakemill.report.data_figures import draw_channels
from quakemill.report.model_figures import intervals, learning_curves
from quakemill.report.render import Frame, render
from quakemill.report.style import ACCENT, INK, line_styles, panels, unlisted
from quakemill.signal.constants import SAMPLING_RATE

_COLOURS = {"real": INK, "generated": ACCENT}


def report(context: Context) -> None:
    plan, runs = context.plan, evaluated_runs(context)
    generators = [Run(plan.path(job)) for job in context.needed("train") if job.entry and job.entry.name == GENERATOR]
    realism = next((plan.path(job) for job in context.needed("realism")), None)
    frame = frame_of(context, Store(plan.root / STORE), runs | ({GENERATOR: generators} if generators else {}))
    write_report(context, render_augmentation(frame, read_tables(context), realism, context.out))


def render_augmentation(frame: Frame, tables: Mapping[str, pd.DataFrame], realism: Path | None, folder: Path) -> str:
    board, paired = tables["leaderboard"], tables["ablation"]
    summary = read_json(realism / measures.SUMMARY) if realism else None

    def draw() -> dict[str, Figure]:
        figures, styles = {}, line_styles(frame.runs)
        if len(shown := paired[(paired["base"] == REAL) & (paired["metric"] == "mae")]):
            names, ends = (
                shown["variant"] + ", " + shown["magnitudes"],
                ["difference", "difference_low", "difference_high"],
            )
            figures["differences"] = intervals(
                names, shown[ends], ~shown["verdict"].isin([UNCLEAR, TOO_FEW]), "Change in test MAE"
            )
        if realism and summary:
            with np.load(realism / measures.ARRAYS) as arrays:
                figures["checks"] = _checks(arrays)
                if summary["ranges"]:
                    figures |= {
                        "waveforms": _waveforms(arrays, summary, frame.store.unit),
                        "shapes": _shapes(arrays, summary),
                    }
        curves = {name: [run.curves() for run in runs] for name, runs in frame.runs.items() if runs[0].facts["recipe"]}
        if GENERATOR in curves:
            figures["generator"] = learning_curves({GENERATOR: curves.pop(GENERATOR)}, styles, by_loss=True)
        return figures | ({"curves": learning_curves(curves, styles, by_loss=False)} if curves else {})

    rows = {"rows": board.to_dict("records"), "paired": paired.to_dict("records")}
    return render(
        Path(__file__).with_suffix(".html"),
        frame,
        draw,
        folder,
        **rows,
        realism=summary,
        copy_correlation=measures.COPY_CORRELATION,
    )


def _waveforms(arrays: Any, summary: dict[str, Any], unit: str) -> Figure:
    shown = [(f"{name}_{number}", i) for number in range(len(summary["ranges"])) for i in (0, 1) for name in _COLOURS]
    figure, axes = panels(len(shown), 2, 1.6)
    for axis, (key, i) in zip(axes, shown, strict=True):
        name, window = key.partition("_")[0], arrays[f"windows_{key}"][i]
        draw_channels(axis, window, _COLOURS[name])
        axis.set(
            title=f"{name}, magnitude {arrays[f'magnitudes_{key}'][i]:.1f}, peak {np.abs(window).max():.1e} {unit}"
        )
    for axis in axes[:-2]:
        axis.set_xlabel("")
    return figure


def _shapes(arrays: Any, summary: dict[str, Any]) -> Figure:
    count = len(summary["ranges"])
    figure, axes = panels(2 * count, count, 2.6)
    frequencies = np.sqrt(measures.BAND_EDGES_HZ[1:] * measures.BAND_EDGES_HZ[:-1])
    for number, (spectrum, envelope) in enumerate(zip(axes[:count], axes[count:], strict=True)):
        for name, colour in _COLOURS.items():
            levels, amplitudes = arrays[f"spectra_{name}_{number}"], arrays[f"envelopes_{name}_{number}"]
            seconds = (
                (np.arange(amplitudes.shape[1]) + 0.5) * measures.ENVELOPE_STEP - summary["lead"]
            ) / SAMPLING_RATE
            for axis, places, values in ((spectrum, frequencies, levels), (envelope, seconds, amplitudes.clip(1e-4))):
                low, median, high = np.quantile(values, [0.1, 0.5, 0.9], axis=0)
                axis.fill_between(places, low, high, color=colour, alpha=0.2, linewidth=0, label=unlisted(name))
                axis.plot(places, median, color=colour, label=name)
        title = "Magnitude {:.1f} to {:.1f}".format(*summary["ranges"][number]["magnitudes"])
        spectrum.set(title=title, xscale="log", xlabel="Frequency (Hz)", ylabel="Power (dB)")
        spectrum.set_xticks([1, 3, 10, 30])
        spectrum.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        envelope.set(yscale="log", xlabel="Time after P (s)", ylabel="Envelope")
        envelope.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        envelope.yaxis.set_minor_formatter(NullFormatter())
        spectrum.xaxis.set_minor_formatter(NullFormatter())
    axes[0].legend()
    return figure


def _checks(arrays: Any) -> Figure:
    figure, (back, nearest, closest) = panels(3, 3, 3)
    asked = arrays["asked"]
    back.scatter(asked, arrays["read"], s=4, alpha=0.4, color=ACCENT, linewidths=0)
    back.plot(*[[asked.min(), asked.max()]] * 2, color="black", linewidth=0.6)
    back.set(xlabel="Asked magnitude", ylabel="Magnitude read back")
    edges = np.linspace(0, 1, 26)
    for name, colour in (("generated", ACCENT), ("dev", INK)):
        nearest.stairs(np.histogram(arrays[f"nearest_{name}"].clip(0, 1), edges)[0], edges, color=colour, label=name)
    nearest.set(xlabel="Highest correlation with a training record", ylabel="Records")
    nearest.legend()
    for place, (window, colour) in enumerate(zip(arrays["closest"], (ACCENT, INK), strict=True)):
        loudest = window[np.abs(arrays["closest"][0]).max(-1).argmax()]
        time = np.arange(len(loudest)) / SAMPLING_RATE
        closest.plot(time, loudest / max(np.abs(loudest).max(), 1e-30) - 2 * place, color=colour, linewidth=0.5)
    closest.set_yticks([0, -2], ["generated", "training"], rotation=90, va="center")
    closest.set(xlabel="Time after P (s)", title="The closest pair")
    return figure
