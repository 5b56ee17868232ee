# `dvc repro monitoring/dvc.yaml`. A file of its own, so that plain `dvc repro` does what plain `snakemake` does.
vars:
  - ../params.yaml

stages:
  train:
    foreach: ${monitoring.models}
    do:
      wdir: ..
      cmd: quakemill step monitoring/train/${key} monitoring/evaluate/${key}
      deps: [data/store, results/code.json]
      params: [window, seeds, evaluation, monitoring.training, "monitoring.models.${key}"]
      outs:
        - results/monitoring/runs/${key}: &kept { persist: true }
        - results/monitoring/evaluations/${key}: *kept

  baseline:
    foreach: [mean, amplitude_distance, boosted_trees]
    do:
      wdir: ..
      cmd: quakemill step monitoring/baseline/${item} monitoring/evaluate/${item}
      deps: [data/store, results/code.json]
      params: [window, evaluation, data]
      outs:
        - results/monitoring/runs/${item}: *kept
        - results/monitoring/evaluations/${item}: *kept

  ablate:
    foreach: ${monitoring.ablation.variants}
    do:
      wdir: ..
      cmd: quakemill step monitoring/ablate/${key} monitoring/evaluate/${key}
      deps: [data/store, results/code.json]
      params: [window, seeds, evaluation, monitoring]
      outs:
        - results/monitoring/runs/${key}: *kept
        - results/monitoring/evaluations/${key}: *kept

  report:
    wdir: ..
    cmd: quakemill step monitoring/compare monitoring/report
    deps: [data/store, results/code.json, results/monitoring/runs, results/monitoring/evaluations]
    params: [evaluation, monitoring, report, data.source]
    outs:
      - results/monitoring/comparison: *kept
      - results/monitoring/figures: *kept
      - results/monitoring/leaderboard.csv: *kept
      - results/monitoring/ablation.csv: *kept
      - results/monitoring/report.html: *kept
    metrics:
      - results/monitoring/metrics.json: *kept

  register:
    wdir: ..
    cmd: quakemill step monitoring/register
    always_changed: true
    deps: [results/monitoring/comparison]
