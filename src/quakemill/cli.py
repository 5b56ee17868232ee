"""The `quakemill` command. Heavy imports stay inside the commands."""

import os
import shlex
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import quakemill
from quakemill.errors import QuakemillError

if TYPE_CHECKING:
    from quakemill.study.plan import Plan

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


class Split(StrEnum):
    test = "test"
    dev = "dev"
    all = "all"


def _print_version(asked: bool) -> None:
    if asked:
        print(quakemill.__version__)
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Train, compare and use earthquake magnitude networks."""


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The study folder to make.")],
    preset: Annotated[str, typer.Option(help="demo, cpu, stead or tiny.")] = "demo",
    data: Annotated[str | None, typer.Option(help="A SeisBench folder, or a SeisBench data set's name.")] = None,
) -> None:
    """Write a study folder, ready for `snakemake` and `dvc repro`."""
    from quakemill.study.scaffold import create_study, start_versioning

    create_study(folder, preset, data)
    fault = start_versioning(folder)
    print(f"Made a study from the {preset} preset; params.yaml describes it. Next:\n")
    print(f"  cd {shlex.quote(str(folder))}")
    if fault is None:
        print('  git add . && git commit -m "Start the study"')
    print("  snakemake --cores 2")
    if fault:
        print(f"\nWarning: DVC is not set up, because {fault}.", file=sys.stderr)


@app.command()
def evaluate(
    model: Annotated[str, typer.Option(metavar="REF", help="A run folder, or models:/NAME@champion.")],
    data: Annotated[Path, typer.Option(metavar="FOLDER", help="A SeisBench folder, or a study folder.")],
    out: Annotated[Path | None, typer.Option(help="Write the metrics here, as JSON.")] = None,
    predictions: Annotated[Path | None, typer.Option(help="Write a row a record here, as Parquet.")] = None,
    split: Annotated[Split, typer.Option(help="Which records to score.")] = Split.test,
) -> None:
    """Score a trained model on a data set."""
    from quakemill.files import atomic, write_json
    from quakemill.steps.score import score_model

    metrics, rows = score_model(model, data, split.value)
    if out:
        write_json(out, metrics)
    if predictions:
        with atomic(predictions) as temporary:
            rows.to_parquet(temporary, index=False)
    print(
        "{model} on {records} {data} records of {events} events ({split}): MAE {mae:.3f} "
        "[{mae_low:.3f}, {mae_high:.3f}], RMSE {rmse:.3f}, event MAE {event_mae:.3f}".format(**metrics)
    )


@app.command()
def register() -> None:
    """Bring MLflow up to date with this study's run folders, as after `dvc pull`."""
    from quakemill.steps.runner import run_job

    plan = _plan()
    run_job(plan, plan.jobs["register"], partial=True, force=True)


@app.command()
def ui(port: Annotated[int, typer.Option(min=1, max=65535, help="The port on 127.0.0.1.")] = 5000) -> None:
    """Serve the MLflow UI with this study's runs and registry, to this machine only."""
    from quakemill.tracking.ui import serve_ui

    serve_ui(_plan().config.tracking, Path(), port)


@app.command(hidden=True)
def step(names: list[str], threads: int | None = None) -> None:
    """Run the jobs at or below each name, unless they are up to date. Rules and DVC stages call this."""
    from quakemill.resources import limit_threads, reuse_freed_memory
    from quakemill.steps.runner import run_step

    plan = _plan()
    compute = plan.config.compute
    # With several devices, the job's threads are shared between as many processes.
    processes = compute.devices if names[0].startswith(("tune", "train", "ablate")) else 1
    limit_threads(min(compute.threads, threads // processes) if threads else compute.threads)
    reuse_freed_memory()
    for name in names:
        run_step(plan, name)


def _plan() -> "Plan":
    from quakemill.config.load import load_config
    from quakemill.study.plan import Plan
    from quakemill.study.snakemake import FROZEN_PARAMS

    return Plan(load_config(Path(os.environ.get(FROZEN_PARAMS, "params.yaml"))))


def main() -> None:
    try:
        app()
    except QuakemillError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {error}. Check the path, its permissions and the free space, then run this again.")
