# Does a regressor gain from generated records? The settings are those of the `cpu` preset.
data: { source: ../data/weiyuan }
models: { magnet: {} } # the magnitude study is not run

augmentation:
  generator:
    options: { samples: 4000, width: 32, multipliers: [1, 2, 2, 2], fold: 8, attention: true, objective: velocity }
    training: { epochs: 40, batch_size: 16, learning_rate: 0.003, average_weights: 0.998 }
  count: 2000 # with magnitudes drawn evenly from the training range
  model:
    architecture: cnn_baseline
    training: { epochs: 20, batch_size: 32, learning_rate: 0.004, schedule: cosine, warmup_epochs: 1, loss: huber }
    seeds: [0, 1, 2]

report: { title: Generated records on Weiyuan }
