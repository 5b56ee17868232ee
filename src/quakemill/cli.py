"""The `quakemill` command. Heavy imports stay inside the commands."""

import atexit
import gc
import io
import os
import shlex
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import quakemill
from quakemill.errors import QuakemillError
from quakemill.log import show_log
from quakemill.resources import reuse_freed_memory
from quakemill.start_up import put_off_unused_imports

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
_REFERENCE = "A run folder, models:/NAME@champion, builtin:millnet, or seisbench:PhaseNet/NAME."
Plugins = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE", help="The file of a model that is not built in."),
]
Inventories = Annotated[
    list[Path] | None,
    typer.Option(
        "--inventory",
        help="StationXML, dataless SEED, RESP, SAC poles and zeros, a table of stations, or a folder. Can be repeated.",
    ),
]
Renames = Annotated[
    list[str] | None,
    typer.Option("--rename", metavar="OLD=NEW", help="Such as CH1=HHZ, or '*.OLD.*.*=*.NEW.*.*'. Can be repeated."),
]
MoreInventories = Annotated[list[Path] | None, typer.Argument(hidden=True, metavar="")]  # from `--inventory *.xml`
Unit = Annotated[str | None, typer.Option(help="The samples are already in this unit, such as m/s.")]

Archives = Annotated[list[Path], typer.Argument(metavar="ARCHIVE", help="Waveform files, folders or an SDS archive.")]
Model = Annotated[str, typer.Option(metavar="REF", help=_REFERENCE)]
Picker = Annotated[str | None, typer.Option(metavar="REF", help="A model that picks for --model.")]
GivenPicks = Annotated[Path | None, typer.Option(help="A table or a bulletin of picks, instead of picking.")]
Threshold = Annotated[float | None, typer.Option(min=0.01, max=1, help="Instead of the model's own.")]
Velocity = Annotated[Path | None, typer.Option(metavar="TABLE", help="Layers of Vp and Vs. Else a default crust.")]
MlCoefficients = Annotated[
    str | None,
    typer.Option(metavar="A,B,C", help="Of ML = log(nm) + A log(km) + B km + C. Else Hutton and Boore's."),
]
MaxDepth = Annotated[float | None, typer.Option(help="How deep to search. Else 1.5 times the network's width.")]
TimeScale = Annotated[float | None, typer.Option(help="Stretch time by this, such as 10 for 1,000 Hz in a few km.")]
Reach = Annotated[float | None, typer.Option(help="How far outside the network. Else 0.75 times its width.")]


class Split(StrEnum):
    test = "test"
    dev = "dev"
    all = "all"


class Export(StrEnum):
    onnx = "onnx"
    seisbench = "seisbench"
    plugin = "plugin"


def _print_version(asked: bool) -> None:
    if asked:
        print(quakemill.__version__)
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Train, compare and use networks that pick, size and classify earthquakes."""


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The study folder to make.")],
    preset: Annotated[str, typer.Option(help="demo, cpu, stead, diting, review or tiny.")] = "demo",
    data: Annotated[str | None, typer.Option(help="A SeisBench folder or name, or a reviewed catalogue.")] = None,
) -> None:
    """Write a study folder, ready for `snakemake` and `dvc repro`."""
    from quakemill.commands.scaffold import create_study, next_steps, start_versioning

    create_study(folder, preset, data)
    fault = start_versioning(folder)
    print(f"Made a study from the {preset} preset; params.yaml describes it. Next:\n")
    print(f"  cd {shlex.quote(str(folder))}")
    if fault is None:
        print('  git add . && git commit -m "Start the study"')
    for line in next_steps(folder, preset):
        print(line)
    if fault:
        print(f"\nWarning: DVC is not set up, because {fault}.", file=sys.stderr)


@app.command()
def upgrade() -> None:
    """Give this study the workflow of the installed release. It keeps params.yaml, the profiles and every result."""
    from quakemill.commands.upgrade import upgrade_study

    print(*upgrade_study(Path()), sep="\n")


@app.command()
def check(
    gpu: Annotated[bool, typer.Option("--gpu", help="Also try each network on the GPU, against the CPU.")] = False,
    profile: Annotated[Path, typer.Option(metavar="FOLDER", help="The Snakemake profile to check.")] = Path("slurm"),
) -> None:
    """Check this study's settings, data, disk, locks, server and cluster, and say what it will cost."""
    from quakemill.commands.check import check_study
    from quakemill.commands.jobs import plan_here

    if not check_study(plan_here(), profile, gpu):
        raise typer.Exit(1)


