"""The main study: magnitudes from one station. Its models are at the top level of params.yaml."""

from quakemill.config.entries import Entry, baseline_entries, home_of, lineup_entries
from quakemill.config.schema import Config
from quakemill.models.registry import BASELINES, Architecture
from quakemill.pipeline.steps import declared
from quakemill.pipeline.steps.jobs import ModelStudy


class Magnitude(ModelStudy):
    name = "magnitude"
    section = None
    steps = (
        declared.TRIAL,
        declared.BEST,
        declared.TRAIN,
        declared.BASELINE,
        declared.VARIANT,
        *declared.closing_steps(__name__),
    )

    def entries(self, config: Config) -> dict[str, Entry]:
        return lineup_entries(config, config, needs_magnitude) | baseline_entries(BASELINES)


def needs_magnitude(architecture: Architecture) -> str | None:
    return None if architecture.gives_magnitude else f"gives no magnitude. Move it to {home_of(architecture)}."


STUDY = Magnitude()
