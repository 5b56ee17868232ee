# Scoring on the test split.
# Quakemill generates this file from its steps. common.smk explains what the rules share.


rule evaluate_model:
    """Score one model's seeds on the test split."""
    input:
        study.inputs(
            "{task}evaluate/{model}",
            made_by=[
                "preprocess",
                "test_set",
                "train_network",
                "train_baseline",
                "train_variant",
                "generate",
                "label_classes",
            ],
        ),
    output:
        update("results/{task}evaluations/{model}/receipt.json"),
        done=touch(".quakemill/done/{task}evaluate/{model}.done"),
    log:
        "logs/{task}evaluate/{model}.log",
    conda:
        ENVIRONMENT
    threads: THREADS
    resources:
        runtime=120,  # minutes. slurm/config.yaml has the last word, and adds the GPU
    params:
        job="{task}evaluate/{model}",
    shell:
        RUN_JOB
