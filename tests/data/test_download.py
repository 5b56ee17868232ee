import json
import re
import shutil
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import seisbench
from support import run, small_dataset, write_dataset

import quakemill
from quakemill.data.download import download_named

pytestmark = pytest.mark.matrix


class Repository(BaseHTTPRequestHandler):
    """Serves parts of files if `ranges`, and hangs up after `cut_after` bytes of the waveforms."""

    def do_GET(self):
        server, path = self.server, self.server.root / self.path.lstrip("/")
        if not path.is_file():
            self.send_error(404)
            return
        content = path.read_bytes()
        wanted = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", "")) if server.ranges else None
        if wanted:
            server.starts.append(int(wanted[1]))
            content = content[int(wanted[1]) : int(wanted[2] or len(content)) + 1]
        self.send_response(206 if wanted else 200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content[: server.cut_after])

    def log_message(self, *_):
        pass


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """SeisBench's repository on loopback, holding a small 'STEAD', for this process and those that it starts."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), Repository)
    server.root, server.ranges, server.cut_after, server.starts = tmp_path / "served", True, None, []
    server.handle_error = lambda *_: None  # a client may hang up after the headers
    server.served = write_dataset(tmp_path / "served/datasets/stead", *small_dataset(events=20)) / "waveforms.hdf5"
    server.cached = tmp_path / "cache/datasets/stead/waveforms.hdf5"
    threading.Thread(target=server.serve_forever, daemon=True).start()
    (tmp_path / "cache").mkdir()
    settings = {"remote_root": f"http://127.0.0.1:{server.server_port}/"}
    settings |= {"dimension_order": "NWC", "component_order": "ENZ"}
    (tmp_path / "cache/config.json").write_text(json.dumps(settings))
    monkeypatch.setenv("SEISBENCH_CACHE_ROOT", str(tmp_path / "cache"))
    monkeypatch.setenv("WARM_SERVER", "")  # SeisBench reads that when it is imported
    monkeypatch.setattr(seisbench, "remote_data_root", f"{settings['remote_root']}datasets/")
    monkeypatch.setattr(seisbench, "cache_data_root", tmp_path / "cache/datasets")
    yield server
    server.shutdown()


def test_a_download_is_announced_and_a_retry_keeps_the_first_cause(tmp_path, mirror):
    made = run("quakemill init S --preset stead", tmp_path)
    assert "--profile slurm" in made and "--cores" not in made
    assert f"downloads STEAD (about 92 GB) to {mirror.cached.parent}" in made
    study, mirror.cut_after = tmp_path / "S", 2_500_000
    run("snakemake --cores 1 download", study, fails=True)
    run("snakemake --cores 1 download", study)
    log = (study / "logs/download.log").read_text()
    assert re.search(
        r"(?s)Downloading .* of STEAD to .*cache.*could not be fetched.*going on after.*download: done", log
    )
    assert mirror.cached.read_bytes() == mirror.served.read_bytes() and mirror.starts[-1] == 2 * 2**20


@pytest.mark.parametrize("ranges", [True, False])
@pytest.mark.parametrize("held", [b"of another file" * 1000, b"", b"too long" * 10**6], ids=["other", "empty", "long"])
def test_a_partial_file_that_does_not_fit_is_fetched_anew(mirror, ranges, held):
    mirror.ranges = ranges
    mirror.cached.parent.mkdir(parents=True)
    mirror.cached.with_suffix(".hdf5.partial").write_bytes(held)
    download_named("STEAD")
    assert mirror.cached.read_bytes() == mirror.served.read_bytes()
    assert not list(mirror.cached.parent.glob("*.partial"))


def test_a_download_that_does_not_fit_is_not_begun(mirror, monkeypatch):
    usage = shutil.disk_usage("/")._replace(free=10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(
        quakemill.QuakemillError, match=r"cache/datasets/stead: has .* free space.*SEISBENCH_CACHE_ROOT"
    ):
        download_named("STEAD")
    assert not list(mirror.cached.parent.glob("[!.]*"))


def test_a_chunked_set_is_fetched_as_far_as_it_is_missing(mirror):
    served, cached = mirror.root / "datasets/ethz", mirror.cached.parents[1] / "ethz"
    for chunk in ("a", "b"):
        write_dataset(served, *small_dataset(), chunk)
    (served / "chunks").write_text("a\nb\n")
    download_named("ETHZ")
    (cached / "waveformsb.hdf5").unlink()
    (served / "waveformsa.hdf5").unlink()
    download_named("ETHZ")
    assert (cached / "waveformsb.hdf5").read_bytes() == (served / "waveformsb.hdf5").read_bytes()


def test_a_whole_cache_is_used_without_opening_it_in_seisbench(tmp_path, mirror):
    download_named("STEAD")
    (tmp_path / "params.yaml").write_text("data: {source: STEAD}\nmodels: {magnet: }")
    output = run("quakemill step download preprocess", tmp_path, env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert not re.search(r"\| +(seisbench|torch)$", output, re.MULTILINE) and "| pandas" in re.sub(" +", " ", output)
    assert len(quakemill.open_store(tmp_path).metadata) == 40


def test_a_misspelt_name_is_refused_before_a_folder_is_made(tmp_path):
    assert "Did you mean 'stead'" in run("quakemill init S --data STAED", tmp_path, fails=True)
    assert not (tmp_path / "S").exists()
