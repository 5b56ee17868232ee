# Earthquake or explosion in the Pacific Northwest, with the settings of the `cpu` preset.
data:
  source: archive
  archive: { waveforms: ../data/pnw-blasts/waveforms, events: ../data/pnw-blasts/events.csv }
models: { magnet: {} } # the magnitude study is not run

classification:
  label: source_type
  samples: 2100
  folds: 5
  training: { epochs: 30, batch_size: 32, schedule: cosine }
  models:
    lstm: { training: { learning_rate: 0.005 } }
    lstm_fcn: { training: { learning_rate: 0.005 } }
    cnn_vit: { training: { learning_rate: 0.0003 } }

report: { title: Earthquake or explosion }
