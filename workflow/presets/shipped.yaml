# The `shipped` preset: the recipe of the weights `builtin:millnet`. docs/millnet.md in Quakemill describes the result.
# About five minutes on one core, and 4 GB of disk.
data:
  source: simulator
  simulator:
    recorded: ./recorded # a folder of recorded data sets; `quakemill init --data` sets it
    events: 900
    stations_per_event: 4
    noise_share: 0.5
    magnitudes: [-0.7, 6.8]
    distances_km: [0.5, 300]
    blast_share: 0.03
    deep_share: 0.08
    conditions: field
    seed: 11
  trim: { after_p_s: 80 } # for the S waves of far events
  shards: 2

window: { samples: 3000, highpass_hz: 1.0 }
seeds: [1] # of 0 and 1, the better on the recorded dev sets
training: { warmup_epochs: 0, replay: 0, scale_horizontals: 0.2 }

models:
  millnet:
    init_from: builtin:millnet-3
    options: { magnitude_weight: 1.5 }
    training:
      epochs: 2
      schedule: plateau # so the rate stays high, and the weights are averaged
      learning_rate: 0.001
      average_weights: 0.998
      foreshocks: 0.08
      coda_windows: 0.1
  # Then its magnitude head alone, on many windows with a second event, which it has to learn to pass over.
  final:
    architecture: millnet
    init_from: results/runs/millnet/seed-1
    options: { magnitude_weight: 8, distance_weight: 4 }
    training:
      only: head
      epochs: 1
      learning_rate: 0.0004
      weight_decay: 0
      average_weights: 0.99
      scale_horizontals: 0.15
      second_event: 0.6
      shift: 0
      noise_windows: 0

ablation: { base: millnet, variants: {} }
also_run: []
evaluation: { bootstrap: 1000, early_warning_s: [] }
report: { title: The shipped MillNet, examples: 4 }
tracking: { uri: null, name: magnitude }
compute: { threads: 1, devices: 1 }
