rule train_network:
    """Train one network with one seed."""
    input:
        study.needs("train/{model}/seed-{seed}"),
    output:
        touch(stamp("train/{model}/seed-{seed}")),
    log:
        "logs/train/{model}/seed-{seed}.log",
    conda:
        ENVIRONMENT
    threads: study.compute.threads * study.compute.devices
    params:
        job="train/{model}/seed-{seed}",
    shell:
        STEP


rule train_baseline:
    """Fit one baseline."""
    input:
        study.needs("baseline/{model}/seed-{seed}"),
    output:
        touch(stamp("baseline/{model}/seed-{seed}")),
    log:
        "logs/baseline/{model}/seed-{seed}.log",
    conda:
        ENVIRONMENT
    threads: study.compute.threads
    params:
        job="baseline/{model}/seed-{seed}",
    shell:
        STEP


rule train_variant:
    """Train one ablated variant with one seed."""
    input:
        study.needs("ablate/{model}/seed-{seed}"),
    output:
        touch(stamp("ablate/{model}/seed-{seed}")),
    log:
        "logs/ablate/{model}/seed-{seed}.log",
    conda:
        ENVIRONMENT
    threads: study.compute.threads * study.compute.devices
    params:
        job="ablate/{model}/seed-{seed}",
    shell:
        STEP


rule train:
    input:
        study.stamps("train"),
        study.stamps("baseline"),


rule ablate:
    input:
        study.stamps("ablate"),
