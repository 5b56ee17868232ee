# Laid over the `cpu` preset with `snakemake --configfile`, this gives the tables of docs/results.md.
models:
  umamba_v3_long:
    architecture: umamba_v3
    options: { dropout: 0, pooling: avg }
    training: { epochs: 40, weight_decay: 0.05 }
  # These get 10 epochs instead of 18, so that the fifteen runs of the ablation fit on two cores.
  umamba_v3_short:
    architecture: umamba_v3
    options: { dropout: 0, pooling: avg }
    training: { epochs: 10 }
    seeds: [0, 1, 2]
  umamba_v3_early:
    architecture: umamba_v3
    options: { dropout: 0, pooling: avg }
    training: { epochs: 10, early_warning: 0.7 }
  amag_v2:
    options: { dropout: 0 }
    training: { epochs: 10, learning_rate: 0.002 }
  umamba_v1:
    training: { epochs: 10 }

ablation:
  base: umamba_v3_short
  variants:
    amplitude_feature: { options: { amplitude: feature } }
    amplitude_none: { options: { amplitude: none } }
    no_mamba: { options: { mamba: false } }
    no_temporal_head: { options: { temporal_weight: 0 } }

monitoring:
  models:
    effiseism_short:
      architecture: effiseism
      options: { magnitude_weight: 2 }
      training: { epochs: 8, cycle_epochs: 8 }
  ablation:
    base: effiseism_short
