import json
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from support import run, small_dataset, write_dataset

import quakemill


@pytest.fixture
def mirror(tmp_path):
    """SeisBench's repository on loopback, holding a small 'STEAD'; gives the environment that points there."""
    write_dataset(tmp_path / "served/datasets/stead", *small_dataset())
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "served"))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    (tmp_path / "cache").mkdir()
    settings = {"remote_root": f"http://127.0.0.1:{server.server_port}/"}
    settings |= {"dimension_order": "NWC", "component_order": "ENZ"}
    (tmp_path / "cache/config.json").write_text(json.dumps(settings))
    yield {"SEISBENCH_CACHE_ROOT": str(tmp_path / "cache")}
    server.shutdown()


def test_a_data_set_is_fetched_by_name(tmp_path, mirror):
    (tmp_path / "params.yaml").write_text("data: {source: STEAD}\nmodels: {magnet: }")
    run("quakemill step download preprocess", tmp_path, env=mirror)
    assert (tmp_path / "cache/datasets/stead/waveforms.hdf5").is_file()
    assert len(quakemill.open_store(tmp_path).metadata) == 20
    assert "download: up to date" in run("quakemill step download", tmp_path, env=mirror)


def test_a_misspelt_name_is_refused_before_a_folder_is_made(tmp_path):
    assert "Did you mean 'stead'" in run("quakemill init S --data STAED", tmp_path, fails=True)
    assert not (tmp_path / "S").exists()
