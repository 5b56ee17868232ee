"""Time and memory of a study's steps at two sizes of simulated data, and with as many metadata rows as STEAD.

The larger size needs 18 GB of temporary disk. For the many rows, the smaller study's tables are repeated, so they
point at the same waveforms. Jobs run one at a time, on one thread.
"""

import argparse
import contextlib
import io
import json
import statistics
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from timing import run_command, seconds, show_timed

from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.params import load_plan
from quakemill.pipeline.studies.magnitude import report, scoring
from quakemill.resources import reuse_freed_memory

QUAKEMILL = [sys.executable, "-m", "quakemill"]
STEPS = {
    "preprocess": ["preprocess"],
    "an epoch of millnet": ["train"],
    "the baselines": ["baseline"],
    "evaluate": ["evaluate"],
}
MANY_ROWS = 1_300_000
Rows = Iterator[dict[str, object]]


def write_params(study: Path, data: dict) -> None:
    study.mkdir()
    params = {
        "data": data,
        "training": {"epochs": 1},
        "models": {"millnet": {}},
        "evaluation": {"early_warning_s": [3]},
    }
    (study / "params.yaml").write_text(json.dumps(params))


def measure_study(study: Path, records: int) -> Rows:
    write_params(study, {"simulator": {"events": round(0.9 * records / 6)}})
    run_command([*QUAKEMILL, "step", "download"], study)
    for name, steps in STEPS.items():
        cost = run_command([*QUAKEMILL, "step", *steps], study)
        yield {"step": name, "records": f"{records:,}"} | cost.cells()


def repeated(table: pd.DataFrame, copies: int, names: list[str]) -> pd.DataFrame:
    parts = [table.assign(**{name: table[name] + f"-{copy}" for name in names}) for copy in range(copies)]
    return pd.concat(parts, ignore_index=True)


def measure_many_rows(study: Path, folder: Path) -> Rows:
    table = pd.read_csv(study / "data/source/metadata.csv", dtype="str")
    copies, source = MANY_ROWS // len(table), folder / "source"
    many = repeated(table, copies, ["source_id"])
    # Each copy is a sample shorter, or it would be dropped as a repeat.
    many["trace_name"] = many["trace_name"].str.removesuffix("6000") + (6000 - many.index // len(table)).astype("str")
    source.mkdir()
    many.to_csv(source / "metadata.csv", index=False)
    (source / "waveforms.hdf5").symlink_to(study / "data/source/waveforms.hdf5")
    write_params(folder / "many", {"source": str(source)})
    run_command([*QUAKEMILL, "step", "download"], folder / "many")
    size = {"records": f"{len(many):,} rows of metadata"}
    for name, command in {"read and split": ["step", "preprocess/index"], "inspect": ["inspect", source]}.items():
        cost = run_command([*QUAKEMILL, *command], folder / "many")
        yield {"step": name} | size | cost.cells()

    run_command([*QUAKEMILL, "step", "compare"], study)
    plan = load_plan(study / "params.yaml")
    assert plan.receipt(plan.jobs["compare"])  # which is remembered, although the tables now change
    for path in [study / "data/store/metadata.parquet", *(study / "results/evaluations").rglob("*.parquet")]:
        repeated(pd.read_parquet(path), copies, ["event"]).pipe(renamed_records, copies).to_parquet(path)
    for name, step in {"bootstrap, four models": scoring.compare, "report": report.report}.items():
        with contextlib.redirect_stdout(io.StringIO()):
            taken = seconds(lambda: step(Context(plan, plan.jobs[step.__name__], "", folder)))  # noqa: B023
        yield {"step": name} | size | {"seconds": f"{taken:.0f}"}


def renamed_records(table: pd.DataFrame, copies: int) -> pd.DataFrame:
    return table.assign(record=table["record"] + "-" + (table.index * copies // len(table)).astype("str"))


def measure_start_up(folder: Path) -> Rows:
    run_command([*QUAKEMILL, "init", "stead", "--preset", "stead"], folder)
    commands = {
        "`quakemill --help`": [*QUAKEMILL, "--help"],
        "a dry run of `stead`": [sys.executable, "-m", "snakemake", "-n"],
    }
    for name, command in commands.items():
        taken = statistics.median(run_command(command, folder / "stead").seconds for _ in range(3))
        yield {"step": name, "seconds": f"{taken:.1f}"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, nargs="+", default=[13_000, 130_000])
    sizes = parser.parse_args().records
    reuse_freed_memory()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        rows = [row for records in sizes for row in measure_study(folder / str(records), records)]
        show_timed("scale", [*rows, *measure_many_rows(folder / str(sizes[0]), folder), *measure_start_up(folder)])


if __name__ == "__main__":
    main()
