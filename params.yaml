# The `demo` preset: simulated earthquakes and a few epochs, to see every step run.
# Its figures are no evidence of accuracy. docs/configuration.md in Quakemill describes every key.
data:
  source: simulator
  simulator: { events: 130, stations_per_event: 5, noise_share: 0.05, blast_share: 0.25 }
  split: { by: event, dev: 0.15, test: 0.2, resplit: false }
  shards: 2

window: { samples: 3000, highpass_hz: 1.0 }
seeds: [0]

# For every network. A model's own `training` wins over this, and this over the architecture's recipe.
training:
  epochs: 4
  batch_size: 32
  learning_rate: 0.002
  schedule: cosine
  warmup_epochs: 1

models:
  magnet:
    options: { amplitude: null } # anchor, or where the gains are unknown the best mode on dev
  phasenet_mag: {}
  eqtransformer_mag: {}
  amag_v3:
    training: { epochs: 2 } # it is by far the slowest
  vit:
    training: { learning_rate: 0.0005 }
  millnet: {}
  umamba_v3:
    tune:
      trials: 2
      epochs: 1
      space:
        temporal_weight: { low: 0.05, high: 0.5 }
        learning_rate: { low: 0.0005, high: 0.005, log: true }

ablation:
  base: umamba_v3
  variants: # the `stead` preset has more
    amplitude_none: { options: { amplitude: none } }
    no_mamba: { options: { mamba: false } }

# `snakemake monitoring`: detection, P and S picks and magnitudes, on the same data and split.
monitoring:
  training: { epochs: 8, cycle_epochs: 8, batch_size: 16, learning_rate: 0.004, schedule: cyclic, warmup_epochs: 0 }
  models:
    effiseism: {}
    millnet: {}
    phasenet: {}
    eqtransformer: {}
    magnet: {}
  ablation:
    base: effiseism
    variants:
      no_ssc: { options: { ssc: false } }
      no_fsc: { options: { fsc: false } }
      no_ssm: { options: { ssm: false } }

# `snakemake classification`: earthquake or blast, or the classes of any other metadata column.
classification:
  label: source_type
  samples: 2100
  folds: null # such as 5, for a small data set
  training: { epochs: 15, batch_size: 32, schedule: cosine }
  models:
    lstm: { training: { learning_rate: 0.005 } }
    lstm_fcn: { training: { learning_rate: 0.005 } }
    cnn_vit: { training: { learning_rate: 0.0003 } }

# `snakemake augmentation`: does a regressor gain from records that a diffusion model generates?
augmentation:
  generator:
    options: { samples: 4000, width: 32, multipliers: [1, 2, 2, 2], fold: 8, attention: true, objective: velocity }
    training: { epochs: 70, batch_size: 16, learning_rate: 0.003, average_weights: 0.99 }
  count: 400
  model:
    architecture: cnn_baseline
    training: { epochs: 12, batch_size: 32, learning_rate: 0.003, schedule: cosine, warmup_epochs: 1 }
    seeds: [0, 1, 2]

also_run: [] # such as [monitoring, classification]: adds those studies to plain `snakemake`, and their stages to DVC

evaluation:
  bootstrap: 1000
  early_warning_s: [1, 3, 10]
  save_temporal: 4

report: { title: Quakemill demo, examples: 4 }
tracking: { uri: null, name: magnitude }
compute: { threads: 1, devices: 1 }
