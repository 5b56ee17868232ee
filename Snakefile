# download → preprocess → tune → train → evaluate → ablate → report. params.yaml describes the study.
# Quakemill's docs/architecture.md has a picture of the rules, and `snakemake --list-rules` says what each does.


include: "workflow/rules/common.smk"


rule all:
    default_target: True
    input:
        study.default_target(),


include: "workflow/rules/steps.smk"
include: "workflow/rules/targets.smk"


onstart:
    study.start(workflow)


onsuccess:
    study.show_check(workflow)


onerror:
    study.show_check(workflow)
    shell("{QUAKEMILL} step salvage")
