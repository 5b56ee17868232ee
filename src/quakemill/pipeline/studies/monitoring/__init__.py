"""Detection, P and S picks and magnitudes together, on the main study's data and split."""

from quakemill.config.entries import Entry, baseline_entries, lineup_entries
from quakemill.config.schema import Config, Lineup
from quakemill.errors import QuakemillError
from quakemill.models.registry import BASELINES, Architecture, find_architecture
from quakemill.pipeline.steps import declared
from quakemill.pipeline.steps.jobs import ModelStudy
from quakemill.pipeline.studies.magnitude import needs_magnitude


class Monitoring(ModelStudy):
    name = "monitoring"
    section = (Lineup, Lineup())
    steps = (
        declared.TRIAL,
        declared.BEST,
        declared.TRAIN,
        declared.BASELINE,
        declared.VARIANT,
        *declared.closing_steps(__name__),
    )

    def is_described(self, config: Config) -> bool:
        return bool(self.settings(config).models)

    def entries(self, config: Config) -> dict[str, Entry]:
        entries = lineup_entries(config, self.settings(config), _needs_picks_or_magnitude)
        if not any(find_architecture(entry.architecture).picks for entry in entries.values()):
            raise QuakemillError("models: none of them picks. Add effiseism, phasenet or eqtransformer.")
        return entries | baseline_entries(BASELINES if config.data.require_magnitude else ())


def _needs_picks_or_magnitude(architecture: Architecture) -> str | None:
    return None if architecture.picks else needs_magnitude(architecture)


STUDY = Monitoring()
