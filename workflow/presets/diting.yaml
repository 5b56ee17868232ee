# The `diting` preset: EffiSeisM against its rivals on a local copy of DiTing, for `snakemake --profile slurm`.
# DiTing is given out by the China Earthquake Data Center, and is not downloaded for you.
# docs/configuration.md in Quakemill describes every key.
data:
  source: ./diting # the folder with DiTing330km_part_*.csv and .hdf5; `quakemill init --data` sets it
  split: { by: event, dev: 0.1, test: 0.1, resplit: true }
  keep_magnitude_types: [ml] # records with another type still serve for picking
  shards: 128

window: { samples: 3000, highpass_hz: 1.0 }
seeds: [0, 1, 2]
# The same for every network, as in EffiSeisM's comparison: Adam, cycling between 1e-4 and 1e-3.
training: { schedule: cyclic, warmup_epochs: 0, weight_decay: 0, loss: huber, early_stopping_patience: 20 }

# DiTing is in counts with unknown gains, so dev chooses each network's amplitude mode.
models:
  effiseism: {}
  magnet: {}
  seist_s_mag: {}
  seist_m_mag: {}
  seist_l_mag: {}

ablation: { base: effiseism, variants: {} }

monitoring:
  training: { schedule: cyclic, warmup_epochs: 0, weight_decay: 0, loss: huber, early_stopping_patience: 20 }
  models:
    effiseism: {}
    phasenet: {}
    eqtransformer: {}
    seist_s: {}
    seist_m: {}
    seist_l: {}
  ablation:
    base: effiseism
    variants:
      no_ssc: { options: { ssc: false } }
      no_fsc: { options: { fsc: false } }
      no_ssm: { options: { ssm: false } }
      ssm_only: { options: { ssc: false, fsc: false } }

also_run: [monitoring]

evaluation: { bootstrap: 1000, early_warning_s: [1, 3, 10] }
report: { title: DiTing, examples: 6 }
tracking: { uri: null, name: magnitude }
compute: { threads: 6, devices: 1 }
