"""Where the gains are unknown, short trainings choose a network's amplitude mode on dev."""

import logging
from typing import Any

from quakemill.data.batches import Windows
from quakemill.data.training_columns import read_columns
from quakemill.files import digest, read_json, write_json
from quakemill.layout import PRIVATE
from quakemill.locks import file_lock
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.steps.amplitude_trial import amplitude_modes, short_training
from quakemill.pipeline.steps.inputs import plugin_input
from quakemill.training.module import Task
from quakemill.training.trainer import fit_network

logger = logging.getLogger(__name__)


def choose_amplitude(context: Context, windows: Windows) -> dict[str, Any]:
    """Return the ``mode``, the ``epochs`` of each training, and each mode's ``dev_mae``.

    All of a model's trials, seeds and variants ask the same question, so they get one mode. The first works it out.
    """
    plan, entry = context.plan, context.job.entry
    assert entry
    options, recipe = short_training(entry)
    settings = [part.model_dump_json() for part in (options, recipe, windows.window)]
    plugin = [found.digest for found in plugin_input(entry.architecture).values()]
    key = digest([entry.architecture, entry.train_on, windows.store.fingerprint, settings, plugin])
    note = plan.root / PRIVATE / "amplitude" / f"{key}.json"
    with file_lock(plan.root / PRIVATE / "locks" / f"amplitude-{key}.lock"):
        if not note.is_file():
            errors, columns = {}, read_columns(options.columns(), windows.store, plan.config.data, plan.root)
            for mode in amplitude_modes(options):
                label, checkpoint = (
                    f"{context.job.name}, amplitude {mode}",
                    context.checkpoint.with_stem(f"{key}-{mode}"),
                )
                task = Task(label, windows, recipe, 0, checkpoint, plan.config.compute.loader_workers, columns=columns)
                tried = options.model_copy(update={"amplitude": mode})
                _, curves = fit_network(entry.architecture, tried, task, plan.config.compute.devices)
                errors[mode] = min(epoch["dev_mae"] for epoch in curves)
            write_json(note, {"mode": min(errors, key=errors.__getitem__), "epochs": recipe.epochs, "dev_mae": errors})
    choice = read_json(note)
    listed = ", ".join(f"{mode} {error:.3f}" for mode, error in choice["dev_mae"].items())
    logger.info(f"{context.job.name}: the gains are unknown, so dev chose `amplitude: {choice['mode']}` ({listed})")
    return choice
