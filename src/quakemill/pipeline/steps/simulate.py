"""download, for the simulator."""

from quakemill.pipeline.engine.runner import Context
from quakemill.simulator.catalogue import write_simulated


def simulate(context: Context) -> None:
    write_simulated(context.plan.config.data.simulator, context.out)
