# What a study ends in: its tables, its report, and its entries in MLflow.
# Quakemill generates this file from its steps. common.smk explains what the rules share.


rule compare_models:
    """Write the leaderboard and the ablation table."""
    input:
        study.inputs(
            "{task}compare",
            made_by=[
                "preprocess",
                "trial",
                "best_trial",
                "train_network",
                "train_baseline",
                "train_variant",
                "evaluate_model",
                "generate",
                "label_classes",
            ],
        ),
    output:
        update("results/{task}comparison/receipt.json"),
        report(update("results/{task}leaderboard.csv"), category=study.name_of, subcategory="Results"),
        report(update("results/{task}ablation.csv"), category=study.name_of, subcategory="Results"),
        update("results/{task}metrics.json"),
        done=touch(".quakemill/done/{task}compare.done"),
    log:
        "logs/{task}compare.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    params:
        job="{task}compare",
    shell:
        RUN_JOB


rule write_report:
    """Write the report."""
    input:
        study.inputs(
            "{task}report",
            made_by=[
                "preprocess",
                "trial",
                "best_trial",
                "train_network",
                "train_baseline",
                "train_variant",
                "evaluate_model",
                "compare_models",
                "generate",
                "label_classes",
            ],
        ),
    output:
        update("results/{task}figures/receipt.json"),
        report(update("results/{task}report.html"), category=study.name_of, subcategory="Results"),
        done=touch(".quakemill/done/{task}report.done"),
    log:
        "logs/{task}report.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    params:
        job="{task}report",
    shell:
        RUN_JOB


rule register_models:
    """Log runs and register models in MLflow. Local and alone, so only one process writes SQLite."""
    input:
        study.inputs(
            "{task}register",
            made_by=[
                "preprocess",
                "trial",
                "best_trial",
                "train_network",
                "train_baseline",
                "train_variant",
                "evaluate_model",
                "write_report",
                "generate",
                "label_classes",
            ],
        ),
    output:
        update(".quakemill/{task}register/receipt.json"),
        done=touch(".quakemill/done/{task}register.done"),
    log:
        "logs/{task}register.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    params:
        job="{task}register",
    shell:
        RUN_JOB


rule write_paper:
    """Write the report's tables as LaTeX, the references and the methods."""
    input:
        study.inputs(
            "{task}paper",
            made_by=[
                "preprocess",
                "trial",
                "best_trial",
                "train_network",
                "train_baseline",
                "train_variant",
                "evaluate_model",
                "write_report",
                "generate",
                "label_classes",
            ],
        ),
    output:
        update("results/{task}paper/receipt.json"),
        done=touch(".quakemill/done/{task}paper.done"),
    log:
        "logs/{task}paper.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    params:
        job="{task}paper",
    shell:
        RUN_JOB
