rule download:
    """Simulate, fetch or fingerprint the source. Local, since compute nodes are often offline."""
    output:
        touch(stamp("download")),
    log:
        "logs/download.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job="download",
    shell:
        STEP


rule index:
    """Read the metadata and split it."""
    input:
        study.needs("preprocess/index"),
    output:
        touch(stamp("preprocess/index")),
    log:
        "logs/preprocess/index.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job="preprocess/index",
    shell:
        STEP


rule shard:
    """Condition a part of the waveforms."""
    input:
        study.needs("preprocess/shard-{number}"),
    output:
        touch(stamp("preprocess/shard-{number}")),
    log:
        "logs/preprocess/shard-{number}.log",
    conda:
        ENVIRONMENT
    params:
        job="preprocess/shard-{number}",
    shell:
        STEP


rule preprocess:
    """Join the shards into the store."""
    input:
        study.needs("preprocess/store"),
    output:
        touch(stamp("preprocess/store")),
    log:
        "logs/preprocess/store.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job="preprocess/store",
    shell:
        STEP


rule test_set:
    """Preprocess an extra test set. Local, since it may be a download."""
    output:
        touch(stamp("test_sets/{model}")),
    log:
        "logs/test_sets/{model}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job="test_sets/{model}",
    shell:
        STEP


rule label_classes:
    """Read each record's class, and split the events."""
    input:
        study.needs("classification/data"),
    output:
        touch(stamp("classification/data")),
    log:
        "logs/classification/data.log",
    conda:
        ENVIRONMENT
    params:
        job="classification/data",
    shell:
        STEP


rule generate:
    """Sample the generator, and preprocess its records."""
    input:
        study.needs("augmentation/data"),
    output:
        touch(stamp("augmentation/data")),
    log:
        "logs/augmentation/data.log",
    conda:
        ENVIRONMENT
    threads: study.compute.threads
    params:
        job="augmentation/data",
    shell:
        STEP
