"""File systems without flock, as Lustre and some NFS mounts are."""

import errno
import os
from types import SimpleNamespace

import pytest
from support import run_steps

from quakemill import QuakemillError
from quakemill.pipeline.params import snakemake_rules


@pytest.fixture(params=[errno.ENOLCK, errno.ENOSYS, 524])
def no_flock(request, monkeypatch):
    def flock(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr("fcntl.flock", flock)
    return request.param


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "params.yaml").write_text("models: {magnet: }")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("QUAKEMILL_FROZEN_PARAMS", "")  # so that it is removed afterwards
    return tmp_path


def test_a_job_is_refused_with_the_place_and_the_cause(folder, no_flock):
    with pytest.raises(QuakemillError, match=rf"{folder}/.quakemill/locks: .*no file locks .*errno {no_flock}\)"):
        run_steps(folder, "download")
    assert not (folder / "data").exists()


def test_snakemake_is_refused_before_any_job(folder, no_flock, capsys):
    with pytest.raises(SystemExit):
        snakemake_rules(SimpleNamespace(execution_settings=None, is_main_process=True), {})
    assert "no file locks" in capsys.readouterr().err
