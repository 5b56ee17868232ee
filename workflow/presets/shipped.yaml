# The `shipped` preset: the recipe of the weights `builtin:millnet`. No recorded data goes into them.
# About half an hour on one core, and 7 GB of disk. docs/millnet.md in Quakemill describes the result.
data:
  source: simulator
  simulator:
    events: 12000
    stations_per_event: 4
    noise_share: 0.2
    magnitudes: [-0.7, 6.8]
    distances_km: [0.5, 300]
    blast_share: 0.03
    deep_share: 0.08
    conditions: field
  split: { by: event, dev: 0.03, test: 0.02, resplit: false }
  shards: 2

window: { samples: 3000, highpass_hz: 1.0 }
seeds: [2] # of 0, 1 and 2, the best picker on the recorded dev sets
training:
  epochs: 3
  optimiser: muon
  # The rate stays high, and the weights are averaged. Lowering it fits the simulator better, and recorded S waves worse.
  schedule: plateau
  learning_rate: 0.006
  weight_decay: 0.1
  average_weights: 0.999
  mix_noise: 0.3
  foreshocks: 0.12

models:
  millnet: { options: { magnitude_weight: 1.5, polarity: true, screen: true } }
  # Then its magnitude head alone, on many windows with a second event, which it has to learn to pass over.
  final:
    architecture: millnet
    init_from: results/runs/millnet/seed-2
    options: { magnitude_weight: 8, distance_weight: 4 }
    training:
      only: head
      epochs: 1
      events: 6000
      schedule: cosine
      warmup_epochs: 0
      optimiser: adamw
      learning_rate: 0.0001
      weight_decay: 0
      average_weights: 0.995
      second_event: 0.75
      foreshocks: 0
      shift: 0
      noise_windows: 0

ablation: { base: millnet, variants: {} }
also_run: []
evaluation: { bootstrap: 1000, early_warning_s: [] }
report: { title: The shipped MillNet, examples: 4 }
tracking: { uri: null, name: magnitude }
compute: { threads: 1, devices: 1 }
