"""`init_from`: the trained model that a run starts from."""

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from quakemill.config.entries import Entry
from quakemill.data.batches import Windows
from quakemill.errors import QuakemillError
from quakemill.evaluation.predictions import event_keys
from quakemill.evaluation.runs import Run
from quakemill.files import file_digest
from quakemill.models.architectures import published
from quakemill.models.card import Card
from quakemill.models.storage import TRAINING_EVENTS, WEIGHTS, Estimator, read_model
from quakemill.pipeline.engine.plan import Plan
from quakemill.references import model_folder

if TYPE_CHECKING:
    from quakemill.models.network import Network
    from quakemill.models.options import NetworkOptions

# These change what the weights mean, without changing their shapes.
_MEANING = ("amplitude", "norm")


class Parent(NamedTuple):
    model: "Network"
    events: np.ndarray  # the keys of those that it was trained on
    facts: dict[str, str]
    options: "NetworkOptions"  # of the network that starts from it


def read_parent(plan: Plan, entry: Entry) -> tuple[Path, Estimator]:
    assert entry.init_from
    try:
        folder = model_folder(entry.init_from, plan.root)
        return folder, read_model(folder)
    except QuakemillError as error:
        raise QuakemillError(f"params.yaml: the init_from of {entry.name}: {error}") from None


def published_card(plan: Plan, entry: Entry) -> Card | None:
    """A SeisBench picker brings its own options and window."""
    if entry.architecture != published.ARCHITECTURE:
        return None
    card = read_parent(plan, entry)[1].card
    return card if card.architecture == entry.architecture else None  # `load_parent` refuses any other


def load_parent(plan: Plan, entry: Entry, options: "NetworkOptions", windows: Windows) -> Parent | None:
    """Refuses a model of another shape, and one that has seen dev or test events."""
    import torch

    from quakemill.models.network import Network
    from quakemill.models.registry import build_model

    if entry.init_from is None:
        return None
    where = f"params.yaml: the init_from of {entry.name}"
    folder, model = read_parent(plan, entry)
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
        for network in (model, build_model(entry.architecture, wanted))
    ]
    if shapes[0] != shapes[1] or differing.keys() & _MEANING:
        raise QuakemillError(f"{where} was built with other options. Give it `options: {differing}`.")
    events = Run(folder).training_events() if (folder / TRAINING_EVENTS).is_file() else np.empty(0, np.uint64)
    records = windows.store.metadata.iloc[np.union1d(windows.held_out(), windows.store.hidden_dev_rows())]
    if seen := len(np.intersect1d(event_keys(records[~records["is_noise"]]), events)):
        raise QuakemillError(
            f"{where} was trained on {seen} of this study's dev and test events, which would flatter it. "
            "Use the same split as its study, or start from another model."
        )
    facts = {"reference": entry.init_from, "weights": file_digest(folder / WEIGHTS)[:16]}
    return Parent(model, events, facts, options)
