# `snakemake --profile slurm`. Set the account and partitions here, and nowhere else.
# `quakemill check` holds this file against the cluster.
default-resources:
  # slurm_account: my_project  # without it, your default account is used
  # slurm_partition: cpu       # without it, the cluster's default partition is used
  nodes: 1 # a job's GPUs must be on one node
  mem_mb: 8000 * attempt
  runtime: 240 # minutes

set-resources:
  train_network: &training
    slurm_partition: gpu
    nodes: 1
    gpu: 1 # for more, raise `compute.devices` in params.yaml to match
    mem_mb: 16000 * attempt
    runtime: 720 # any time that holds an epoch will do: a training goes on in the next allocation
  trial: *training
  train_variant: *training
  evaluate_model:
    <<: *training
    gpu: 1
    runtime: 120
  generate:
    <<: *training
    gpu: 1
  check:
    <<: *training
    runtime: 15

executor: slurm
jobs: 50
retries: 2 # each with more memory; an attempt that finished an epoch is not counted
latency-wait: 60
