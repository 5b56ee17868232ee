# The `cpu` preset: a few thousand recorded earthquakes on two cores.
# docs/configuration.md in Quakemill describes every key.
data:
  source: simulator
  simulator: { events: 800, stations_per_event: 8, blast_share: 0.25 }
  split: { by: event, dev: 0.1, test: 0.2, resplit: false }
  shards: 2

window: { samples: 3000, highpass_hz: 1.0 }
seeds: [0]

# A short budget, the same for every network. It wants small batches, a rate that falls to 0, and far less
# dropout than the architectures' own recipes, which are made for a million records.
training:
  epochs: 18
  batch_size: 32
  learning_rate: 0.004
  schedule: cosine
  warmup_epochs: 1
  loss: huber

models:
  magnet:
    options: { amplitude: null, dropout: 0 } # null is anchor, or where the gains are unknown the best mode on dev
    training: { batch_size: 16 }
  phasenet_mag:
    options: { dropout: 0 }
  eqtransformer_mag:
    options: { dropout: 0 }
    training: { learning_rate: 0.002 }
  amag_v3:
    options: { dropout: 0 }
    training: { learning_rate: 0.002 }
  vit:
    options: { dropout: 0, head_dropout: 0.1 }
    training: { learning_rate: 0.0005 }
  umamba_v2:
    options: { dropout: 0 }
  umamba_v3:
    options: { dropout: 0, pooling: avg }
  millnet: # the only one that starts from trained weights
    init_from: builtin:millnet
    options: { magnitude_weight: 4 }
    training: { weight_decay: 0.05, rotate_horizontals: false, mix_noise: 0.3 }

# Each variant costs as much as its base. The demo preset has a search and an ablation to copy.
ablation:
  base: umamba_v3
  variants: {}

# `snakemake monitoring`: detection, P and S picks and magnitudes, on the same data and split.
monitoring:
  training:
    epochs: 32
    batch_size: 32
    learning_rate: 0.006 # one cycle, from a tenth of this up to it and back
    schedule: cyclic
    cycle_epochs: 32
    warmup_epochs: 0
    weight_decay: 0
    loss: huber
  models:
    effiseism: { options: { pick_weight: 8, magnitude_weight: 2 } }
    millnet:
      init_from: builtin:millnet
      options: { magnitude_weight: 4 }
      training: { schedule: cosine, learning_rate: 0.004, weight_decay: 0.05, rotate_horizontals: false, mix_noise: 0.3 }
    phasenet: {}
    eqtransformer: { training: { learning_rate: 0.003 } }
    magnet: { options: { dropout: 0 } }
  ablation:
    base: effiseism
    variants:
      no_ssc: { options: { ssc: false } }
      no_fsc: { options: { fsc: false } }
      no_ssm: { options: { ssm: false } }
      ssm_only: { options: { ssc: false, fsc: false } }

# `snakemake classification`: earthquake or blast, or the classes of any other metadata column.
classification:
  label: source_type
  samples: 2100
  folds: null # such as 5, for a small data set
  training: { epochs: 30, batch_size: 32, schedule: cosine }
  models:
    lstm: { training: { learning_rate: 0.005 } }
    lstm_fcn: { training: { learning_rate: 0.005 } }
    cnn_vit: { training: { learning_rate: 0.0003 } }

# `snakemake augmentation`: does a regressor gain from records that a diffusion model generates?
augmentation:
  generator:
    options: { samples: 4000, width: 32, multipliers: [1, 2, 2, 2], fold: 8, attention: true, objective: velocity }
    training: { epochs: 40, batch_size: 16, learning_rate: 0.003, average_weights: 0.998 }
  count: 2000 # with magnitudes drawn evenly from the training range
  model:
    architecture: cnn_baseline
    training: { epochs: 20, batch_size: 32, learning_rate: 0.004, schedule: cosine, warmup_epochs: 1, loss: huber }
    seeds: [0, 1, 2]

also_run: [] # such as [monitoring, classification]: adds those studies to plain `snakemake`, and their stages to DVC

evaluation:
  bootstrap: 1000
  early_warning_s: [1, 2, 3, 5, 10, 20]
  save_temporal: 4

report: { title: Quakemill study, examples: 4 }
tracking: { uri: null, name: magnitude }
compute: { threads: 1, devices: 1 }
