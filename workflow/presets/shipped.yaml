# The `shipped` preset: the recipe of the weights `builtin:millnet`. No recorded data goes into them.
# About half an hour on one core, and 5 GB of disk. docs/millnet.md in Quakemill describes the result.
data:
  source: simulator
  simulator:
    events: 9000
    stations_per_event: 4
    noise_share: 0.12
    magnitudes: [-0.7, 6.8]
    distances_km: [0.5, 300]
    blast_share: 0.03
    conditions: field
  split: { by: event, dev: 0.03, test: 0.02, resplit: false }
  shards: 2

window: { samples: 3000, highpass_hz: 1.0 }
seeds: [0]
training: { epochs: 11, learning_rate: 0.005, average_weights: 0.999, mix_noise: 0.15 }

models:
  millnet: { options: { magnitude_weight: 1.5 } }

ablation: { base: millnet, variants: {} }
also_run: []
evaluation: { bootstrap: 1000, early_warning_s: [] }
report: { title: The shipped MillNet, examples: 4 }
tracking: { uri: null, name: magnitude }
compute: { threads: 1, devices: 1 }
