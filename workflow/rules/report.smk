rule compare:
    """Write the leaderboard and the ablation table."""
    input:
        study.needs("compare"),
    output:
        touch(stamp("compare")),
        "results/leaderboard.csv",
        "results/ablation.csv",
        "results/metrics.json",
    log:
        "logs/compare.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job="compare",
    shell:
        STEP


rule report:
    """Write the report."""
    input:
        study.needs("report"),
    output:
        touch(stamp("report")),
        "results/report.html",
    log:
        "logs/report.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job="report",
    shell:
        STEP


rule register:
    """Log runs and register models in MLflow. Local and alone, so only one process writes SQLite."""
    input:
        study.needs("register"),
    output:
        touch(stamp("register")),
    log:
        "logs/register.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job="register",
    shell:
        STEP
