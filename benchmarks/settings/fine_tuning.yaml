# What the shipped MillNet gains on Weiyuan, and keeps elsewhere, when it is fine-tuned.
data: { source: ../data/weiyuan }
models: { magnet: {} } # the magnitude study is not run

monitoring:
  training:
    epochs: 10
    batch_size: 32
    learning_rate: 0.004
    warmup_epochs: 0
    weight_decay: 0.05
    rotate_horizontals: false # on a fixed network, how each sensor points is worth learning
    mix_noise: 0.3
  models:
    as_shipped: { architecture: millnet, init_from: "builtin:millnet", training: { epochs: 0 } }
    tuned: { architecture: millnet, init_from: "builtin:millnet", options: { magnitude_weight: 4 } }

evaluation:
  early_warning_s: []
  test_sets:
    longmenshan: { source: ../data/regions/longmenshan }
    stead-sample: { source: ../data/regions/stead-sample }
    corinth: { source: ../data/regions/corinth }
    sumatra: { source: ../data/regions/sumatra }
    antilles: { source: ../data/regions/antilles }
    noise: { source: ../data/regions/noise }
    ridgecrest: { source: ../ridgecrest }

report: { title: Fine-tuning MillNet on Weiyuan }
