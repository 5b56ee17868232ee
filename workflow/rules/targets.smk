# A target for each study but the main one, such as `monitoring` and `predict`.
for name in [name for name, other in study.studies.items() if other.prefix]:

    rule:
        name:
            name
        input:
            lambda wildcards, name=name: study.target(name),


# The main study up to a step. `download` and `preprocess` are steps themselves.
for name in ("tune", "train", "evaluate", "ablate", "compare", "report", "register"):

    rule:
        name:
            name
        input:
            study.stamps(name),
            study.stamps("baseline") if name == "train" else [],


rule check:
    """Try the study's networks on the GPU, and check the rest as that node sees it."""
    log:
        "logs/check.log",
    retries: 0
    conda:
        ENVIRONMENT
    threads: study.compute.threads * study.compute.devices
    shell:
        CHECK
