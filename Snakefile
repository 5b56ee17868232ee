# download → preprocess → tune → train → evaluate → ablate → report. params.yaml describes the study.
# `snakemake --list-rules` says what each rule does. `quakemill upgrade` replaces this file and the rules.


include: "workflow/rules/common.smk"


rule all:
    """The main study, and those under `also_run`."""
    default_target: True
    input:
        study.target(*DEFAULT_STUDIES),
        figures_of(*DEFAULT_STUDIES),


include: "workflow/rules/data.smk"
include: "workflow/rules/tune.smk"
include: "workflow/rules/train.smk"
include: "workflow/rules/evaluate.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/predict.smk"
include: "workflow/rules/catalog.smk"
include: "workflow/rules/targets.smk"


onstart:
    study.start()


onsuccess:
    study.show_check()


onerror:
    study.show_check()
    shell("{QUAKEMILL} step salvage")
