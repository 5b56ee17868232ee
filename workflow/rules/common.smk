import shlex
import sys

from quakemill.study.snakemake import Study, stamp

study = Study(config, workflow.is_main_process)
QUAKEMILL = f"{shlex.quote(sys.executable)} -m quakemill"
# Snakemake deletes a job's log before each attempt. The failed ones are kept aside, and the log starts with them.
STEP = (
    "date '+--- %F %T' >> {log}.attempts && cp {log}.attempts {log} && "
    + QUAKEMILL
    + " step {params.job} --threads {threads} 2>&1 | tee -a {log} {log}.attempts && rm {log}.attempts"
)
ENVIRONMENT = "../../environment.yml"


wildcard_constraints:
    task="(monitoring/|classification/|augmentation/)?",
    model=r"[\w-]+",
    seed=r"\d+(-fold-\d+)?",
    day=r"\d{4}-\d\d-\d\d",
    number=r"\d+",
