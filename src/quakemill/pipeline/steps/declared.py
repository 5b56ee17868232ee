"""The shared steps, and the DVC stages that run them. After a change here, run `make generated`."""

from dataclasses import replace

from quakemill import layout
from quakemill.models.registry import BASELINES
from quakemill.pipeline.engine.step import Job, Resources, Stage, Step
from quakemill.pipeline.steps import inputs

LOCAL = Resources(local=True)
THREADS = Resources(threads=True)
GPU = Resources(threads=True, gpu_minutes=720)
GPUS = Resources(threads=True, devices=True, gpu_minutes=720)


def _in_main_study(job: Job) -> bool:
    return job.wildcards["task"] == ""


def _main_stage(
    name: str, foreach: str | tuple[str, ...], role: str, *params: str, borrows: dict[str, str] | None = None
) -> Stage:
    """A stage for each of the main study's networks, baselines or variants."""

    def takes(job: Job) -> bool:
        return _in_main_study(job) and job.entry is not None and job.entry.role == role

    return Stage(name, foreach, "model", takes, params, borrows or {})


def _study_stage(name: str, *params: str, always: str = "") -> Stage:
    """A stage for each study in `also_run`. One for every study would make `dvc pull` fail until all had run."""
    return Stage(name, "also_run", "task", lambda job: not _in_main_study(job), (*params, "${item}"), always=always)


_OWN_SETTINGS = ("training", "models.${key}")
_A_VIEW = "MLflow is a view of the run folders, and each clone builds its own"
_PREPROCESS = Stage("preprocess")
_TUNE = _main_stage("tune", "models", "network", *_OWN_SETTINGS)
_BASELINE = _main_stage("baseline", BASELINES, "baseline")
_ABLATE = _main_stage(
    "ablate",
    "ablation.variants",
    "variant",
    *("seeds", "training", "models.${ablation.base}", "ablation.variants.${key}"),
    borrows={"tune": "${ablation.base}"},
)
TRAIN_STUDY = _study_stage("train_study", "seeds")
EVALUATE_STUDY = _study_stage("evaluate_study", "seeds")
_REPORT_STUDY = _study_stage("report_study")

