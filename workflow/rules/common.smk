import shlex
import sys

from quakemill.engine.snakemake import stamp
from quakemill.workflow import snakemake_rules

study = snakemake_rules(config, workflow.is_main_process)
QUAKEMILL = f"{shlex.quote(sys.executable)} -m quakemill"
# Snakemake deletes a job's log before each attempt. The failed ones are kept aside, and the log starts with them.
STEP = (
    "date '+--- %F %T' >> {log}.attempts && cp {log}.attempts {log} && "
    + QUAKEMILL
    + " step {params.job} --threads {threads} 2>&1 | tee -a {log} {log}.attempts && rm {log}.attempts"
)
CHECK = f"{QUAKEMILL} check --gpu > {{log}} 2>&1"
ENVIRONMENT = "../../environment.yml"
