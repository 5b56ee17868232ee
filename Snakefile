"""download → preprocess → tune → train → evaluate → ablate → report. params.yaml describes the study."""

include: "workflow/rules/common.smk"


rule all:
    input:
        "results/report.html",
        stamp("register"),
    default_target: True


include: "workflow/rules/data.smk"
include: "workflow/rules/tune.smk"
include: "workflow/rules/train.smk"
include: "workflow/rules/evaluate.smk"
include: "workflow/rules/report.smk"


onerror:
    shell("{QUAKEMILL} step salvage")