DOWNLOAD = Step(
    rule="download",
    about="Simulate, import, or fetch and fingerprint the source. Local, since compute nodes are often offline.",
    topic="data",
    kind="download",
    job="download",
    folder=layout.SOURCE.as_posix(),
    versions_kept=1,
    function="quakemill.pipeline.steps.download:download",
    stages=(Stage("download", always="it fingerprints the source, which stays outside DVC's cache"),),
    resources=LOCAL,
    reads=inputs.source,
    changes_what_it_reads=True,
    on_upgrade="ignore",  # its result is the source's fingerprint, whichever code takes it
)
SIMULATE = replace(
    DOWNLOAD,
    function="quakemill.pipeline.steps.simulate:simulate",
    settings=("data.simulator",),
    reads=lambda plan, job: {},
    on_upgrade="mark",
)
BLEND = replace(
    SIMULATE,
    function="quakemill.pipeline.steps.blend:write_blend",
    ignores=("data.simulator.recorded",),
    reads=inputs.recorded_sets,
    changes_what_it_reads=False,
)
IMPORT = replace(
    DOWNLOAD,
    function="quakemill.pipeline.steps.importing:import_source",
    settings=("data.archive",),
    ignores=tuple(f"data.archive.{path}" for path in ("waveforms", "events", "picks", "inventory")),
    changes_what_it_reads=False,
    on_upgrade="mark",
)
REVIEWED = replace(
    DOWNLOAD,
    function="quakemill.pipeline.steps.reviewed:import_reviewed",
    more_settings=inputs.record_length,
    reads=inputs.lessons,
    at_start=inputs.note_lessons,
    changes_what_it_reads=False,
    on_upgrade="mark",
)
INDEX = Step(
    rule="index",
    about="Read the metadata and split it.",
    topic="data",
    kind="index",
    job="preprocess/index",
    folder=layout.INDEX.as_posix(),
    results=("records.parquet",),
    versions_kept=1,
    function="quakemill.pipeline.steps.data:index",
    stages=(_PREPROCESS,),
    needs=(DOWNLOAD,),
    resources=LOCAL,
    settings=("data",),
    ignores=("data.source", "data.simulator", "data.archive", "data.trim", "data.shards"),
    reads=inputs.other_sources,
    changes_what_it_reads=True,  # it downloads those that are named
)
SHARD = Step(
    rule="shard",
    about="Condition a part of the waveforms.",
    topic="data",
    kind="shard",
    job="preprocess/shard-{number}",
    folder="data/shards/{number}",
    versions_kept=1,
    function="quakemill.pipeline.steps.data:shard",
    stages=(_PREPROCESS,),
    needs=(DOWNLOAD, INDEX),
    settings=("data.trim",),
    more_settings=inputs.shard_count,
)
STORE = Step(
    rule="preprocess",
    about="Join the shards into the store.",
    topic="data",
    kind="store",
    job="preprocess/store",
    folder=layout.STORE.as_posix(),
    results=("store.json", "metadata.parquet"),
    versions_kept=1,
    function="quakemill.pipeline.steps.data:store",
    stages=(_PREPROCESS,),
    needs=(INDEX, SHARD),
    resources=LOCAL,
    settings=("data.filter",),
    more_settings=inputs.other_filters,
)
TEST_SET = Step(
    rule="test_set",
    about="Preprocess an extra test set. Local, since it may be a download.",
    topic="data",
    kind="test_set",
    job="test_sets/{name}",
    folder="data/test_sets/{name}",
    versions_kept=1,
    function="quakemill.pipeline.steps.data:test_set",
    stages=(Stage("test_sets", always="it fingerprints their sources"),),
    resources=LOCAL,
    settings=("evaluation.test_sets.{name}", "data.trim"),
    ignores=("evaluation.test_sets.{name}.source",),
    reads=inputs.test_set_source,
    changes_what_it_reads=True,
)
TRIAL = Step(
    rule="trial",
    about="One trial of a model's search.",
    topic="tune",
    kind="trial",
    job="{task}tune/{model}/trial-{number}",
    folder="results/{task}tuning/{model}/trial-{number}",
    function="quakemill.pipeline.steps.tune:trial",
    stages=(_TUNE, TRAIN_STUDY),
    needs=(STORE,),
    resources=GPUS,
    settings=("window",),
    more_settings=inputs.trial_settings,
    reads=inputs.starting_point,
    loads=inputs.network_module,
    unaffected_by=inputs.no_part_in_weights,
    runs_network=True,
)
BEST = Step(
    rule="best_trial",
    about="Pick the values for the final training.",
    topic="tune",
    kind="best",
    job="{task}tune/{model}/best",
    folder="results/{task}tuning/{model}/best",
    results=("best.json",),
    function="quakemill.pipeline.steps.tune:best",
    stages=(_TUNE, TRAIN_STUDY),
    needs=(TRIAL,),
    resources=LOCAL,
)
TRAIN = Step(
    rule="train_network",
    about="Train one network with one seed.",
    topic="train",
    kind="train",
    job="{task}train/{model}/seed-{seed}",
    folder="results/{task}runs/{model}/seed-{seed}",
    results=("weights.safetensors", "model.json", "run.json"),
    function="quakemill.pipeline.steps.train:train",
    stages=(_main_stage("train", "models", "network", "seeds", *_OWN_SETTINGS), TRAIN_STUDY),
    needs=(STORE, BEST),
    resources=GPUS,
    settings=("window",),
    more_settings=inputs.model_settings,
    reads=inputs.starting_point,
    loads=inputs.network_module,
    unaffected_by=inputs.no_part_in_weights,
    runs_network=True,
)
BASELINE = replace(
    TRAIN,
    rule="train_baseline",
    about="Fit one baseline.",
    job="{task}baseline/{model}/seed-{seed}",
    stages=(_BASELINE, TRAIN_STUDY),
    needs=(STORE,),
    resources=THREADS,
)
VARIANT = replace(
    TRAIN,
    rule="train_variant",
    about="Train one ablated variant with one seed.",
    job="{task}ablate/{model}/seed-{seed}",
    stages=(_ABLATE, TRAIN_STUDY),
)
EVALUATE = Step(
    rule="evaluate_model",
    about="Score one model's seeds on the test split.",
    topic="evaluate",
    kind="evaluate",
    job="{task}evaluate/{model}",
    folder="results/{task}evaluations/{model}",
    versions_kept=5,
    function="quakemill.pipeline.steps.evaluate:evaluate",
    stages=(_main_stage("evaluate", "models", "network", "seeds"), _BASELINE, _ABLATE, EVALUATE_STUDY),
    needs=(STORE, TEST_SET, TRAIN, BASELINE, VARIANT),
    resources=replace(GPU, gpu_minutes=120),
    settings=("evaluation",),
    ignores=("evaluation.bootstrap", "evaluation.test_sets"),
    loads=inputs.network_module,
    on_upgrade="redo",
    runs_network=True,
)
_RESULTS = (STORE, TRIAL, BEST, TRAIN, BASELINE, VARIANT, EVALUATE)
# Each study gives the three summaries a function of its own, with ``variant``.
COMPARE = Step(
    rule="compare_models",
    about="Write the leaderboard and the ablation table.",
    topic="report",
    kind="compare",
    job="{task}compare",
    folder=f"results/{{task}}{layout.COMPARISON}",
    versions_kept=5,
    function="",
    stages=(Stage("compare", takes=_in_main_study, params=("models", "ablation")), _REPORT_STUDY),
    needs=_RESULTS,
    publishes=tuple(f"results/{{task}}{name}" for name in (layout.LEADERBOARD, layout.ABLATION, layout.METRICS)),
    resources=LOCAL,
    settings=("evaluation.bootstrap",),
    more_settings=inputs.table_settings,
    on_upgrade="redo",
)
REPORT = Step(
    rule="write_report",
    about="Write the report.",
    topic="report",
    kind="report",
    job="{task}report",
    folder="results/{task}figures",
    versions_kept=5,
    function="",
    stages=(Stage("report", takes=_in_main_study), _REPORT_STUDY),
    needs=(*_RESULTS, COMPARE),
    publishes=(f"results/{{task}}{layout.REPORT}",),
    resources=LOCAL,
    settings=("report", "data.source"),
    more_settings=inputs.page_settings,
    on_upgrade="redo",
)
PAPER = Step(
    rule="write_paper",
    about="Write the report's tables as LaTeX, the references and the methods.",
    topic="report",
    kind="paper",
    job="{task}paper",
    folder="results/{task}paper",
    versions_kept=5,
    function="quakemill.pipeline.steps.paper:paper",
    stages=REPORT.stages,
    needs=(*_RESULTS, REPORT),
    resources=LOCAL,
    reads=inputs.report_page,
    on_upgrade="redo",
)
REGISTER = Step(
    rule="register_models",
    about="Log runs and register models in MLflow. Local and alone, so only one process writes SQLite.",
    topic="report",
    kind="register",
    job="{task}register",
    folder=f"{layout.PRIVATE}/{{task}}register",
    versions_kept=0,
    function="",
    stages=(Stage("register", takes=_in_main_study, always=_A_VIEW), _study_stage("register_study", always=_A_VIEW)),
    needs=(*_RESULTS, REPORT),
    resources=LOCAL,
    settings=("tracking",),
    reads=inputs.database,
    changes_what_it_reads=True,
    on_upgrade="redo",
)
PREPARING = (DOWNLOAD, INDEX, SHARD, STORE, TEST_SET)


def closing_steps(package: str, *more_needs: Step) -> tuple[Step, ...]:
    """Return the steps from scoring to registering, with the functions of a study's ``package``."""
    own = {
        EVALUATE: "scoring:evaluate",
        COMPARE: "scoring:compare",
        REPORT: "report:report",
        REGISTER: "champion:register",
    }
    variants = (step.variant(f"{package}.{function}", *more_needs) for step, function in own.items())
    return *variants, PAPER.variant(PAPER.function, *more_needs)
