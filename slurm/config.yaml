# `snakemake --profile slurm`. Set the account and partitions here, and nowhere else.
default-resources:
  # slurm_account: my_project  # without it, your default account is used
  # slurm_partition: cpu       # without it, the cluster's default partition is used
  mem_mb: 8000 * attempt
  runtime: 240 * attempt # minutes

set-resources:
  train_network: &training
    slurm_partition: gpu
    gpu: 1 # for more, raise `compute.devices` in params.yaml to match
    tasks_per_gpu: 0 # one task for the job; the plugin would otherwise start the script once for each GPU
    mem_mb: 16000 * attempt
    runtime: 720 * attempt
  train_variant: *training
  trial: *training
  generate:
    <<: *training
    gpu: 1
  evaluate_model:
    <<: *training
    gpu: 1
    runtime: 120 * attempt

executor: slurm
jobs: 50
retries: 2 # each with more memory and time; training goes on from its last epoch
latency-wait: 60
slurm-status-command: squeue