@app.command("import")
def import_(
    waveforms: Annotated[Path, typer.Option(help="A waveform file, a folder of them, or an SDS archive.")],
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="The data set to make.")],
    events: Annotated[Path | None, typer.Option(help="A bulletin or a table. Without it, SAC headers.")] = None,
    picks: Annotated[Path | None, typer.Option(help="A table of picks, or a bulletin with them.")] = None,
    inventory: Inventories = None,
    unit: Unit = None,
    rename: Renames = None,
    before_s: Annotated[float, typer.Option(help="Seconds to keep before P.")] = 11.0,
    after_s: Annotated[float, typer.Option(help="Seconds to keep after P.")] = 30.0,
    noise_share: Annotated[float, typer.Option(help="The share of records that are noise.")] = 0.1,
    more: MoreInventories = None,
) -> None:
    """Cut an archive into a SeisBench data set. Exit status 3: written, but not all was readable."""
    from quakemill.commands.importing import import_to_new_folder
    from quakemill.config.schema import ImportOptions
    from quakemill.models.settings import parse

    paths = {"waveforms": waveforms, "events": events, "picks": picks}
    options = {name: str(path) for name, path in paths.items() if path}
    settings = {"unit": unit, "before_s": before_s, "after_s": after_s, "noise_share": noise_share}
    metadata = {"inventory": [str(path) for path in _inventories(inventory, more)], "rename": _rules(rename)}
    if not import_to_new_folder(parse(ImportOptions, options | settings | metadata), out):
        raise typer.Exit(3)


@app.command()
def inspect(
    data: Annotated[str, typer.Argument(help="An archive, a data set's folder or SeisBench name, or a study.")],
    every: Annotated[bool, typer.Option("--all", help="Read every waveform of a data set, not 10,000.")] = False,
    inventory: Inventories = None,
    events: Annotated[Path | None, typer.Option(help="An archive's bulletin, or a table of its events.")] = None,
    picks: Annotated[Path | None, typer.Option(help="A table of its picks, or a bulletin with them.")] = None,
    unit: Unit = None,
    rename: Renames = None,
    more: MoreInventories = None,
) -> None:
    """Show an archive's sensors, gaps and faults of metadata, or a data set's records, drops and leaks."""
    path, inventories = Path(data), _inventories(inventory, more)
    is_data_set = not path.exists() or (path / "params.yaml").is_file() or any(path.glob("*.hdf5"))
    if inventories or events or picks or unit or rename or not (is_data_set or any(path.glob("metadata*.csv"))):
        from quakemill.commands.archive_inspection import inspect_archive

        lines = inspect_archive(path, inventories, events, picks, unit, _rules(rename))
    else:
        from quakemill.commands.inspection import inspect_data

        lines = inspect_data(data, every)
    for line in lines:
        print(line)


@app.command()
def evaluate(
    models: Annotated[list[str], typer.Option("--model", metavar="REF", help=f"{_REFERENCE} Repeat it to compare.")],
    data: Annotated[Path, typer.Option(metavar="FOLDER", help="A SeisBench folder, or a study folder.")],
    out: Annotated[Path | None, typer.Option(help="Write the metrics here, as JSON.")] = None,
    predictions: Annotated[Path | None, typer.Option(help="Write a row a record here, as Parquet.")] = None,
    split: Annotated[Split | None, typer.Option(help="By default test, or all if models meet new data.")] = None,
    plugins: Plugins = None,
) -> None:
    """Score trained models on a data set, compare them, and see whether they have drifted."""
    from quakemill.commands import evaluate as command

    _load_plugins(plugins)
    command.evaluate(models, data, split.value if split else None, out, predictions)


@app.command()
def predict(
    context: typer.Context,
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Waveform files, or folders of them.")],
    out: Annotated[Path, typer.Option(help="A .csv, .parquet or .xml (QuakeML) file.")],
    model: Model = "builtin:millnet",
    inventory: Inventories = None,
    picks: Annotated[Path | None, typer.Option(help="A table of picks to give magnitudes to.")] = None,
    picker: Picker = None,
    unit: Unit = None,
    rename: Renames = None,
    p_threshold: Threshold = None,
    s_threshold: Threshold = None,
    plot: Annotated[bool, typer.Option("--plot", help="Draw each sensor-hour into OUT_plots/.")] = False,
    plugins: Plugins = None,
) -> None:
    """Find picks, magnitudes, classes and events in records. Exit status 3: written, but not all was readable."""
    options = _archive_options(context.params)
    put_off_unused_imports()
    from quakemill.commands import predict as command

    _load_plugins(plugins)
    if not command.predict(paths, options, out, plot):
        raise typer.Exit(3)


