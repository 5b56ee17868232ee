# Every magnitude network from random weights, on one budget that was fixed before any of these runs.
data: { source: ../data/weiyuan }
seeds: [0, 1, 2]
training: { epochs: 10, batch_size: 32, learning_rate: 0.004, schedule: cosine, warmup_epochs: 1, loss: huber }

# Rates and dropout are those of the `cpu` preset.
models:
  millnet:
    options: { magnitude_weight: 4 }
    training: { weight_decay: 0.05, rotate_horizontals: false, mix_noise: 0.3 }
  magnet: { options: { dropout: 0 }, training: { batch_size: 16 } }
  phasenet_mag: { options: { dropout: 0 } }
  eqtransformer_mag: { options: { dropout: 0 }, training: { learning_rate: 0.002 } }
  amag_v3: { options: { dropout: 0 }, training: { learning_rate: 0.002 } }
  vit: { options: { dropout: 0, head_dropout: 0.1 }, training: { learning_rate: 0.0005 } }
  seist_s_mag: { options: { dropout: 0 } }
  umamba_v2: { options: { dropout: 0 } }
  umamba_v3: { options: { dropout: 0, pooling: avg } }
  umamba_v3_dual: { architecture: umamba_v3, options: { dropout: 0, heads: dual } }

evaluation:
  early_warning_s: []
  test_sets:
    ridgecrest: { source: ../ridgecrest }

report: { title: Magnitudes on Weiyuan }
