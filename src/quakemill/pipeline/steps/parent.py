"""`init_from`: the trained model that a run starts from."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from quakemill.data.batches import Windows
from quakemill.errors import QuakemillError
from quakemill.evaluation.runs import Run
from quakemill.evaluation.training_events import was_trained_on
from quakemill.files import digest, file_digest, write_text
from quakemill.layout import PRIVATE
from quakemill.locks import file_lock
from quakemill.models.architectures import published
from quakemill.models.card import Card
from quakemill.models.storage import WEIGHTS, Estimator, read_model
from quakemill.pipeline.engine.runner import Context
from quakemill.references import model_folder

if TYPE_CHECKING:
    from quakemill.models.network import Network
    from quakemill.models.options import NetworkOptions

# These change what the weights mean, without changing their shapes.
_MEANING = ("amplitude", "norm")


class Parent(NamedTuple):
    model: "Network"
    events: pd.DataFrame  # those that it was trained on
    facts: dict[str, Any]  # for the new run's run.json
    options: "NetworkOptions"  # of the network that starts from it


def read_parent(context: Context) -> tuple[str, Path, Estimator]:
    """Return the reference of the job's parent, with a version in the place of an alias, its folder and the model."""
    try:
        reference = _fixed_reference(context)
        folder = model_folder(reference, context.plan.root)
        return reference, folder, read_model(folder, reference=reference)
    except QuakemillError as error:
        assert context.job.entry
        raise QuakemillError(f"params.yaml: the init_from of {context.job.entry.name}: {error}") from None


def _fixed_reference(context: Context) -> str:
    """Resolve an alias once for a model's data and settings.

    So its trials, seeds and variants start from one version, and so does a training that resumes after the alias moved.
    """
    plan, job, entry = context.plan, context.job, context.job.entry
    assert entry and entry.init_from
    if not (entry.init_from.startswith("models:/") and "@" in entry.init_from):
        return entry.init_from
    from quakemill.tracking.registry import registry_near, version_reference

    base = plan.entries[job.task].get(entry.variant_of or "", entry)
    settings = [part.model_dump_json() for part in (*base.resolve(), plan.config.window, base.search) if part]
    data = plan.needed_digests(job)["preprocess/store"]
    key = digest([job.task, base.name, base.train_on, entry.init_from, settings, data])
    note = plan.root / PRIVATE / "parents" / key
    with file_lock(plan.root / PRIVATE / "locks/parents.lock"):
        if not note.is_file():
            write_text(note, version_reference(entry.init_from, registry_near(plan.root, entry.init_from)))
    return note.read_text("utf-8")


def published_card(context: Context) -> Card | None:
    """Return the card of the SeisBench picker that the job starts from, which brings its own options and window."""
    assert context.job.entry
    if context.job.entry.architecture != published.ARCHITECTURE:
        return None
    card = read_parent(context)[2].card
    return card if card.architecture == published.ARCHITECTURE else None  # `load_parent` refuses any other


def load_parent(context: Context, options: "NetworkOptions", windows: Windows) -> Parent | None:
    """Refuses a model of another shape, and one that has seen dev or test events."""
    import torch

    from quakemill.models.network import Network
    from quakemill.models.registry import build_model

    entry = context.job.entry
    if entry is None or entry.init_from is None:
        return None
    where = f"params.yaml: the init_from of {entry.name}"
    reference, folder, model = read_parent(context)
    card = model.card
    if card.architecture != entry.architecture or not isinstance(model, Network):
        raise QuakemillError(
            f"{where} is a {card.architecture}. Set `architecture: {card.architecture}`, or name another."
        )
    options = options.with_parts_of(card.options)
    wanted = options.model_dump(mode="json")
    if card.classifies and card.options["classes"] != wanted["classes"]:  # the last layer starts anew
        with torch.random.fork_rng([]):
            torch.manual_seed(0)
            model.head = build_model(entry.architecture, card.options | {"classes": wanted["classes"]}).head
    differing = {name: value for name, value in card.options.items() if wanted[name] != value}
    shapes = [
        {name: value.shape for name, value in network.state_dict().items()}
        for network in (model, build_model(entry.architecture, wanted, windows.window))
    ]
    if shapes[0] != shapes[1] and not differing:
        raise QuakemillError(f"{where} takes {card.window.samples} samples, and no other length. Set `window.samples`.")
    if shapes[0] != shapes[1] or differing.keys() & _MEANING:
        raise QuakemillError(f"{where} was built with other options. Give it `options: {differing}`.")
    events, records = Run(folder).training_events(), windows.store.metadata
    held_out = np.union1d(windows.held_out(), windows.store.hidden_dev_rows())
    if seen := records["event"].iloc[held_out[was_trained_on(records, events)[held_out]]].nunique():
        raise QuakemillError(
            f"{where} was trained on {seen} of this study's dev and test events, which would flatter it. "
            "Use the same split as its study, or start from another model."
        )
    origin = {"reference": entry.init_from, "resolved": reference, "weights": file_digest(folder / WEIGHTS)[:16]}
    return Parent(model, events, {"init_from": origin, "stations": Run(folder).stations() or []}, options)
