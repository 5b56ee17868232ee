# The `tiny` preset: every step in about a minute, for tests and for trying out a cluster.
data:
  source: simulator
  simulator: { events: 30, stations_per_event: 3, blast_share: 0.35 }
  split: { by: event, dev: 0.2, test: 0.2, resplit: false }
  shards: 2

window: { samples: 3000, highpass_hz: 1.0 }
seeds: [0]
training: { epochs: 2, batch_size: 16, warmup_epochs: 1 }

models:
  magnet:
    options: { amplitude: anchor }
  umamba_v3:
    options: { widths: [8, 8], strides: [4, 4], blocks_per_stage: 1 }
    tune:
      trials: 2
      epochs: 1
      space:
        temporal_weight: { low: 0.05, high: 0.5 }

ablation:
  base: umamba_v3
  variants:
    no_mamba: { options: { mamba: false } }
    pooling_max: { options: { pooling: max } }

monitoring:
  training: { epochs: 2, batch_size: 16 }
  models:
    effiseism: {}
    phasenet: {}
  ablation:
    base: effiseism
    variants:
      no_ssc: { options: { ssc: false } }

classification:
  label: source_type
  samples: 512
  training: { epochs: 2, batch_size: 16 }
  models:
    lstm_fcn: {}

augmentation:
  generator:
    options: { samples: 1600, p_sample: 400, width: 8, multipliers: [1, 2], fold: 8 }
    training: { epochs: 2, batch_size: 16 }
  count: 32
  sampling_steps: 5
  model:
    training: { epochs: 2, batch_size: 16 }

also_run: [] # such as [monitoring, classification]: adds those studies to plain `snakemake`, and their stages to DVC

evaluation: { bootstrap: 100, early_warning_s: [1, 5], save_temporal: 2 }
report: { title: Quakemill test, examples: 2 }
tracking: { uri: null, name: magnitude }
compute: { threads: 1, devices: 1 }
