# From a source of records to the store that every model reads.
# Quakemill generates this file from its steps. common.smk explains what the rules share.


rule download:
    """Simulate, import, or fetch and fingerprint the source. Local, since compute nodes are often offline."""
    input:
        study.inputs("download"),
    output:
        update("data/source/receipt.json"),
        done=touch(".quakemill/done/download.done"),
    log:
        "logs/download.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    params:
        job="download",
    shell:
        RUN_JOB


rule index:
    """Read the metadata and split it."""
    input:
        study.inputs("preprocess/index", made_by=["download"]),
    output:
        update("data/index/records.parquet"),
        done=touch(".quakemill/done/preprocess/index.done"),
    log:
        "logs/preprocess/index.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    params:
        job="preprocess/index",
    shell:
        RUN_JOB


rule shard:
    """Condition a part of the waveforms."""
    input:
        study.inputs("preprocess/shard-{number}", made_by=["download", "index"]),
    output:
        update("data/shards/{number}/receipt.json"),
        done=touch(".quakemill/done/preprocess/shard-{number}.done"),
    log:
        "logs/preprocess/shard-{number}.log",
    conda:
        ENVIRONMENT
    threads: 1
    params:
        job="preprocess/shard-{number}",
    shell:
        RUN_JOB


rule preprocess:
    """Join the shards into the store."""
    input:
        study.inputs("preprocess/store", made_by=["index", "shard"]),
    output:
        update("data/store/store.json"),
        update("data/store/metadata.parquet"),
        done=touch(".quakemill/done/preprocess/store.done"),
    log:
        "logs/preprocess/store.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    params:
        job="preprocess/store",
    shell:
        RUN_JOB


rule test_set:
    """Preprocess an extra test set. Local, since it may be a download."""
    input:
        study.inputs("test_sets/{name}"),
    output:
        update("data/test_sets/{name}/receipt.json"),
        done=touch(".quakemill/done/test_sets/{name}.done"),
    log:
        "logs/test_sets/{name}.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    params:
        job="test_sets/{name}",
    shell:
        RUN_JOB


rule label_classes:
    """Read each record's class, and split the events."""
    input:
        study.inputs("classification/data", made_by=["download", "preprocess"]),
    output:
        update("results/classification/data/receipt.json"),
        done=touch(".quakemill/done/classification/data.done"),
    log:
        "logs/classification/data.log",
    conda:
        ENVIRONMENT
    threads: 1
    params:
        job="classification/data",
    shell:
        RUN_JOB
