# What can be asked for by name. `download` and `preprocess` are rules of data.smk.
# Quakemill generates this file from its steps. common.smk explains what the rules share.


rule tune:
    """Run the main study's searches."""
    input:
        study.stamps("tune"),


rule train:
    """Train the main study's networks and baselines."""
    input:
        study.stamps("train", "baseline"),


rule evaluate:
    """Score the main study's models."""
    input:
        study.stamps("evaluate"),


rule ablate:
    """Train the main study's ablated variants."""
    input:
        study.stamps("ablate"),


rule compare:
    """Write the main study's leaderboard and ablation table."""
    input:
        study.stamps("compare"),


rule report:
    """Write the main study's report, and its material for a paper."""
    input:
        study.stamps("report", "paper"),
        figures_of("magnitude"),


rule register:
    """Log the main study in MLflow."""
    input:
        study.stamps("register"),


rule augmentation:
    """Run all that `augmentation` in params.yaml describes."""
    input:
        lambda wildcards: study.target("augmentation"),
        figures_of("augmentation"),


rule classification:
    """Run all that `classification` in params.yaml describes."""
    input:
        lambda wildcards: study.target("classification"),
        figures_of("classification"),


rule monitoring:
    """Run all that `monitoring` in params.yaml describes."""
    input:
        lambda wildcards: study.target("monitoring"),
        figures_of("monitoring"),


rule catalog:
    """Run all that `catalog` in params.yaml describes."""
    input:
        lambda wildcards: study.target("catalog"),


rule predict:
    """Run all that `predict` in params.yaml describes."""
    input:
        lambda wildcards: study.target("predict"),


rule check:
    """Try the study's networks on the GPU, and check the rest as that node sees it."""
    log:
        "logs/check.log",
    retries: 0
    conda:
        ENVIRONMENT
    threads: THREADS * DEVICES
    shell:
        RUN_CHECK
