# Our pickers beside the published ones, on one budget that was fixed before any of these runs. And MillNet's ablation.
data: { source: ../data/weiyuan }
seeds: [0, 1, 2]
models: { magnet: {} } # the magnitude study is not run

monitoring:
  training:
    epochs: 10
    batch_size: 32
    learning_rate: 0.006
    schedule: cyclic
    cycle_epochs: 10
    warmup_epochs: 0
    weight_decay: 0
    loss: huber
  # Rates and weights are those of the `cpu` preset.
  models:
    millnet: &millnet
      options: { magnitude_weight: 4 }
      training: { schedule: cosine, learning_rate: 0.004, weight_decay: 0.05, rotate_horizontals: false, mix_noise: 0.3 }
    millnet_tuned: { <<: *millnet, architecture: millnet, init_from: "builtin:millnet-4" }
    effiseism: { options: { pick_weight: 8, magnitude_weight: 2 } }
    seist_s: {}
    phasenet: {}
    eqtransformer: { training: { learning_rate: 0.003 } }
    phasenet_published: { architecture: "seisbench:PhaseNet/../data/rivals/phasenet_rose@highpass=1" }
    eqtransformer_published: { architecture: "seisbench:EQTransformer/../data/rivals/eqtransformer_rose@highpass=1,lowpass=45" }
  ablation:
    base: millnet
    variants:
      no_mamba: { options: { ssm: false } }
      no_gate: { options: { gate: false } }
      no_distance_term: { options: { distance_term: false } }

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

report: { title: Pickers on Weiyuan and in other regions }
