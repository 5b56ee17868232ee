# The search for a model's settings, with Optuna.
# Quakemill generates this file from its steps. common.smk explains what the rules share.


rule trial:
    """One trial of a model's search."""
    input:
        study.inputs(
            "{task}tune/{model}/trial-{number}",
            made_by=["preprocess", "label_classes", "trial", "train_network", "train_variant"],
        ),
    output:
        update("results/{task}tuning/{model}/trial-{number}/receipt.json"),
        done=touch(".quakemill/done/{task}tune/{model}/trial-{number}.done"),
    log:
        "logs/{task}tune/{model}/trial-{number}.log",
    conda:
        ENVIRONMENT
    threads: THREADS * DEVICES
    resources:
        runtime=720,  # minutes. slurm/config.yaml has the last word, and adds the GPU
    params:
        job="{task}tune/{model}/trial-{number}",
    shell:
        RUN_JOB


rule best_trial:
    """Pick the values for the final training."""
    input:
        study.inputs("{task}tune/{model}/best", made_by=["trial"]),
    output:
        update("results/{task}tuning/{model}/best/best.json"),
        done=touch(".quakemill/done/{task}tune/{model}/best.done"),
    log:
        "logs/{task}tune/{model}/best.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    params:
        job="{task}tune/{model}/best",
    shell:
        RUN_JOB
