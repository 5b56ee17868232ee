rule train_network:
    """Train one network with one seed."""
    input:
        study.needs("{task}train/{model}/seed-{seed}"),
    output:
        touch(stamp("{task}train/{model}/seed-{seed}")),
    log:
        "logs/{task}train/{model}/seed-{seed}.log",
    conda:
        ENVIRONMENT
    threads: study.compute.threads * study.compute.devices
    params:
        job="{task}train/{model}/seed-{seed}",
    shell:
        STEP


rule train_baseline:
    """Fit one baseline."""
    input:
        study.needs("{task}baseline/{model}/seed-{seed}"),
    output:
        touch(stamp("{task}baseline/{model}/seed-{seed}")),
    log:
        "logs/{task}baseline/{model}/seed-{seed}.log",
    conda:
        ENVIRONMENT
    threads: study.compute.threads
    params:
        job="{task}baseline/{model}/seed-{seed}",
    shell:
        STEP


rule train_variant:
    """Train one ablated variant with one seed."""
    input:
        study.needs("{task}ablate/{model}/seed-{seed}"),
    output:
        touch(stamp("{task}ablate/{model}/seed-{seed}")),
    log:
        "logs/{task}ablate/{model}/seed-{seed}.log",
    conda:
        ENVIRONMENT
    threads: study.compute.threads * study.compute.devices
    params:
        job="{task}ablate/{model}/seed-{seed}",
    shell:
        STEP


rule train:
    input:
        study.stamps("train"),
        study.stamps("baseline"),


rule ablate:
    input:
        study.stamps("ablate"),
