# Weiyuan in raw counts, whose two types of sensor differ 21-fold: the mode that dev chooses, beside each fixed one.
data: { source: ../data/weiyuan, remove_sensitivity: false }
seeds: [0, 1, 2]
training: { epochs: 10, batch_size: 32, learning_rate: 0.004, schedule: cosine, warmup_epochs: 1, loss: huber }

models:
  by_default: { architecture: cnn_baseline }
  anchor: { architecture: cnn_baseline, options: { amplitude: anchor } }
  feature: { architecture: cnn_baseline, options: { amplitude: feature } }
  none: { architecture: cnn_baseline, options: { amplitude: none } }

evaluation: { early_warning_s: [] }
report: { title: Amplitude modes on Weiyuan in counts }
