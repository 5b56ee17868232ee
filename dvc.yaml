# The Snakefile's jobs, for `dvc repro`. A stage skips any job whose receipt is up to date, whichever tool
# ran it. So that the receipts are still there to be read, `persist` stops DVC from deleting outputs first.
stages:
  check:
    cmd: quakemill step check
    always_changed: true
    outs:
      - results/code.json

  download:
    cmd: quakemill step download
    always_changed: true # it fingerprints the source, which stays outside DVC's cache
    params: [data]
    outs:
      - data/source: &kept { persist: true }

  preprocess:
    cmd: quakemill step preprocess
    deps: [data/source]
    params: [data]
    outs:
      - data/index: *kept
      - data/shards: *kept
      - data/store: *kept

  test_sets:
    cmd: quakemill step test_sets
    always_changed: true
    outs:
      - data/test_sets: *kept

  tune:
    foreach: ${models}
    do:
      cmd: quakemill step tune/${key}
      deps: [data/store]
      params: [window, training, "models.${key}"]
      outs:
        - results/tuning/${key}: *kept

  train:
    foreach: ${models}
    do:
      cmd: quakemill step train/${key}
      deps: [data/store, "results/tuning/${key}"]
      params: [window, seeds, training, "models.${key}"]
      outs:
        - results/runs/${key}: *kept

  evaluate:
    foreach: ${models}
    do:
      cmd: quakemill step evaluate/${key}
      deps: [data/store, data/test_sets, results/code.json, "results/runs/${key}"]
      params: [evaluation, seeds, "models.${key}"]
      outs:
        - results/evaluations/${key}: *kept

  baseline:
    foreach: [mean, amplitude_distance, boosted_trees]
    do:
      cmd: quakemill step baseline/${item} evaluate/${item}
      deps: [data/store, data/test_sets, results/code.json]
      params: [window, evaluation]
      outs:
        - results/runs/${item}: *kept
        - results/evaluations/${item}: *kept

  ablate:
    foreach: ${ablation.variants}
    do:
      cmd: quakemill step ablate/${key} evaluate/${key}
      deps: [data/store, results/code.json, "results/tuning/${ablation.base}"]
      params: [window, seeds, training, evaluation, "models.${ablation.base}", "ablation.variants.${key}"]
      outs:
        - results/runs/${key}: *kept
        - results/evaluations/${key}: *kept

  compare:
    cmd: quakemill step compare
    deps: [data/store, results/code.json, results/tuning, results/runs, results/evaluations]
    params: [evaluation, models, ablation]
    outs:
      - results/comparison: *kept
      - results/leaderboard.csv: *kept
      - results/ablation.csv: *kept
    metrics:
      - results/metrics.json: *kept

  report:
    cmd: quakemill step report
    deps: [data/store, results/code.json, results/tuning, results/runs, results/evaluations, results/comparison]
    params: [report, data.source]
    outs:
      - results/figures: *kept
      - results/report.html: *kept

  register:
    cmd: quakemill step register
    always_changed: true # MLflow is a view of the run folders, and each clone builds its own
    deps: [results/comparison]

  # The other studies, for those that `also_run` names. As stages of their own they would make `dvc repro`
  # do more than `snakemake`, and `dvc pull` fail until they had run.
  train_study:
    foreach: ${also_run}
    do:
      cmd: quakemill step ${item}/fit
      deps: [data/source, data/store]
      params: [window, seeds, "${item}"]
      outs:
        - results/${item}/data: *kept
        - results/${item}/runs: *kept

  evaluate_study:
    foreach: ${also_run}
    do:
      cmd: quakemill step ${item}/evaluate
      deps: [data/store, data/test_sets, results/code.json, "results/${item}/data", "results/${item}/runs"]
      params: [evaluation, seeds, "${item}"]
      outs:
        - results/${item}/evaluations: *kept

  report_study:
    foreach: ${also_run}
    do:
      cmd: quakemill step ${item}/compare ${item}/report
      deps: [data/store, results/code.json, "results/${item}/runs", "results/${item}/evaluations"]
      params: [evaluation, report, data.source, "${item}"]
      outs:
        - results/${item}/comparison: *kept
        - results/${item}/figures: *kept
        - results/${item}/leaderboard.csv: *kept
        - results/${item}/ablation.csv: *kept
        - results/${item}/report.html: *kept
      metrics:
        - results/${item}/metrics.json: *kept

  register_study:
    foreach: ${also_run}
    do:
      cmd: quakemill step ${item}/register
      always_changed: true
      deps: ["results/${item}/comparison"]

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
