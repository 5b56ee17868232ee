"""The scans that a GPU runs, against the reference in float64. Without a GPU, Triton's interpreter runs its kernels."""

from functools import partial
from importlib.util import find_spec

import pytest
import torch

from quakemill.ops.scan import choose_scan, selective_scan_chunked, selective_scan_reference
from quakemill.ops.scan_mamba_ssm import scan_with_mamba_ssm
from quakemill.ops.scan_trial import ScanKind, fault_in_trial, output_and_gradients, trial_inputs
from quakemill.ops.scan_triton import Tile, scan_with_triton

NAMES = ["out", "u", "delta", "A", "B", "C", "D", "z", "delta_bias"]
DTYPES = [torch.float32, torch.bfloat16, torch.float16]
SCANS = {"triton": scan_with_triton, "chunked": selective_scan_chunked}
if find_spec("mamba_ssm"):
    SCANS["mamba-ssm"] = scan_with_mamba_ssm


def inputs_of(device, shape, dtype=torch.float32):
    batch, length, channels, state = shape
    return trial_inputs(ScanKind(device, dtype, channels, state), batch, length)


def assert_matches(scan, inputs, grad_out):
    exact = [x.detach().cpu().double().requires_grad_() for x in inputs]
    expected = output_and_gradients(selective_scan_reference, exact, grad_out.cpu().double())
    tolerance = max(3e-5, 2 * torch.finfo(grad_out.dtype).eps)
    for name, ours, right in zip(NAMES, output_and_gradients(scan, inputs, grad_out), expected, strict=True):
        assert ours.shape == right.shape, name
        assert (ours.cpu() - right).abs().max() <= tolerance * right.abs().max() + 1e-30, name


@pytest.mark.parametrize("scan", SCANS)
@pytest.mark.parametrize("shape", [(1, 1, 1, 1), (2, 16, 16, 16), (2, 17, 7, 5), (2, 35, 37, 19)], ids=str)
def test_odd_lengths_and_widths(device, scan, shape):
    assert_matches(SCANS[scan], *inputs_of(device, shape))


@pytest.mark.parametrize("scan", SCANS)
@pytest.mark.parametrize("dtype", DTYPES[1:], ids=str)
def test_half_precision(device, scan, dtype):
    inputs, grad_out = inputs_of(device, (1, 35, 32, 16), dtype)
    assert SCANS[scan](*inputs).dtype == dtype
    assert_matches(SCANS[scan], inputs, grad_out)


@pytest.mark.parametrize("shape", [(64, 750, 32, 16), (64, 188, 128, 16), (3, 3001, 32, 16)], ids=str)
def test_the_sizes_of_a_training_give_the_same_bits_each_time(device, shape):
    if device.type != "cuda":
        pytest.skip("the interpreter would take an hour")
    inputs, grad_out = inputs_of(device, shape, torch.bfloat16)
    assert_matches(scan_with_triton, inputs, grad_out)
    first, second = (output_and_gradients(scan_with_triton, inputs, grad_out) for _ in range(2))
    torch.testing.assert_close(first, second, rtol=0, atol=0)


@pytest.mark.parametrize(
    ("name", "change"),
    [("delta", lambda x: x - 12), ("delta", lambda x: x + 200), ("z", lambda x: 200 * x), ("A", lambda x: 1000 * x)],
    ids=["short steps", "long steps", "saturated gate", "strong decay"],
)
def test_extreme_values(device, name, change):
    inputs, grad_out = inputs_of(device, (1, 35, 16, 16))
    place = NAMES.index(name) - 1
    inputs[place] = change(inputs[place].detach()).requires_grad_()
    assert_matches(scan_with_triton, inputs, grad_out)


def test_tensors_in_another_layout_and_another_tile(device):
    def transposed(x):
        return x.detach().transpose(0, -1).contiguous().transpose(0, -1).requires_grad_()

    inputs, grad_out = inputs_of(device, (2, 17, 7, 5))
    scan = partial(scan_with_triton, tile=Tile(steps=8, channels=4, state=8))
    assert_matches(scan, [transposed(x) for x in inputs], grad_out[:1].expand_as(grad_out))


@pytest.mark.parametrize("name", NAMES[1:])
def test_nan_spreads_as_in_the_reference(device, name):
    inputs = [x.detach() for x in inputs_of(device, (1, 5, 16, 16))[0]]
    inputs[NAMES.index(name) - 1].view(-1)[0] = torch.nan
    assert torch.equal(scan_with_triton(*inputs).isnan(), selective_scan_reference(*inputs).isnan())


@pytest.mark.parametrize("dtype", DTYPES, ids=str)
def test_the_kernel_passes_its_trial_and_is_chosen(device, dtype):
    kind = ScanKind(device, dtype, 16, 16)
    assert fault_in_trial(scan_with_triton, selective_scan_reference, kind) is None
    if device.type == "cuda" and "mamba-ssm" not in SCANS:
        u, _, A, *_ = trial_inputs(kind)[0]
        assert choose_scan(u, A) == "triton"
