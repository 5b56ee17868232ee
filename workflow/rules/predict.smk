# `snakemake predict`: a trained model over an archive, a job a day.
# Quakemill generates this file from its steps. common.smk explains what the rules share.


rule predict_day:
    """Find the picks, magnitudes and events of one day of an archive."""
    input:
        study.inputs("predict/{day}"),
    output:
        update("results/predictions/{day}/picks.parquet"),
        update("results/predictions/{day}/picks.csv"),
        done=touch(".quakemill/done/predict/{day}.done"),
    log:
        "logs/predict/{day}.log",
    conda:
        ENVIRONMENT
    threads: THREADS
    params:
        job="predict/{day}",
    shell:
        RUN_JOB


rule join_days:
    """Join the days' picks into one table."""
    input:
        study.inputs("predict/all", made_by=["predict_day"]),
    output:
        report(update("results/predictions/all/days.csv"), category="predictions", subcategory="Results"),
        done=touch(".quakemill/done/predict/all.done"),
    log:
        "logs/predict/all.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    params:
        job="predict/all",
    shell:
        RUN_JOB
