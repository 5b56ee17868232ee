# download → preprocess → tune → train → evaluate → ablate → report. params.yaml describes the study.


include: "workflow/rules/common.smk"


rule all:
    default_target: True
    input:
        [study.target(task) for task in ("magnitude", *study.plan.config.also_run)],


rule monitoring:
    input:
        lambda wildcards: study.target("monitoring"),


rule classification:
    input:
        lambda wildcards: study.target("classification"),


rule augmentation:
    input:
        lambda wildcards: study.target("augmentation"),


rule predict:
    input:
        lambda wildcards: study.target("predict"),


include: "workflow/rules/check.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/tune.smk"
include: "workflow/rules/train.smk"
include: "workflow/rules/evaluate.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/predict.smk"


onstart:
    study.start(workflow)


onsuccess:
    study.show_check(workflow)


onerror:
    study.show_check(workflow)
    shell("{QUAKEMILL} step salvage")
