rule evaluate_model:
    """Score one model's seeds on the test split."""
    input:
        study.needs("{task}evaluate/{model}"),
    output:
        touch(stamp("{task}evaluate/{model}")),
    log:
        "logs/{task}evaluate/{model}.log",
    conda:
        ENVIRONMENT
    threads: study.compute.threads
    params:
        job="{task}evaluate/{model}",
    shell:
        STEP


rule evaluate:
    input:
        study.stamps("evaluate"),
