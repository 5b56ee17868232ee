rule compare_models:
    """Write the leaderboard and the ablation table."""
    input:
        study.needs("{task}compare"),
    output:
        touch(stamp("{task}compare")),
        "results/{task}leaderboard.csv",
        "results/{task}ablation.csv",
        "results/{task}metrics.json",
    log:
        "logs/{task}compare.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job="{task}compare",
    shell:
        STEP


rule write_report:
    """Write the report."""
    input:
        study.needs("{task}report"),
    output:
        touch(stamp("{task}report")),
        "results/{task}report.html",
    log:
        "logs/{task}report.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job="{task}report",
    shell:
        STEP


rule register_models:
    """Log runs and register models in MLflow. Local and alone, so only one process writes SQLite."""
    input:
        study.needs("{task}register"),
    output:
        touch(stamp("{task}register")),
    log:
        "logs/{task}register.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job="{task}register",
    shell:
        STEP


rule compare:
    input:
        stamp("compare"),


rule report:
    input:
        stamp("report"),


rule register:
    input:
        stamp("register"),
