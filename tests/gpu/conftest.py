"""The tests of `make test-gpu`. They need nothing from the folder above, and none of the workflow's libraries."""

import os
import sys
import tempfile

import pytest

os.environ["SEISBENCH_CACHE_ROOT"] = tempfile.mkdtemp(prefix="seisbench-")
# Importing one of these now fails, as it would on a borrowed GPU machine.
sys.modules.update(dict.fromkeys(["snakemake", "dvc", "mlflow", "optuna"]))


def pytest_addoption(parser):
    parser.addoption(
        "--device",
        choices=["cuda", "cpu", "other"],
        default="cuda",
        help="without a GPU: `cpu` rehearses the tests, and `other` is a device in Python that is as strict as CUDA",
    )


def pytest_configure(config):
    if config.getoption("--device") != "cuda":
        os.environ["TRITON_INTERPRET"] = "1"


@pytest.fixture(scope="session")
def device(request):
    import torch

    from quakemill import devices

    name = request.config.getoption("--device")
    if name == "cuda":
        devices.require_gpu(allow_cpu=False)
        chosen = torch.device("cuda", 0)
    elif name == "other":
        from other_device import DEVICE as chosen
    else:
        chosen = devices.CPU
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(devices, "best_device", lambda: chosen)
        yield chosen
