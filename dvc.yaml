# The Snakefile's jobs, for `dvc repro`. Quakemill generates this file from its steps.
# A stage skips any job whose receipt is up to date, whichever tool ran it. So that the receipts are still there
# to be read, `persist` stops DVC from deleting outputs first.
stages:
  check:
    cmd: quakemill stage check
    always_changed: true # it asks the receipts, and changes the token of each stage that has a job to run
    outs:
      - results/stages: &kept { persist: true }

  download:
    cmd: quakemill stage download
    always_changed: true # it fingerprints the source, which stays outside DVC's cache
    outs:
      - data/source: *kept

  preprocess:
    cmd: quakemill stage preprocess
    deps: [data/source, results/stages/preprocess]
    params: [data]
    outs:
      - data/index: *kept
      - data/shards: *kept
      - data/store: *kept

  test_sets:
    cmd: quakemill stage test_sets
    always_changed: true # it fingerprints their sources
    outs:
      - data/test_sets: *kept

  tune:
    foreach: ${models}
    do:
      cmd: quakemill stage tune@${key}
      deps: [data/store, results/stages/tune]
      params: [window, training, "models.${key}"]
      outs:
        - results/tuning/${key}: *kept

  train:
    foreach: ${models}
    do:
      cmd: quakemill stage train@${key}
      deps: [data/store, "results/tuning/${key}", results/stages/train]
      params: [window, seeds, training, "models.${key}"]
      outs:
        - results/runs/${key}: *kept

  baseline:
    foreach: [mean, amplitude_distance, boosted_trees]
    do:
      cmd: quakemill stage baseline@${item}
      deps: [data/store, data/test_sets, results/stages/baseline]
      params: [window, evaluation]
      outs:
        - results/runs/${item}: *kept
        - results/evaluations/${item}: *kept

  ablate:
    foreach: ${ablation.variants}
    do:
      cmd: quakemill stage ablate@${key}
      deps: [data/store, "results/tuning/${ablation.base}", data/test_sets, results/stages/ablate]
      params: [window, evaluation, seeds, training, "models.${ablation.base}", "ablation.variants.${key}"]
      outs:
        - results/runs/${key}: *kept
        - results/evaluations/${key}: *kept

  evaluate:
    foreach: ${models}
    do:
      cmd: quakemill stage evaluate@${key}
      deps: [data/store, data/test_sets, "results/runs/${key}", results/stages/evaluate]
      params: [evaluation, window, seeds]
      outs:
        - results/evaluations/${key}: *kept

  compare:
    cmd: quakemill stage compare
    deps: [data/store, results/tuning, results/runs, results/evaluations, results/stages/compare]
    params: [evaluation, models, ablation]
    outs:
      - results/comparison: *kept
      - results/leaderboard.csv: *kept
      - results/ablation.csv: *kept
    metrics:
      - results/metrics.json: *kept

  report:
    cmd: quakemill stage report
    deps:
      - data/store
      - results/tuning
      - results/runs
      - results/evaluations
      - results/comparison
      - results/stages/report
    params: [report, data]
    outs:
      - results/figures: *kept
      - results/paper: *kept
      - results/report.html: *kept

  register:
    cmd: quakemill stage register
    always_changed: true # MLflow is a view of the run folders, and each clone builds its own
    deps: [data/store, results/tuning, results/runs, results/evaluations, results/figures]

  train_study:
    foreach: ${also_run}
    do:
      cmd: quakemill stage train_study@${item}
      deps: [data/store, data/source, results/stages/train_study]
      params: [window, seeds, "${item}"]
      outs:
        - results/${item}/tuning: *kept
        - results/${item}/runs: *kept
        - results/${item}/data: *kept

  evaluate_study:
    foreach: ${also_run}
    do:
      cmd: quakemill stage evaluate_study@${item}
      deps:
        - data/store
        - data/test_sets
        - results/${item}/runs
        - results/${item}/data
        - results/stages/evaluate_study
      params: [evaluation, window, seeds, "${item}"]
      outs:
        - results/${item}/evaluations: *kept

  report_study:
    foreach: ${also_run}
    do:
      cmd: quakemill stage report_study@${item}
      deps:
        - data/store
        - results/${item}/tuning
        - results/${item}/runs
        - results/${item}/evaluations
        - results/${item}/data
        - results/stages/report_study
      params: [evaluation, report, data, "${item}"]
      outs:
        - results/${item}/comparison: *kept
        - results/${item}/figures: *kept
        - results/${item}/paper: *kept
        - results/${item}/leaderboard.csv: *kept
        - results/${item}/ablation.csv: *kept
        - results/${item}/report.html: *kept
      metrics:
        - results/${item}/metrics.json: *kept

  register_study:
    foreach: ${also_run}
    do:
      cmd: quakemill stage register_study@${item}
      always_changed: true # MLflow is a view of the run folders, and each clone builds its own
      deps:
        - data/store
        - results/${item}/tuning
        - results/${item}/runs
        - results/${item}/evaluations
        - results/${item}/figures
        - results/${item}/data

  catalog:
    cmd: quakemill stage catalog
    always_changed: true # the archive is outside DVC's cache. Without a `catalog` section, it does nothing
    outs:
      - results/catalog/picks: *kept
      - results/catalog/associated: *kept
      - results/catalog/events: *kept
      - results/catalog/all: *kept

  predict:
    cmd: quakemill stage predict
    always_changed: true # the archive is outside DVC's cache. Without a `predict` section, it does nothing
    outs:
      - results/predictions: *kept

plots:
  - results/comparison/predictions.csv:
      template: scatter
      x: magnitude
      y: predicted
      title: Best model on dev, on the test split
  - results/comparison/curves.csv:
      x: epoch
      y: dev_mae
      title: Learning curve of the best network on dev
