# The `stead` preset: every architecture with its own full recipe, for `snakemake --profile slurm`.
# docs/configuration.md in Quakemill describes every key.
data:
  source: STEAD
  split: { by: event, dev: 0.1, test: 0.1, resplit: true } # STEAD's own train and dev share events
  keep_magnitude_types: [ml] # as in published work; records with Md or mb still serve for picking
  trim: { after_p_s: 55 } # for the generator's 60 s; 36 is enough for the other studies
  shards: 64

window: { samples: 3000, highpass_hz: 1.0 }
seeds: [0, 1, 2]
training: {}

# STEAD is in counts with unknown gains, so dev chooses each network's amplitude mode.
models:
  magnet:
    options: { amplitude: null } # anchor, or where the gains are unknown the best mode on dev
  phasenet_mag: {}
  eqtransformer_mag: {}
  amag_v3: {}
  vit: {}
  umamba_v2: {}
  millnet: {}
  seist_s_mag: {}
  seist_m_mag: {}
  seist_l_mag: {}
  umamba_v3:
    tune:
      trials: 16
      parallel: 4
      epochs: 15
      space:
        temporal_weight: { low: 0.05, high: 0.5 }
        uncertainty_weight: { low: 0.01, high: 0.2, log: true }
  umamba_dual: # the dual head: a scalar and a temporal loss, without the uncertainty head
    architecture: umamba_v3
    options: { heads: dual }
    tune:
      trials: 6
      parallel: 3
      epochs: 15
      space:
        temporal_weight: { low: 0.1, high: 0.5 }
  umamba_dual_small:
    architecture: umamba_v3
    options: { heads: dual, size: small }
  umamba_dual_large:
    architecture: umamba_v3
    options: { heads: dual, size: large }

ablation:
  base: umamba_v3
  variants: # one that equals the base is not trained again
    no_mamba: { options: { mamba: false } }
    no_multiscale: { options: { multiscale: false } }
    no_temporal_head: { options: { temporal_weight: 0 } }
    no_uncertainty_head: { options: { uncertainty_weight: 0 } }
    pooling_max: { options: { pooling: max } }
    pooling_avg: { options: { pooling: avg } }
    pooling_hybrid: { options: { pooling: hybrid } }

# `snakemake monitoring`: detection, P and S picks and magnitudes, on the same data and split.
monitoring:
  training: { schedule: cyclic, warmup_epochs: 0, weight_decay: 0, loss: huber, early_stopping_patience: 20 }
  models:
    effiseism: {}
    millnet: { training: { schedule: cosine } }
    phasenet: {}
    eqtransformer: {}
    seist_s: {}
    seist_m: {}
    seist_l: {}
    magnet: {}
  ablation:
    base: effiseism
    variants:
      no_ssc: { options: { ssc: false } }
      no_fsc: { options: { fsc: false } }
      no_ssm: { options: { ssm: false } }
      ssm_only: { options: { ssc: false, fsc: false } }

# `snakemake classification`: STEAD has no blasts, so this tells earthquakes from noise.
classification:
  label: trace_category
  samples: 2100
  models:
    lstm: { options: { hidden_size: 128 } }
    lstm_fcn: {}
    cnn_vit: { options: { pretrained: "hf:timm/vit_tiny_patch16_224.augreg_in21k_ft_in1k" } } # 23 MB, from ImageNet

# `snakemake augmentation`: does a regressor gain from records that a diffusion model generates?
augmentation:
  generator:
    options: { samples: 6000, p_sample: 500, width: 64, multipliers: [1, 2, 4, 8] }
    training: { epochs: 20 }
  count: 100000
  magnitudes: [3, 5]
  model:
    architecture: cnn_baseline
    options: { samples: 6000 }
    training: { epochs: 30, schedule: cosine }

also_run: [] # such as [monitoring, classification]: adds those studies to plain `snakemake`, and their stages to DVC

evaluation:
  bootstrap: 1000
  early_warning_s: [1, 2, 3, 5, 10, 20]
  save_temporal: 100

report: { title: STEAD, examples: 6 }
tracking: { uri: null, name: magnitude }
compute: { threads: 6, devices: 1 }
