rule evaluate_model:
    """Score one model's seeds on the test split."""
    input:
        study.needs("evaluate/{model}"),
    output:
        touch(stamp("evaluate/{model}")),
    log:
        "logs/evaluate/{model}.log",
    conda:
        ENVIRONMENT
    threads: study.compute.threads
    params:
        job="evaluate/{model}",
    shell:
        STEP


rule evaluate:
    input:
        study.stamps("evaluate"),
