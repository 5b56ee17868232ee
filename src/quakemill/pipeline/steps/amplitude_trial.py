"""The short trainings that choose an amplitude mode. Free of heavy imports, so that they can be counted quickly."""

from dataclasses import replace
from typing import TYPE_CHECKING, get_args

from quakemill.config.entries import Entry
from quakemill.config.schema import Overrides

if TYPE_CHECKING:
    from quakemill.models.options import NetworkOptions
    from quakemill.models.settings import Recipe

# A shorter training favours `anchor`, which has the least to learn.
_FEWEST_EPOCHS, _SHARE_OF_EPOCHS = 10, 0.2


def short_training(entry: Entry) -> tuple["NetworkOptions", "Recipe"]:
    """Return the settings with which each amplitude mode is tried. A variant gets those of its base."""
    options, recipe = replace(entry, changes=Overrides()).resolve()
    epochs = min(max(round(_SHARE_OF_EPOCHS * recipe.epochs), _FEWEST_EPOCHS), recipe.epochs)
    warmup = min(recipe.warmup_epochs, round(_SHARE_OF_EPOCHS * epochs))
    shortened = {"epochs": epochs, "warmup_epochs": warmup, "schedule": "cosine", "replay": 0}
    return options, recipe.model_copy(update=shortened)


def amplitude_modes(options: "NetworkOptions") -> tuple[str, ...]:
    return get_args(type(options).model_fields["amplitude"].annotation)
