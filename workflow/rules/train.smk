# Training. Each job fills one run folder.
# Quakemill generates this file from its steps. common.smk explains what the rules share.


rule train_network:
    """Train one network with one seed."""
    input:
        study.inputs(
            "{task}train/{model}/seed-{seed}",
            made_by=["preprocess", "best_trial", "generate", "label_classes", "train_network", "train_variant"],
        ),
    output:
        update("results/{task}runs/{model}/seed-{seed}/weights.safetensors"),
        update("results/{task}runs/{model}/seed-{seed}/model.json"),
        update("results/{task}runs/{model}/seed-{seed}/run.json"),
        done=touch(".quakemill/done/{task}train/{model}/seed-{seed}.done"),
    log:
        "logs/{task}train/{model}/seed-{seed}.log",
    conda:
        ENVIRONMENT
    threads: THREADS * DEVICES
    resources:
        runtime=720,  # minutes. slurm/config.yaml has the last word, and adds the GPU
    params:
        job="{task}train/{model}/seed-{seed}",
    shell:
        RUN_JOB


rule train_baseline:
    """Fit one baseline."""
    input:
        study.inputs("{task}baseline/{model}/seed-{seed}", made_by=["preprocess", "label_classes"]),
    output:
        update("results/{task}runs/{model}/seed-{seed}/weights.safetensors"),
        update("results/{task}runs/{model}/seed-{seed}/model.json"),
        update("results/{task}runs/{model}/seed-{seed}/run.json"),
        done=touch(".quakemill/done/{task}baseline/{model}/seed-{seed}.done"),
    log:
        "logs/{task}baseline/{model}/seed-{seed}.log",
    conda:
        ENVIRONMENT
    threads: THREADS
    params:
        job="{task}baseline/{model}/seed-{seed}",
    shell:
        RUN_JOB


rule train_variant:
    """Train one ablated variant with one seed."""
    input:
        study.inputs(
            "{task}ablate/{model}/seed-{seed}",
            made_by=["preprocess", "best_trial", "train_network", "train_variant"],
        ),
    output:
        update("results/{task}runs/{model}/seed-{seed}/weights.safetensors"),
        update("results/{task}runs/{model}/seed-{seed}/model.json"),
        update("results/{task}runs/{model}/seed-{seed}/run.json"),
        done=touch(".quakemill/done/{task}ablate/{model}/seed-{seed}.done"),
    log:
        "logs/{task}ablate/{model}/seed-{seed}.log",
    conda:
        ENVIRONMENT
    threads: THREADS * DEVICES
    resources:
        runtime=720,  # minutes. slurm/config.yaml has the last word, and adds the GPU
    params:
        job="{task}ablate/{model}/seed-{seed}",
    shell:
        RUN_JOB


rule generate:
    """Sample the generator, and preprocess its records."""
    input:
        study.inputs("augmentation/data", made_by=["preprocess", "train_network"]),
    output:
        update("results/augmentation/data/receipt.json"),
        done=touch(".quakemill/done/augmentation/data.done"),
    log:
        "logs/augmentation/data.log",
    conda:
        ENVIRONMENT
    threads: THREADS
    resources:
        runtime=720,  # minutes. slurm/config.yaml has the last word, and adds the GPU
    params:
        job="augmentation/data",
    shell:
        RUN_JOB
