"""Those Snakefiles import these names, and use ``target``, ``needs``, ``stamps``, ``compute`` and ``plan``."""

from quakemill.engine.snakemake import stamp
from quakemill.workflow import snakemake_rules as Study

__all__ = ["Study", "stamp"]
