# A whole params.yaml: our pickers beside the published ones, as in docs/results.md.
# The study folder lies beside the folders weiyuan, regions and rivals.
data: { source: ../weiyuan }
models: { magnet: {} } # the magnitude study is not run

monitoring:
  # One short budget for all, fixed beforehand.
  training:
    epochs: 10
    batch_size: 32
    learning_rate: 0.006
    schedule: cyclic
    cycle_epochs: 10
    warmup_epochs: 0
    weight_decay: 0
    loss: huber
  models:
    millnet:
      init_from: builtin:millnet
      options: { magnitude_weight: 4 }
      training: { schedule: cosine, learning_rate: 0.004, weight_decay: 0.05, rotate_horizontals: false, mix_noise: 0.3 }
    effiseism: { options: { pick_weight: 8, magnitude_weight: 2 } }
    seist_s: {}
    phasenet: {}
    phasenet_published: { architecture: seisbench:PhaseNet/../rivals/phasenet_rose }

evaluation:
  test_sets:
    sumatra: { source: ../regions/sumatra }
    longmenshan: { source: ../regions/longmenshan }
    stead-sample: { source: ../regions/stead-sample }
    corinth: { source: ../regions/corinth }
    antilles: { source: ../regions/antilles }
    noise: { source: ../regions/noise }

report: { title: Pickers on Weiyuan and in other regions }
