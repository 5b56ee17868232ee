rule trial:
    """One trial of a model's search."""
    input:
        study.needs("tune/{model}/trial-{number}"),
    output:
        touch(stamp("tune/{model}/trial-{number}")),
    log:
        "logs/tune/{model}/trial-{number}.log",
    conda:
        ENVIRONMENT
    threads: study.compute.threads * study.compute.devices
    params:
        job="tune/{model}/trial-{number}",
    shell:
        STEP


rule best_trial:
    """Pick the values for the final training."""
    input:
        study.needs("tune/{model}/best"),
    output:
        touch(stamp("tune/{model}/best")),
    log:
        "logs/tune/{model}/best.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job="tune/{model}/best",
    shell:
        STEP


rule tune:
    input:
        study.stamps("tune"),
