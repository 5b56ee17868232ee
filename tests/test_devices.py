"""A job that was given a GPU, on a machine that has none."""

import shutil
import sys
import warnings

import pytest
import torch
from support import ROOT, editing, one_size_each, run, run_steps, stale

from quakemill import QuakemillError, devices
from quakemill.commands.scaffold import presets
from quakemill.workflow import load_plan


@pytest.fixture(autouse=True)
def look_at_cuda_again():
    def forget():
        devices.cuda_fault.cache_clear()
        devices.best_device.cache_clear()

    forget()
    yield
    forget()


def test_every_architecture_runs_on_another_device():
    output = run([sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "tests/on_other_device.py"], ROOT)
    assert f"{len(one_size_each()) + 2} passed" in output


@pytest.fixture
def old_driver(monkeypatch):
    def is_available():
        warnings.warn(
            "CUDA initialization: The NVIDIA driver on your system is too old (found version 12020).", stacklevel=1
        )
        return False

    monkeypatch.setattr(torch.cuda, "is_available", is_available)


@pytest.mark.parametrize("variable", ["SLURM_JOB_GPUS", "SLURM_STEP_GPUS"])
@pytest.mark.parametrize(
    ("job", "folder"),
    [("train/magnet", "runs/magnet"), ("evaluate/magnet", "evaluations/magnet"), ("tune/umamba_v3", "tuning")],
)
def test_a_job_that_cannot_use_its_gpu_fails(study, old_driver, monkeypatch, variable, job, folder):
    monkeypatch.setenv(variable, "0")
    shutil.rmtree(study / "results" / folder)
    with pytest.raises(QuakemillError, match=r"cannot use CUDA .*driver on your system is too old.*cu126.*allow_cpu"):
        run_steps(study, job)


def test_allow_cpu_lets_it_go_on_with_a_warning_and_a_baseline_needs_none(study, monkeypatch, caplog):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setenv("SLURM_JOB_GPUS", "0,1")
    for name in ("mean", "magnet"):
        shutil.rmtree(study / "results/evaluations" / name)
    run_steps(study, "evaluate/mean")
    with editing(study) as params:
        params["compute"]["allow_cpu"] = True
    run_steps(study, "evaluate/magnet")
    assert "CUDA cannot be used" in caplog.text and not [name for name in stale(study) if "evaluate" in name]


def test_a_gpu_for_which_torch_has_no_kernels_is_found_out(monkeypatch):
    def no_kernel(*args, **kwargs):
        raise RuntimeError("CUDA error: no kernel image is available for execution on the device\nSearch for it")

    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch, "ones", no_kernel)
    with pytest.raises(QuakemillError, match=r"no kernel image .* For a V100"):
        devices.require_gpu(allow_cpu=False)
    assert devices.best_device() == devices.CPU


def test_no_preset_allows_the_cpu():
    assert not [name for name, path in presets().items() if load_plan(path).config.compute.allow_cpu]
