# The `review` preset: fine-tune the shipped MillNet on what people decided in `quakemill review`.
# Run `snakemake monitoring`, and again after more reviews. docs/review.md in Quakemill describes it.
data:
  source: ../catalogue # the folder of `quakemill catalog`; `quakemill init --data` sets it
  split: { by: event, dev: 0.25, test: 0.15 } # reviews are few, and promotion needs 20 dev events
  require_magnitude: false # a network of vertical sensors has no ML
  shards: 2

window: { samples: 3000, highpass_hz: 1.0 }
seeds: [0]

monitoring:
  training:
    epochs: 10
    batch_size: 32
    learning_rate: 0.002
    warmup_epochs: 0
    rotate_horizontals: false # on a fixed network, how each sensor points is worth learning
  models:
    tuned: { architecture: millnet, init_from: "builtin:millnet" }

# The magnitude study, for plain `snakemake` and `dvc repro`. It scores the shipped weights as they are, against ML.
training: { epochs: 0 }
models:
  millnet: { init_from: "builtin:millnet" }
ablation: { base: millnet, variants: {} }

also_run: [monitoring]
evaluation: { bootstrap: 1000, early_warning_s: [] }
report: { title: MillNet on the reviewed events, examples: 4 }
tracking: { uri: null, name: magnitude }
compute: { threads: 1, devices: 1 }
