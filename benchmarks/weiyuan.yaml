# Laid over the `cpu` preset with `snakemake --configfile`, this gives the tables of docs/results.md.
models:
  umamba_v3:
    seeds: [0, 1, 2]
  amag_v2:
    options: { dropout: 0 }
    training: { learning_rate: 0.002 }
  umamba_v1: {}

ablation:
  variants:
    amplitude_feature: { options: { amplitude: feature } }
    amplitude_none: { options: { amplitude: none } }
    no_mamba: { options: { mamba: false } }
    no_temporal_head: { options: { temporal_weight: 0 } }