@app.command()
def catalog(
    context: typer.Context,
    paths: Archives,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to fill. Run it again to resume.")],
    inventory: Inventories = None,
    start: Annotated[str | None, typer.Option(help="The first day, or a time, in UTC.")] = None,
    end: Annotated[str | None, typer.Option(help="The last day, or a time, in UTC.")] = None,
    velocity: Velocity = None,
    calibration: Annotated[Path | None, typer.Option(metavar="FILE", help="From `quakemill calibrate`.")] = None,
    compare: Annotated[Path | None, typer.Option(metavar="BULLETIN", help="Events to compare with.")] = None,
    model: Model = "builtin:millnet",
    picker: Picker = None,
    picks: GivenPicks = None,
    ml_coefficients: MlCoefficients = None,
    max_depth_km: MaxDepth = None,
    reach_km: Reach = None,
    time_scale: TimeScale = None,
    p_threshold: Threshold = None,
    s_threshold: Threshold = None,
    unit: Unit = None,
    rename: Renames = None,
    plugins: Plugins = None,
) -> None:
    """Pick, associate, locate and size an archive's events. Exit status 3: written, but not all was readable."""
    options = _archive_options(context.params)
    from quakemill.commands import catalog as command

    _load_plugins(plugins)
    if not command.catalog(paths, options, out, start, end):
        raise typer.Exit(3)


@app.command()
def review(
    folder: Annotated[Path, typer.Argument(metavar="CATALOGUE", help="The folder of `quakemill catalog`, or a study.")],
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="On 127.0.0.1. Else 8750, or a free one.")] = None,
    name: Annotated[str | None, typer.Option(help="Who decides, for the record. Else your login.")] = None,
    archive: Annotated[list[Path] | None, typer.Option(help="Where the waveforms are, if they have moved.")] = None,
    inventory: Inventories = None,
    tables_only: Annotated[
        bool, typer.Option("--tables-only", help="Only write the decisions into the tables.")
    ] = False,
    plugins: Plugins = None,
) -> None:
    """Look at a catalogue's events in a browser, and accept, reject or correct them."""
    from quakemill.commands import review as command

    _load_plugins(plugins)
    catalogue = command.open_catalogue(folder, archive or (), inventory or ())
    if tables_only:
        command.write_tables(catalogue)
    else:
        command.serve(catalogue, port, name, plugins or [])


@app.command()
def example(folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to make.")]) -> None:
    """Write a small simulated archive, to try `catalog` and `review` on."""
    from quakemill.archive.example import write_example

    write_example(folder)
    place = shlex.quote(str(folder))
    print(f"Next: quakemill catalog {place}/sds --inventory {place}/stations.xml --out {place}/catalogue")


@app.command()
def calibrate(
    context: typer.Context,
    paths: Archives,
    events: Annotated[
        Path, typer.Option("--events", "--bulletin", help="A bulletin, a table, or a reviewed catalogue.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write, such as terms.yaml.")],
    inventory: Inventories = None,
    velocity: Velocity = None,
    model: Model = "builtin:millnet",
    picker: Picker = None,
    picks: GivenPicks = None,
    ml_coefficients: MlCoefficients = None,
    max_depth_km: MaxDepth = None,
    reach_km: Reach = None,
    time_scale: TimeScale = None,
    p_threshold: Threshold = None,
    s_threshold: Threshold = None,
    unit: Unit = None,
    rename: Renames = None,
    plugins: Plugins = None,
) -> None:
    """Fit station delays and magnitude terms to a bulletin, for `quakemill catalog --calibration`."""
    options = _archive_options(context.params)
    from quakemill.commands import calibrate as command

    _load_plugins(plugins)
    if not command.calibrate(paths, options, events, out):
        raise typer.Exit(3)


@app.command()
def generate(
    model: Annotated[str, typer.Option(metavar="REF", help="A generator's run folder, or models:/NAME@generator.")],
    count: Annotated[int, typer.Option(min=1, max=10**7, help="How many records.")],
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="The data set to make.")],
    magnitude: Annotated[str | None, typer.Option(metavar="LOW:HIGH", help="By default, the training range.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same records.")] = 0,
    steps: Annotated[int, typer.Option(min=2, max=1000, help="Sampling steps.")] = 50,
) -> None:
    """Write a SeisBench data set of generated records."""
    from quakemill.commands import generate as command

    reuse_freed_memory()
    command.generate(model, magnitude, count, out, seed, steps)


@app.command()
def register() -> None:
    """Bring MLflow up to date with this study's run folders, as after `dvc pull`."""
    from quakemill.commands.jobs import plan_here, summarise_finished

    if not summarise_finished(plan_here(), ("register",), force=True):
        raise QuakemillError("results: no model is up to date with params.yaml. Run `dvc pull`, or the workflow.")


