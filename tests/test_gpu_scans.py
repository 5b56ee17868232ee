"""The scans that a GPU would run: their cost, and the choice between them."""

import sys

import pytest
import torch
from counts import UMAMBA_BLOCKS, costs_of, loops_costs_of

from quakemill.models.layers import Mamba
from quakemill.ops import scan
from quakemill.ops.scan_mamba_ssm import mamba_ssm_works


def test_two_blocks_take_few_operator_calls():
    assert 100 < sum(costs_of(shape).calls for shape in UMAMBA_BLOCKS) <= 1000


def test_the_chunked_scan_holds_at_most_twice_the_loops_tensors():
    assert 0 < costs_of(UMAMBA_BLOCKS[1]).peak <= 2 * loops_costs_of(UMAMBA_BLOCKS[1]).peak


KERNEL = """
from quakemill.ops import selective_scan_reference

def selective_scan_fn(u, delta, A, B, C, D, z, delta_bias, delta_softplus):
    out = selective_scan_reference(u.mT, delta.mT, A, B.mT, C.mT, D, z.mT, delta_bias).mT
    {}
"""


@pytest.fixture
def install_mamba_ssm(tmp_path, monkeypatch):
    def install(source):
        (tmp_path / "mamba_ssm/ops").mkdir(parents=True)
        (tmp_path / "mamba_ssm/ops/selective_scan_interface.py").write_text(source)
        monkeypatch.syspath_prepend(tmp_path)

    mamba_ssm_works.cache_clear()
    yield install
    mamba_ssm_works.cache_clear()
    for name in [name for name in sys.modules if name.startswith("mamba_ssm")]:
        del sys.modules[name]


@pytest.fixture
def on_cuda(monkeypatch):
    """CPU tensors that the choice of a scan takes for CUDA's."""
    monkeypatch.setattr(torch.Tensor, "is_cuda", True, raising=False)
    monkeypatch.setattr(scan, "kernels_support", lambda *_: False)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("raise ImportError('undefined symbol: _ZN3c10')", "undefined symbol"),
        (KERNEL.format("raise RuntimeError('no kernel image is available')"), "no kernel image"),
        (KERNEL.format("return 1.1 * out"), "differ from the reference"),
        (KERNEL.format("return 2 * out - out.detach()"), "differ from the reference"),
        (KERNEL.format("return out * float('nan')"), "differ from the reference"),
    ],
    ids=["import", "launch", "values", "gradients", "nan"],
)
def test_an_unusable_mamba_ssm_gives_one_warning_and_right_results(install_mamba_ssm, on_cuda, caplog, source, cause):
    install_mamba_ssm(source)
    block, x = Mamba(8), torch.randn(2, 30, 8)
    results = [block(x), block(x)]
    assert scan.choose_scan(x) == "chunked"
    assert caplog.text.count("mamba-ssm is installed but unusable") == 1 and cause in caplog.text
    torch.testing.assert_close(results[0], block.double()(x.double()).float())


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16])
def test_a_working_mamba_ssm_is_used_and_its_trial_draws_no_random_numbers(install_mamba_ssm, on_cuda, dtype):
    install_mamba_ssm(KERNEL.format("return out"))
    before = torch.get_rng_state()
    with torch.inference_mode():
        assert scan.choose_scan(torch.ones(1, 1, 1, dtype=dtype)) == "mamba-ssm"
    assert torch.equal(before, torch.get_rng_state())
