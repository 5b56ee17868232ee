import json
import re
import shutil
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import h5py
import numpy as np
import pandas as pd
import pytest
import seisbench.util
from support import ROOT, build_store, run, small_dataset, write_dataset

import quakemill
from quakemill.data.download import download_named, is_downloaded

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
    download = seisbench.util.download_http

    def on_loopback_alone(url, *given, **named):  # a converter has its authors' addresses in its code
        assert url.startswith(settings["remote_root"]), f"a test must not fetch {url}"
        return download(url, *given, **named)

    monkeypatch.setattr(seisbench.util, "download_http", on_loopback_alone)
    yield server
    server.shutdown()


@pytest.mark.thorough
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


def test_a_set_that_names_its_chunks_in_code_counts_as_downloaded_and_is_checked(tmp_path, mirror, monkeypatch):
    from seisbench.data import CREW

    monkeypatch.setattr(CREW, "available_chunks", staticmethod(lambda **_: ["000", "001"]))
    for chunk in ("000", "001"):
        write_dataset(mirror.root / "datasets/crew", *small_dataset(), chunk)
    cached = mirror.cached.parents[1] / "crew"
    download_named("CREW")
    (tmp_path / "params.yaml").write_text("data: {source: CREW}\nmodels: {magnet: }")
    assert "has 40 usable records" in run(["quakemill", "check", "--profile", ROOT / "slurm"], tmp_path)
    (cached / "chunks").unlink()  # as SeisBench itself leaves it
    assert is_downloaded("CREW")
    (cached / "waveforms001.hdf5").unlink()
    assert not is_downloaded("CREW")


def original_files(mirror, name):
    """Where SeisBench's converter looks for its authors' files before it fetches them."""
    (folder := mirror.cached.parents[1] / name.lower() / "original").mkdir(parents=True)
    return folder


def test_ross2018_is_compiled_from_its_source(tmp_path, mirror):
    folder, rng = original_files(mirror, "Ross2018JGRFM"), np.random.default_rng(0)
    for first, split in ((0, "train"), (100, "test")):
        with h5py.File(folder / f"scsn_p_2000_2017_6sec_0.5r_fm_{split}.hdf5", "w") as file:
            file.update(X=rng.normal(size=(20, 600)), Y=np.arange(20) % 3, evids=first + np.arange(20))
            file.update(dist=np.ones(20), mag=np.ones(20), snr=np.ones(20), sncls=[b"CI.ABC.HHZ"] * 20)
    records = build_store("Ross2018JGRFM", tmp_path).metadata
    assert len(records) == 40 and records["polarity"].value_counts().to_dict() == {1: 14, -1: 14}


def test_meier2019_is_compiled_and_its_numbered_times_tell_the_events_apart(tmp_path, mirror):
    rng = np.random.default_rng(0)
    with h5py.File(original_files(mirror, "Meier2019JGR") / "onsetWforms_meier19jgr_pub1_0_woJP.h5", "w") as file:
        for number, group in enumerate(("quake", "noise", "tele")):
            facts = np.ones((13, 20))
            facts[11] = 730_000.25 + 100 * number + np.arange(20) // 2
            file.update({f"{group}/wforms": rng.normal(size=(3, 20, 400)), f"{group}/numMeta": facts})
    records = build_store("Meier2019JGR", tmp_path).metadata
    assert len(records) == 60 and records.loc[~records["is_noise"], "event"].nunique() == 20


def write_like_ceed(repo_id, filename, repo_type, local_dir):
    """Thirty earthquakes as one of CEED's two catalogues has them. Their origins differ a little."""
    area, rng = repo_id[-2:], np.random.default_rng(0)
    (local_dir / filename).parent.mkdir(exist_ok=True)
    with h5py.File(local_dir / filename, "w") as file:
        for number in range(30):
            origin = pd.Timestamp("2010-01-01") + pd.Timedelta(days=number, seconds=0.4 * (area == "sc"))
            event = file.create_group(f"{area}{number}")
            event.attrs.update(event_id=f"{area}{number}", event_time=origin.isoformat(timespec="milliseconds"))
            event.attrs.update(latitude=36.0, longitude=-118.0, depth_km=5.0, magnitude=2.0, nx=2, sampling_rate=100)
            for station in range(2):
                trace = event.create_dataset(f"XX.{area}{station}..HH", data=rng.normal(size=(3, 3500)))
                trace.attrs.update(latitude=35.0 + station + 2 * (area == "nc"), longitude=-119.0, dt_s=0.01)
                trace.attrs.update(network="XX", station=f"{area}{station}", unit="1e-6m/s", p_phase_index=1000)


def test_ceeds_two_ids_for_one_earthquake_are_on_one_side(tmp_path, mirror, monkeypatch):
    from seisbench.data import ceed

    monkeypatch.setattr(ceed, "hf_hub_download", write_like_ceed)
    monkeypatch.setattr(ceed.CEED, "available_chunks", staticmethod(lambda *_, **__: ["nc2010", "sc2010"]))
    records = build_store("CEED", tmp_path, split={"resplit": True}).metadata
    assert records["event"].nunique() == 60 and records["split"].nunique() == 3
    assert set(records.groupby(records["event"].str[:10])["split"].nunique()) == {1}
    assert records["latitude"].isna().all() and set(records["station_latitude"]) == {35, 36, 37, 38}


def test_a_whole_cache_is_used_without_opening_it_in_seisbench(tmp_path, mirror):
    download_named("STEAD")
    (tmp_path / "params.yaml").write_text("data: {source: STEAD}\nmodels: {magnet: }")
    output = run("quakemill step download preprocess", tmp_path, env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert not re.search(r"\| +(seisbench|torch)$", output, re.MULTILINE) and "| pandas" in re.sub(" +", " ", output)
    assert len(quakemill.open_store(tmp_path).metadata) == 40


def test_a_misspelt_name_is_refused_before_a_folder_is_made(tmp_path):
    assert "Did you mean 'stead'" in run("quakemill init S --data STAED", tmp_path, fails=True)
    assert not (tmp_path / "S").exists()
