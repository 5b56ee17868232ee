# A whole params.yaml: MillNet on Weiyuan and on Ridgecrest, for docs/millnet.md. Run `snakemake monitoring`.
data: { source: ../weiyuan }
models: { magnet: {} } # the magnitude study is not run

monitoring:
  training:
    epochs: 30
    learning_rate: 0.004
    weight_decay: 0.05
    rotate_horizontals: false # on a fixed network, how each sensor points is worth learning
    mix_noise: 0.15
    shift: 0.1
    second_event: 0.08
    gaps: 0.03
    early_stopping_patience: 100
  models:
    tuned: &tuned
      architecture: millnet
      init_from: builtin:millnet
      options: { magnitude_weight: 8 }
      seeds: [0, 1, 2]
    tuned_100: { <<: *tuned, seeds: [0], training: { events: 100, epochs: 40, batch_size: 16, learning_rate: 0.002 } }
    tuned_30: { <<: *tuned, seeds: [0], training: { events: 30, epochs: 40, batch_size: 16, learning_rate: 0.002 } }
    tuned_10: { <<: *tuned, seeds: [0], training: { events: 10, epochs: 40, batch_size: 16, learning_rate: 0.002 } }
    scratch: &scratch
      architecture: millnet
      options: { magnitude_weight: 8 }
    scratch_100: { <<: *scratch, training: { events: 100, epochs: 40, batch_size: 16 } }
    scratch_30: { <<: *scratch, training: { events: 30, epochs: 40, batch_size: 16 } }
    scratch_10: { <<: *scratch, training: { events: 10, epochs: 40, batch_size: 16 } }

evaluation:
  test_sets:
    ridgecrest: { source: ../ridgecrest } # from benchmarks/ridgecrest_set.py
