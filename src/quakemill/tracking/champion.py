"""The best new version becomes the challenger, and the champion only if it is clearly better."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from quakemill.errors import QuakemillError
from quakemill.evaluation.contest import Judge, compare_runs
from quakemill.evaluation.runs import Run
from quakemill.tracking.aliases import CHALLENGER, CHAMPION, Alias
from quakemill.tracking.client import Experiment
from quakemill.tracking.registry import fetch_model

CONTESTED = "quakemill.contested"  # the tag of a version that is no longer new


class Incumbent(NamedTuple):
    """The weights that made a reviewed catalogue. While there is no champion, a version has to beat those."""

    reference: str
    folder: Callable[[], Path]


def contest(
    experiment: Experiment,
    version: str,
    label: str,
    judge: Judge,
    new_versions: int,
    incumbent: Incumbent | None = None,
) -> str:
    """Let ``version``, the best of that many ``new_versions``, challenge the champion, and say what came of it."""
    champion = Alias(experiment, CHAMPION)
    Alias(experiment, CHALLENGER).offer(version, f"the best new version by {judge.measure.name}")
    rival = champion.holder or incumbent
    if rival is None or rival == version:
        champion.offer(version, "there was no champion")
        return f"{champion.reference} is version {version}, {label}."
    wins, comparison = compare_versions(experiment, version, rival, judge, new_versions)
    if wins and not champion.is_held_by_a_person:
        champion.offer(version, comparison)
        return f"{champion.reference} is version {version}, {label}. {comparison}"
    stays = (
        f"{champion.reference} stays with version {champion.holder}"
        if champion.holder
        else f"{champion.reference} is not set"
    )
    reason = ", until a person moves it" if champion.is_held_by_a_person else ""
    return f"{stays}{reason}. {comparison} `quakemill promote {version}` moves it to {label}."


def compare_versions(
    experiment: Experiment, version: str, holder: str | Incumbent, judge: Judge, chosen_among: int = 1
) -> tuple[bool, str]:
    """Return whether ``version`` is clearly better than ``holder``, and a sentence on how they compare."""
    name = f"version {holder}" if isinstance(holder, str) else f"{holder.reference}, which made the catalogue"
    try:
        rival = (
            fetch_run(experiment, holder) if isinstance(holder, str) else Run(holder.folder(), None, holder.reference)
        )
        outcome = compare_runs(fetch_run(experiment, version), rival, judge, chosen_among)
    except QuakemillError as fault:
        return False, f"Version {version} cannot be compared with {name}: {str(fault).rstrip('.')}."
    return outcome.challenger_wins, f"Version {version} beside {name}: {outcome}."


def fetch_run(experiment: Experiment, version: str) -> Run:
    reference = f"models:/{experiment.name}/{version}"
    return Run(fetch_model(reference, experiment.uri), reference=reference)
