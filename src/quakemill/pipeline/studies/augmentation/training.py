"""Train the generator, or one arm."""

from quakemill.data.store import Store
from quakemill.layout import STORE
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.steps.train import train_on, window_for, windows_for
from quakemill.pipeline.studies.augmentation.windows import GeneratorWindows, MixedWindows


def train(context: Context) -> None:
    plan, entry = context.plan, context.job.entry
    store, window = Store(plan.root / STORE), plan.config.window
    assert entry
    if entry.role == "generator":
        options = entry.resolve()[0].model_dump()
        train_on(context, GeneratorWindows(store, window.of_length(options["samples"]), options["p_sample"]))
    elif generated := context.needed("generate"):
        train_on(context, MixedWindows(store, window_for(context), Store(plan.path(generated[0]) / "store")))
    else:
        train_on(context, windows_for(context, store))