@app.command()
def promote(
    version: Annotated[int | None, typer.Argument(min=1, help="By default, the challenger.")] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Go back to the champion before this one.")] = False,
    automatic: Annotated[bool, typer.Option("--automatic", help="Let a better model take the alias again.")] = False,
    why: Annotated[str | None, typer.Option(metavar="TEXT", help="Your reason, for the record.")] = None,
    name: Annotated[str | None, typer.Option(help="The registered model, if not the main study's.")] = None,
) -> None:
    """Compare a version with the champion, and make it the champion. Your choice stays until you change it."""
    from quakemill.commands import promote as command
    from quakemill.commands.jobs import plan_here

    if sum((version is not None, undo, automatic)) > 1:
        raise QuakemillError("give only one of a version, --undo and --automatic.")
    command.promote(plan_here(), name, "undo" if undo else "automatic" if automatic else version, why)


@app.command()
def export(
    model: Annotated[str, typer.Argument(metavar="MODEL", help=_REFERENCE)],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Such as model.onnx.")],
    kind: Annotated[
        Export, typer.Option("--format", help="`plugin` is the source that it was trained with.")
    ] = Export.onnx,
    plugins: Plugins = None,
) -> None:
    """Write a model for use without Quakemill. It is run, and compared with the model, first."""
    from quakemill.commands.export import export_model

    if kind != Export.plugin:
        _load_plugins(plugins)
    print(export_model(model, out, kind.value))


@app.command()
def redo(
    names: Annotated[list[str] | None, typer.Argument(metavar="[JOB]...", help="Such as train/magnet.")] = None,
) -> None:
    """Have the next run make again what is kept from before an upgrade: these jobs' results, or all."""
    from quakemill.commands import jobs

    jobs.redo(jobs.plan_here(), names or [])


@app.command()
def ui(port: Annotated[int, typer.Option(min=1, max=65535, help="The port on 127.0.0.1.")] = 5000) -> None:
    """Serve the MLflow UI with this study's runs and registry, to this machine only."""
    from quakemill.commands.jobs import plan_here
    from quakemill.tracking.ui import serve_ui

    serve_ui(plan_here().config.tracking, Path(), port)


@app.command(hidden=True)
def step(names: list[str], threads: int | None = None) -> None:
    """Run the jobs at or below each name, unless they are up to date. Snakemake's rules call this."""
    from quakemill.commands.jobs import plan_for_work, run_step

    plan = plan_for_work(names, threads)
    for name in names:
        run_step(plan, name)


@app.command(hidden=True)
def stage(name: str) -> None:
    """Run the jobs of one stage of dvc.yaml, unless they are up to date."""
    from quakemill.commands.jobs import plan_for_work
    from quakemill.pipeline.engine.dvc import run_stage
    from quakemill.pipeline.params import STEPS

    run_stage(plan_for_work([], None), STEPS, name)


def _inventories(named: list[Path] | None, more: list[Path] | None) -> list[Path]:
    if more and not named:
        raise QuakemillError(f"{more[0]}: follows no option that takes several paths. Name a folder instead.")
    return [*(named or ()), *(more or ())]


def _archive_options(given: dict[str, Any]) -> Any:
    """Return those of a command's options that are also keys of `catalog` in params.yaml, checked in the same way."""
    from quakemill.archive.settings import ArchiveOptions
    from quakemill.models.settings import parse

    reuse_freed_memory()
    values = {name: value for name, value in given.items() if name in ArchiveOptions.model_fields and value is not None}
    values |= {"inventory": list(map(str, given["inventory"] or ())), "rename": _rules(given["rename"])}
    if "ml_coefficients" in values:
        values["ml_coefficients"] = values["ml_coefficients"].replace(",", " ").split()
        if len(values["ml_coefficients"]) != 3:
            raise QuakemillError("--ml-coefficients: takes three numbers. Write them like 1.11,0.00189,-2.09.")
    return parse(
        ArchiveOptions, {name: str(value) if isinstance(value, Path) else value for name, value in values.items()}
    )


def _rules(renames: list[str] | None) -> dict[str, str]:
    for rule in renames or ():
        if "=" not in rule:
            raise QuakemillError(f"--rename {rule}: has no new name. Write OLD=NEW, as in CH1=HHZ.")
    return dict(rule.split("=", 1) for rule in renames or ())


def _load_plugins(named: list[Path] | None) -> None:
    """Run the plugins that the user named, or else those of the study that the command is run in."""
    from quakemill.config.load import study_plugins
    from quakemill.models.plugins import load_plugins

    load_plugins(named or study_plugins(Path()))


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a station's name may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    if not sys.stderr.isatty():  # or SeisBench's progress bars fill the logs
        os.environ.setdefault("TQDM_MININTERVAL", "60")
        os.environ.setdefault("TQDM_MAXINTERVAL", "60")
    # PyTorch and MLflow import a million objects. Searching them for garbage takes a quarter of a short job.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    show_log()
    try:
        app()
    except QuakemillError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {error}. Check the path, its permissions and the free space, then run this again.")
