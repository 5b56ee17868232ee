"""What the shared steps read besides params.yaml and each other's results. Free of heavy imports."""

from pathlib import Path

from quakemill.data.sources import archive_files, catalogue_home, source_files, source_folder
from quakemill.decisions.lessons import LESSONS, lessons_in
from quakemill.files import digest, read_json, walk, write_text
from quakemill.layout import MLFLOW_DATABASE, PRIVATE, REPORT, STORE
from quakemill.models.architectures.published import PREFIX, is_published, parse_reference
from quakemill.models.registry import SHIPPED_FOLDERS, find_architecture, known_architecture
from quakemill.pipeline.engine.choices import Choice, Choices, choices_in
from quakemill.pipeline.engine.code import plugin_digest
from quakemill.pipeline.engine.hashes import hash_sources
from quakemill.pipeline.engine.outdated import describe_outdated
from quakemill.pipeline.engine.plan import Plan
from quakemill.pipeline.engine.receipts import Input
from quakemill.pipeline.engine.step import Job
from quakemill.signal.constants import USUAL_WINDOW, VELOCITY

WEIGHTS_FILE, CARD_FILE = "weights.safetensors", "model.json"
CHOOSES_AMPLITUDE = "chooses_amplitude"  # a fact of the index and the store, which a study keeps as its data grows


def source_name(plan: Plan) -> str:
    data = plan.config.data
    return ", ".join(data.archive.paths().values()) if data.archive else data.source


def source_hashes(plan: Plan) -> dict[str, str]:
    archive = plan.config.data.archive
    files = archive_files(archive, plan.root) if archive else {path.name: path for path in source_files(plan.source)}
    return hash_sources(files, plan.root)


def source_inputs(plan: Plan, hashes: dict[str, str]) -> dict[str, Input]:
    """An archive's waveforms, bulletin and inventory each stand alone, since a machine may have only some."""
    if archive := plan.config.data.archive:
        return {
            role: _input(given, {name: sha for name, sha in hashes.items() if name.startswith(f"{role}/")})
            for role, given in archive.paths().items()
        }
    return {"source": _input(plan.config.data.source, hashes)}


def _input(name: str, hashes: dict[str, str], shipped: bool = False) -> Input:
    return Input(name, digest(hashes) if hashes else None, shipped)


def source(plan: Plan, job: Job) -> dict[str, Input]:
    return source_inputs(plan, source_hashes(plan))


def _lessons_path(plan: Plan) -> Path:
    return plan.root / PRIVATE / "lessons" / f"{digest(plan.config.data.source)}.json"


def note_lessons(plan: Plan) -> None:
    """Copy what the reviews teach now. People may go on reviewing, and a run must not find its source changed."""
    home, path = catalogue_home(plan.config.data.source, plan.root), _lessons_path(plan)
    text = LESSONS.dump_json(lessons_in(home) if home else []).decode()
    if not path.is_file() or path.read_text("utf-8") != text:
        write_text(path, text)


def lessons_file(plan: Plan) -> Path:
    if not _lessons_path(plan).is_file():
        note_lessons(plan)
    return _lessons_path(plan)


def lessons(plan: Plan, job: Job) -> dict[str, Input]:
    return {"source": _input(plan.config.data.source, hash_sources({"lessons": lessons_file(plan)}, plan.root))}


def record_length(plan: Plan, job: Job) -> Choices:
    return (
        {"window.samples": Choice(plan.config.window.samples)} if plan.config.window.samples > USUAL_WINDOW + 1 else {}
    )


def _data_set(given: str, root: Path) -> Input:
    files = {path.name: path for path in source_files(source_folder(given, root))}
    return _input(given, hash_sources(files, root))


def test_set_source(plan: Plan, job: Job) -> dict[str, Input]:
    return {"source": _data_set(plan.config.evaluation.test_sets[job.wildcards["name"]].source, plan.root)}


def other_sources(plan: Plan, job: Job) -> dict[str, Input]:
    return {name: _data_set(other.source, plan.root) for name, other in plan.config.data.others.items()}


def other_filters(plan: Plan, job: Job) -> Choices:
    choices = Choices()
    for name, other in plan.config.data.others.items():
        choices |= choices_in(other.filter, f"data.others.{name}.filter")
    return choices


