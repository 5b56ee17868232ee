"""How much training some jobs can take, which is known before any of them runs."""

from collections.abc import Iterable
from typing import NamedTuple

from quakemill.config.schema import SIMULATOR
from quakemill.pipeline.engine.plan import Plan
from quakemill.pipeline.engine.step import Job
from quakemill.pipeline.steps.amplitude_trial import amplitude_modes, short_training
from quakemill.pipeline.steps.inputs import chooses_amplitude


class Effort(NamedTuple):
    networks: int
    most_epochs: int
    epochs_choosing: int  # the part of `most_epochs` that chooses amplitude modes


def effort_of(plan: Plan, jobs: Iterable[Job]) -> Effort:
    """Count what ``jobs`` train. Until the data's unit is known, its gains are taken to be unknown."""
    trainings = [job for job in jobs if job.kind in ("train", "trial") and job.uses_network and job.most_epochs]
    data = plan.config.data
    only_simulated = data.source == SIMULATOR and not data.others  # and so known to be in m/s
    choices = {}
    for job in trainings:
        if job.entry and chooses_amplitude(plan, job, without_store=not only_simulated):
            options, recipe = short_training(job.entry)
            # Jobs that agree in all of these share one choice.
            question = (job.entry.architecture, job.entry.train_on, job.entry.resolve()[0].window_samples())
            settings = (options.model_dump_json(), recipe.model_dump_json())
            choices[question, settings] = len(amplitude_modes(options)) * recipe.epochs
    choosing = sum(choices.values())
    return Effort(len(trainings), sum(job.most_epochs for job in trainings) + choosing, choosing)
