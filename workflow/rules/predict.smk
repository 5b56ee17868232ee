rule predict_day:
    """Picks, magnitudes and events for one day of an archive."""
    output:
        touch(stamp("predict/{day}")),
    log:
        "logs/predict/{day}.log",
    conda:
        ENVIRONMENT
    threads: study.compute.threads
    params:
        job="predict/{day}",
    shell:
        STEP


rule join_days:
    """Join the days into one table."""
    input:
        study.needs("predict/all"),
    output:
        touch(stamp("predict/all")),
    log:
        "logs/predict/all.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job="predict/all",
    shell:
        STEP