def file_input(given: str, root: Path, home: Path | None = None) -> Input:
    """Return a file, or all those in a folder, as an input. Its hashes are remembered in ``home``, or in ``root``."""
    top = root / Path(given).expanduser()
    files = {
        "file" if path == top else path.relative_to(top).as_posix(): path for path in walk([top]) if path.is_file()
    }
    return _input(given, hash_sources(files, home or root))


def recorded_sets(plan: Plan, job: Job) -> dict[str, Input]:
    return {"recorded": file_input(plan.config.data.simulator.recorded or "", plan.root)}


def local_model_folder(reference: str, root: Path) -> Path | None:
    """Return a model's folder. A SeisBench picker has none, nor has a name in the registry, which is not asked."""
    if reference in SHIPPED_FOLDERS:
        return SHIPPED_FOLDERS[reference]
    return None if reference.startswith(("models:/", "builtin:", PREFIX)) else root / Path(reference).expanduser()


def model_input(reference: str, root: Path, names: tuple[str, ...], home: Path | None = None) -> Input:
    """Return the files ``names`` of a model as an input. ``root`` and ``home`` are as for `file_input`."""
    if is_published(reference) and (pair := (parsed := parse_reference(reference)).files(root)):
        both = dict(zip(("settings", "weights"), pair, strict=True))
        hashes = hash_sources({role: path for role, path in both.items() if path.is_file()}, home or root)
        return Input(reference, digest([hashes, parsed._replace(weights="")]) if hashes else None)
    folder = local_model_folder(reference, root)
    if folder is None:
        return Input(reference, reference)
    files = {name: folder / name for name in names if (folder / name).is_file()}
    return _input(reference, hash_sources(files, home or root), shipped=reference.startswith("builtin:"))


def plugin_input(architecture: str) -> dict[str, Input]:
    known = known_architecture(architecture)
    if known is None or known.plugin is None:
        return {}
    return {f"plugin {architecture}": Input(known.plugin, plugin_digest(known))}


def built_in_module(architecture: str) -> list[str]:
    known = known_architecture(architecture)
    if known is None:
        return []
    return ["quakemill.plugin"] if known.plugin else [known.module]


def network_module(plan: Plan, job: Job) -> list[str]:
    return built_in_module(job.entry.architecture) if job.entry else []


def no_part_in_weights(job: Job) -> tuple[str, ...]:
    """Return the patterns of the files that a training imports, and that cannot change what it learns."""
    assert job.entry
    patterns = ["tracking/*", "references.py", "models/plugins.py", "models/registry.py", "models/storage.py"]
    patterns += [f"evaluation/{name}.py" for name in ("bootstrap", "runs", "trials", "twins", "verdicts")]
    if job.entry.role == "baseline":
        patterns += ["training/trainer.py", "training/module.py", "models/network.py"]
    else:
        patterns += ["*/baselines.py"] + ["models/architectures/diffusion/*"] * (job.entry.role != "generator")
    # The store has a digest of its own. Only replay makes records while it trains.
    if job.entry.role == "baseline" or not job.entry.resolve()[1].replay:
        patterns += ["training/replay.py", "data/index.py", "data/shards.py", "data/filters.py"]
    if job.entry.role == "baseline" or not job.entry.resolve()[0].columns():
        patterns += ["data/training_columns.py"]
    patterns += ["data/split_memory.py", "data/duplicates.py"]
    return tuple(patterns)


def starting_point(plan: Plan, job: Job) -> dict[str, Input]:
    """Return a plugin's code, the metadata that it reads, and the weights that training starts from."""
    assert job.entry
    inputs = plugin_input(job.entry.architecture)
    if job.entry.init_from:
        inputs["init_from"] = model_input(job.entry.init_from, plan.root, (WEIGHTS_FILE,))
    if job.entry.role != "baseline" and job.entry.resolve()[0].columns():  # those come from the source's own tables
        sources = [plan.config.data.source, *(other.source for other in plan.config.data.others.values())]
        tables = (source_folder(source, plan.root).glob("*.csv") for source in sources)
        files = {f"{number}/{path.name}": path for number, paths in enumerate(tables) for path in sorted(paths)}
        inputs["columns"] = _input("the source's metadata", hash_sources(files, plan.root))
    if pretrained := (job.entry.given.options | job.entry.changes.options).get("pretrained"):
        on_hub = pretrained.startswith("hf:")
        inputs["pretrained"] = Input(pretrained, pretrained) if on_hub else file_input(pretrained, plan.root)
    return inputs


