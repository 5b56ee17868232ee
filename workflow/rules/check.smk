rule check:
    """Try the study's networks on the GPU, and check the rest as that node sees it."""
    log:
        "logs/check.log",
    retries: 0
    conda:
        ENVIRONMENT
    threads: study.compute.threads * study.compute.devices
    shell:
        "{QUAKEMILL} check --gpu > {log} 2>&1"
