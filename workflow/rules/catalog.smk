# `snakemake catalog`: from an archive to located events, two jobs a day.
# Quakemill generates this file from its steps. common.smk explains what the rules share.


rule pick_day:
    """Pick one day of an archive, for its catalogue."""
    input:
        study.inputs("catalog/picks/{day}"),
    output:
        update("results/catalog/picks/{day}/picks.parquet"),
        done=touch(".quakemill/done/catalog/picks/{day}.done"),
    log:
        "logs/catalog/picks/{day}.log",
    conda:
        ENVIRONMENT
    threads: THREADS
    params:
        job="catalog/picks/{day}",
    shell:
        RUN_JOB


rule associate_day:
    """Group one day's picks into events, and find wrong clocks and coordinates."""
    input:
        study.inputs("catalog/associated/{day}", made_by=["pick_day"]),
    output:
        update("results/catalog/associated/{day}/events.parquet"),
        done=touch(".quakemill/done/catalog/associated/{day}.done"),
    log:
        "logs/catalog/associated/{day}.log",
    conda:
        ENVIRONMENT
    threads: 1
    params:
        job="catalog/associated/{day}",
    shell:
        RUN_JOB


rule locate_day:
    """Locate and size one day's events, with the station terms that it and the days before it teach."""
    input:
        study.inputs("catalog/events/{day}", made_by=["pick_day", "associate_day"]),
    output:
        update("results/catalog/events/{day}/events.parquet"),
        done=touch(".quakemill/done/catalog/events/{day}.done"),
    log:
        "logs/catalog/events/{day}.log",
    conda:
        ENVIRONMENT
    threads: 1
    params:
        job="catalog/events/{day}",
    shell:
        RUN_JOB


rule write_catalog:
    """Join the days into tables, bulletins and a page."""
    input:
        study.inputs("catalog/all", made_by=["pick_day", "locate_day"]),
    output:
        report(update("results/catalog/all/events.csv"), category="catalog", subcategory="Results"),
        report(update("results/catalog/all/candidates.csv"), category="catalog", subcategory="Results"),
        update("results/catalog/all/picks.csv"),
        report(update("results/catalog/all/health.csv"), category="catalog", subcategory="Results"),
        update("results/catalog/all/catalog.xml"),
        report(update("results/catalog/all/catalog.html"), category="catalog", subcategory="Results"),
        done=touch(".quakemill/done/catalog/all.done"),
    log:
        "logs/catalog/all.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    params:
        job="catalog/all",
    shell:
        RUN_JOB