def leaves_amplitude_open(plan: Plan, job: Job) -> bool:
    """Say whether nothing settles the amplitude mode of the job's network: no option, parent, search or ablation."""
    entry = job.entry
    if entry is None or entry.role == "baseline" or not find_architecture(entry.architecture).gives_magnitude:
        return False
    base, ablation = (
        plan.entries[job.task][entry.variant_of or entry.name],
        getattr(plan.section(job), "ablation", None),
    )
    variants = ablation.variants.values() if ablation and ablation.base == base.name else ()
    named = [base.given.options, base.search.space if base.search else {}, *(one.options for one in variants)]
    has_weights = entry.init_from or base.given.options.get("pretrained")
    return not has_weights and all("amplitude" not in one for one in named) and base.resolve()[0].amplitude == "anchor"


def chooses_amplitude(plan: Plan, job: Job, *, without_store: bool = False) -> bool:
    """Say whether dev chooses the job's amplitude mode. It does for unknown gains, but not in older studies.

    ``without_store`` is what to assume of the data while it has not been preprocessed.
    """
    description = plan.root / STORE / "store.json"
    if not description.is_file():
        return without_store and leaves_amplitude_open(plan, job)
    store = read_json(description)
    return store.get(CHOOSES_AMPLITUDE, False) and store["unit"] != VELOCITY and leaves_amplitude_open(plan, job)


def model_settings(plan: Plan, job: Job) -> Choices:
    entry = job.entry
    assert entry
    choices = {"architecture": Choice(entry.architecture)}
    if entry.role == "baseline":
        return choices
    choices["train_on"] = Choice(sorted(entry.train_on), [], bool(entry.train_on))
    options, recipe = entry.resolve()
    given = {f"options.{key}" for key in entry.given.options | entry.changes.options}
    given |= {f"training.{key}" for key in (entry.given.training | entry.changes.training).keys() - entry.by_study}
    for key, choice in (choices_in(options, "options") | choices_in(recipe, "training")).items():
        choices[key] = choice._replace(given=".".join(key.split(".")[:2]) in given)
    if chooses_amplitude(plan, job):  # so that naming the default mode afterwards is a change
        choices["amplitude_chosen_on_dev"] = Choice(True, False)
    if entry.tuned_as:  # which values are pinned decides which tuned ones apply
        choices["pinned"] = Choice(sorted([*entry.changes.options, *entry.changes.training]))
    return choices


def trial_settings(plan: Plan, job: Job) -> Choices:
    """Return a trial's settings, but not the number of trials, so that asking for more keeps those that are done."""
    assert job.entry and job.entry.search
    search = choices_in(job.entry.search, "tune")
    del search["tune.trials"]
    return model_settings(plan, job) | search


def shard_count(plan: Plan, job: Job) -> Choices:
    """Return the count as if the user had set it, since shards that were cut by two counts do not make a store."""
    return {"data.shards": Choice(plan.config.data.shards)}


def table_settings(plan: Plan, job: Job) -> Choices:
    """Return the table's rows, and what is said of those that are kept from before an upgrade."""
    rows = [[name, entry.role, entry.variant_of] for name, entry in plan.entries[job.task].items()]
    return {"rows": Choice(rows), "outdated": Choice(describe_outdated(plan, job.needs))}


def page_settings(plan: Plan, job: Job) -> Choices:
    """Return the variants' names, since the page also lists those that are the same as their base."""
    ablation = getattr(plan.section(job), "ablation", None)
    return {"variants": Choice(list(ablation.variants) if ablation else [])}


def report_page(plan: Plan, job: Job) -> dict[str, Input]:
    """Return the study's report, whose tables and captions the paper's are made from."""
    return {"report": file_input(job.fill(f"results/{{task}}{REPORT}"), plan.root)}


def database(plan: Plan, job: Job) -> dict[str, Input]:
    """Return whether MLflow's database exists. Each clone has its own, and fills it anew."""
    state = "exists" if (plan.root / MLFLOW_DATABASE).exists() else "missing"
    return {} if plan.config.tracking.uri else {"database": Input(str(MLFLOW_DATABASE), state)}
