"""The scans that a GPU would run: their numbers, that they compile, their cost, and the choice between them."""

import re
import sys
from importlib import import_module
from importlib.util import find_spec

import pytest
import torch
from counts import UMAMBA_BLOCKS, costs_of, loops_costs_of
from support import run_gpu_tests

from quakemill.models.layers import Mamba
from quakemill.ops import scan
from quakemill.ops.scan_triton import Tile


@pytest.mark.matrix
@pytest.mark.thorough
def test_the_triton_kernels_match_the_reference_in_the_interpreter(triton):
    assert re.search(r"\b2\d passed, 3 skipped", run_gpu_tests("test_scans.py", "--device", "cpu"))


@pytest.mark.matrix
@pytest.mark.parametrize(("capability", "dtype"), [(80, "fp16"), (80, "fp32"), (90, "bf16")])
@pytest.mark.parametrize("name", ["scan_forward", "scan_backward"])
def test_the_triton_kernels_compile(triton, name, capability, dtype, tmp_path, monkeypatch):
    from triton.backends.compiler import GPUTarget

    monkeypatch.setenv("TRITON_CACHE_DIR", str(tmp_path))
    kernel, tile = getattr(import_module("quakemill.ops.scan_triton_kernels"), name), Tile.for_state(16)
    constants = tile.constants(channels=32, state=16)
    sequences = ["u", "delta", "B", "C", "z", "out", "grad_out", "grad_u", "grad_delta", "grad_z"]
    types = dict.fromkeys(sequences, f"*{dtype}") | dict.fromkeys(constants, "constexpr") | {"length": "i32"}
    source = triton.compiler.ASTSource(kernel, {key: types.get(key, "*fp32") for key in kernel.arg_names}, constants)
    compiled = triton.compile(source, GPUTarget("cuda", capability, 32), tile.options())
    assert f".target sm_{capability}" in compiled.asm["ptx"]
    assert compiled.asm["cubin"].startswith(b"\x7fELF")
    assert not re.search(r"\s(atom|red)\.global", compiled.asm["ptx"]), "its sums would depend on the order of threads"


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

    yield install
    for name in [name for name in sys.modules if name.startswith("mamba_ssm")]:
        del sys.modules[name]


@pytest.fixture
def on_cuda(monkeypatch):
    """CPU tensors that the choice of a scan takes for CUDA's."""
    monkeypatch.setattr(torch.Tensor, "is_cuda", True, raising=False)
    monkeypatch.setattr(scan, "kernels_support", lambda *_: False)
    monkeypatch.setitem(scan._SCANS, "triton", scan.selective_scan_chunked)
    monkeypatch.setattr(scan, "find_spec", lambda name: name == "triton" or find_spec(name))
    yield
    scan._scan_for_gpu.cache_clear()
    scan._warn_once.cache_clear()


def test_without_a_c_compiler_there_is_one_warning_and_the_chunked_scan(on_cuda, monkeypatch, caplog):
    def fail(*_):
        raise RuntimeError("Failed to find C compiler.")

    monkeypatch.setitem(scan._SCANS, "triton", fail)
    assert [scan.choose_scan(torch.ones(1, 1, width), torch.ones(width, 4)) for width in (2, 3)] == ["chunked"] * 2
    assert caplog.text.count("triton is installed but unusable (RuntimeError: Failed to find C compiler.)") == 1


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
    assert scan.choose_scan(x, block.A_log) == "triton"
    assert caplog.text.count("mamba-ssm is installed but unusable") == 1 and cause in caplog.text
    torch.testing.assert_close(results[0], block.double()(x.double()).float())


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16])
def test_a_working_mamba_ssm_is_used_and_its_trial_draws_no_random_numbers(install_mamba_ssm, on_cuda, dtype):
    install_mamba_ssm(KERNEL.format("return out"))
    before = torch.get_rng_state()
    with torch.inference_mode():
        assert scan.choose_scan(torch.ones(1, 1, 8, dtype=dtype), torch.ones(8, 16)) == "mamba-ssm"
    assert torch.equal(before, torch.get_rng_state())
