import gc
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

# Before anything imports SeisBench, MLflow or NumPy.
os.environ |= {
    "SEISBENCH_CACHE_ROOT": tempfile.mkdtemp(prefix="seisbench-"),
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "ORT_DISABLE_TELEMETRY": "1",
    "DVC_NO_ANALYTICS": "1",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    **{f"GIT_{who}_NAME": "Tests" for who in ("AUTHOR", "COMMITTER")},
    **{f"GIT_{who}_EMAIL": "tests@localhost" for who in ("AUTHOR", "COMMITTER")},
}
os.environ.pop("MLFLOW_TRACKING_URI", None)

import pytest
from filelock import FileLock
from hypothesis import settings
from support import PICKER, ROOT, build_store, editing, need_pyocto, python_path, run, unavailable

import quakemill
from quakemill.log import show_log
from quakemill.models import plugins, registry

show_log()
collect_ignore = ["gpu"]  # test_devices.py and test_gpu_scans.py run those, in processes of their own
gc.set_threshold(50_000)  # as the command does

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# So that no worker is left alone with one of these at the end.
SLOWEST_FIRST = (
    "classification",
    "slurm",
    "devices",
    "page",
    "monitoring",
    "paper",
    "upgrade",
    "kept",
    "decisions",
    "promotion",
    "export",
    "rules",
    "freshness",
    "dvc",
    "workflow",
    "catalog",
    "plugins",
)


def shared_folder(tmp_path_factory):
    base = tmp_path_factory.getbasetemp()
    return base.parent if "PYTEST_XDIST_WORKER" in os.environ else base


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="also run the long tests of code that seldom changes")
    parser.addoption("--slurm", action="store_true", help="also run the tests that start a one-node SLURM")


def pytest_collection_modifyitems(config, items):
    places = {f"test_{name}.py": place for place, name in enumerate(SLOWEST_FIRST)}
    items.sort(key=lambda item: places.get(item.path.name, len(places)))
    for mark, why in {"slurm": "needs root and SLURM", "thorough": "takes minutes"}.items():
        for item in items:
            if item.get_closest_marker(mark) and not config.getoption(mark):
                item.add_marker(pytest.mark.skip(reason=f"{why}: pass --{mark}"))


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config):
    """Start the server that spares most commands their imports. Only on Linux is it safe to fork after them."""
    if sys.platform != "linux" or "WARM_SERVER" in os.environ:  # the workers share it
        return
    folder, short_path = ROOT / "tests/warm_start", tempfile.TemporaryDirectory()
    with socket.socket(socket.AF_UNIX) as listener:  # closed here, so if the server dies its callers do not wait
        listener.bind(address := f"{short_path.name}/socket")
        listener.listen()
        command = [sys.executable, folder / "warm_server.py", str(listener.fileno())]
        server = subprocess.Popen(command, pass_fds=[listener.fileno()])
    os.environ |= {"WARM_SERVER": address, "PYTHONPATH": python_path(folder)}
    for cleanup in (short_path.cleanup, server.wait, server.kill):  # run last to first
        config.add_cleanup(cleanup)


@pytest.fixture(autouse=True)
def no_tracking_uri_left_behind():
    """`mlflow.set_tracking_uri` puts it in the environment."""
    yield
    os.environ.pop("MLFLOW_TRACKING_URI", None)


@pytest.fixture(autouse=True)
def few_record_sections(monkeypatch):
    """Drawing ten is most of a small catalogue's time. A command or a shared fixture still draws them all."""
    for name, count in {"_LARGEST": 1, "_DOUBTFUL": 1, "_CANDIDATES": 0}.items():
        monkeypatch.setattr(f"quakemill.archive.page.{name}", count)


@pytest.fixture(autouse=True)
def no_plugin_left_behind():
    path = list(sys.path)
    yield
    for name in list(plugins._LOADED):
        registry.forget_plugin(name)
        del plugins._LOADED[name]
        sys.modules.pop(name, None)
    sys.path[:] = path


@pytest.fixture(scope="session")
def recorded():
    folder = Path(os.environ.get("QUAKEMILL_TEST_DATA", ROOT.parent / "shared/data"))
    if not folder.is_dir():
        unavailable(f"no recorded data at {folder}: set QUAKEMILL_TEST_DATA")
    return folder


@pytest.fixture(scope="session")
def ridgecrest(recorded, tmp_path_factory):
    """The catalogue of the recorded Ridgecrest data, made once for all workers. Tests only read it."""
    need_pyocto()
    data, folder = recorded / "ridgecrest", shared_folder(tmp_path_factory) / "ridgecrest"
    with FileLock(folder.with_suffix(".lock")):
        if not (folder / "events.csv").exists():
            options = ["--inventory", data / "stations.xml", "--compare", data / "events.csv", "--out", folder]
            run(["quakemill", "catalog", data / "waveforms", *options], folder.parent)
    return folder


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A `tiny` study after Snakemake, made once for all workers. Tests only read it."""
    base = shared_folder(tmp_path_factory)
    folder, log = base / "finished study", base / "finished.log"
    with FileLock(base / "finished.lock"):
        if not folder.exists():
            run(["quakemill", "init", folder, "--preset", "tiny"], base)
            with editing(folder) as params:  # many tests write the report again, and test_paper.py has the formats
                params["report"]["formats"] = []
            log.write_text(run("snakemake --cores 2", folder))
    assert log.exists(), "the tiny workflow failed in an earlier test"
    return folder


@pytest.fixture
def study(finished, tmp_path):
    """A copy of the finished study to change, without MLflow's files."""
    return shutil.copytree(finished, tmp_path / "study", ignore=shutil.ignore_patterns("mlflow.db*", "mlruns"))


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    from quakemill.config.schema import Simulator
    from quakemill.simulator.catalogue import write_simulated

    folder = tmp_path_factory.mktemp("simulated")
    write_simulated(Simulator(events=30, stations_per_event=4, seed=1), folder)
    return folder


@pytest.fixture(scope="session")
def store(simulated, tmp_path_factory):
    return build_store(simulated, tmp_path_factory.mktemp("store"))


@pytest.fixture(scope="session")
def picker():
    return quakemill.load_model(PICKER)


@pytest.fixture
def triton():
    if not find_spec("triton"):
        unavailable("Triton is not installed")
    return import_module("triton")


@pytest.fixture
def other_program():
    """A function that gives the folder of a program's commands, as `scripts/handover` installed it."""

    def commands(name):
        if not (folder := ROOT / ".venv/handover" / name / "bin").is_dir():
            unavailable(f"{name} is not installed: run scripts/handover")
        return folder

    return commands


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if path is None:
        unavailable("no Chromium on PATH")
    offline = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=offline)
