"""download, for a simulator with recorded data sets to blend in."""

from pathlib import Path

from quakemill.importing.blend import blend
from quakemill.pipeline.engine.runner import Context
from quakemill.simulator.catalogue import write_records


def write_blend(context: Context) -> None:
    settings = context.plan.config.data.simulator
    assert settings.recorded
    write_records(blend(settings, context.plan.root / Path(settings.recorded).expanduser()), context.out)
