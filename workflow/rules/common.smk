# What all rules share.
#
# A job runs when its receipt is out of date, whatever the files' times are. `study.inputs` sees to that: it gives the
# `done` stamps of the jobs to wait for, and one more file if the job is due. Results are marked `update`, so that the
# old one stays until the new one is whole. `{task}` is empty in the main study, and otherwise such as `monitoring/`.
import shlex
import sys

from quakemill.pipeline.params import snakemake_rules

study = snakemake_rules(workflow, config)
DEFAULT_STUDIES = ["magnitude", *study.plan.config.also_run]
THREADS, DEVICES = study.compute.threads, study.compute.devices
ENVIRONMENT = "../../environment.yml"
QUAKEMILL = f"{shlex.quote(sys.executable)} -m quakemill"
# Snakemake deletes a job's log before each attempt. So the earlier ones are kept aside, and the log starts with them.
RUN_JOB = (
    "date '+--- %F %T' >> {log}.attempts && cp {log}.attempts {log} && "
    + QUAKEMILL
    + " step {params.job} --threads {threads} 2>&1 | tee -a {log} {log}.attempts && rm {log}.attempts"
)
RUN_CHECK = f"{QUAKEMILL} check --gpu > {{log}} 2>&1"


def figures_of(*studies):
    """Return the studies' figures, marked for `snakemake --report`."""
    marks = {"patterns": ["{figure}.png"], "subcategory": "Figures", "labels": {"figure": "{figure}"}}
    return [report(folder, category=name, **marks) for name in studies for folder in study.figures(name)]


wildcard_constraints:
    task=r"(?:[a-z_]+/)?",
    model=r"[\w-]+",
    name=r"[\w-]+",
    seed=r"\d+(?:-fold-\d+)?",
    number=r"\d+",
    day=r"\d{4}-\d\d-\d\d",
