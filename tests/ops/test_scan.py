import os
import subprocess
import sys
import threading

import pytest
import torch

from quakemill import ops
from quakemill.ops import threads
from quakemill.ops.scan import selective_scan_chunked
from quakemill.ops.scan_kernels import CHUNK

pytestmark = pytest.mark.matrix


@pytest.fixture(autouse=True)
def seed_and_restore_threads():
    torch.manual_seed(0)
    count = torch.get_num_threads()
    yield
    torch.set_num_threads(count)


def scan_inputs(batch, length, channels, state):
    sequence = (batch, length, channels)
    return {
        "u": torch.randn(sequence),
        "delta": torch.randn(sequence),
        "A": -torch.randn(channels, state).exp(),
        "B": torch.randn(batch, length, state),
        "C": torch.randn(batch, length, state),
        "D": torch.randn(channels),
        "z": 2 * torch.randn(sequence),
        "delta_bias": torch.randn(channels) - 2,
    }


def output_and_gradients(function, inputs):
    leaves = {name: value.detach().requires_grad_() for name, value in inputs.items()}
    out = function(*leaves.values())
    out.backward(torch.randn(out.shape, generator=torch.Generator().manual_seed(1)).to(out.dtype))
    return {"out": out.detach()} | {name: leaf.grad for name, leaf in leaves.items()}


def assert_matches_in_float64(function, reference, inputs):
    actual = output_and_gradients(function, inputs)
    expected = output_and_gradients(reference, {name: value.double() for name, value in inputs.items()})
    for name, value in expected.items():
        assert actual[name].shape == value.shape, name
        assert (actual[name] - value).abs().max() <= 1e-5 * value.abs().max() + 1e-30, name


def assert_scan_matches(inputs):
    for scan in (ops.selective_scan, selective_scan_chunked):
        assert_matches_in_float64(scan, ops.selective_scan_reference, inputs)


@pytest.mark.parametrize(
    "shape",
    [(1, 1, 1, 1), (2, 1, 16, 16), (3, CHUNK, 32, 16), (2, CHUNK + 1, 7, 5), (5, 3 * CHUNK - 5, 37, 19)],
)
def test_scan_matches_reference(shape):
    assert_scan_matches(scan_inputs(*shape))


@pytest.mark.parametrize("shift", [-12.0, 8.0, 200.0])
def test_scan_with_extreme_steps(shift):
    inputs = scan_inputs(2, 70, 16, 16)
    inputs["delta"] += shift
    assert_scan_matches(inputs)


def test_scan_with_saturated_gate():
    inputs = scan_inputs(2, 40, 16, 4)
    inputs["z"] *= 100
    assert_scan_matches(inputs)


def test_scan_with_strong_decay_over_a_long_sequence():
    inputs = scan_inputs(1, 3001, 4, 4)
    inputs["A"][:2] *= 1000
    inputs["delta"][:, ::7] += 30
    assert_scan_matches(inputs)


def test_scan_remembers_over_a_long_sequence():
    inputs = scan_inputs(1, 1000, 16, 4)
    inputs["delta_bias"] -= 4
    assert_scan_matches(inputs)


@pytest.mark.parametrize(
    "restride",
    [
        lambda x: x.transpose(0, -1).contiguous().transpose(0, -1),
        lambda x: torch.cat([x, x], dim=-1)[..., 1 : 1 + x.shape[-1]],
        lambda x: x[:1].expand_as(x),
    ],
    ids=["transposed", "sliced", "expanded"],
)
def test_scan_with_non_contiguous_inputs(restride):
    assert_scan_matches({name: restride(value) for name, value in scan_inputs(3, 45, 32, 16).items()})


def test_scan_gives_the_same_without_gradients():
    inputs = scan_inputs(3, 100, 16, 16)
    assert torch.equal(ops.selective_scan(**inputs), output_and_gradients(ops.selective_scan, inputs)["out"])


@pytest.mark.parametrize("name", ["u", "delta", "A", "B", "C", "D", "z", "delta_bias"])
def test_scan_does_not_hide_nan(name):
    inputs = scan_inputs(1, 5, 16, 4)
    inputs[name].view(-1)[0] = torch.nan
    assert torch.equal(ops.selective_scan(**inputs).isnan(), ops.selective_scan_reference(**inputs).isnan())


@pytest.mark.parametrize("shape", [(0, 5, 16, 4), (2, 0, 16, 4)])
def test_scan_of_nothing(shape):
    assert ops.selective_scan(**scan_inputs(*shape)).shape == shape[:3]


@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float64])
def test_scan_keeps_the_dtype(dtype):
    inputs = {name: value.to(dtype) for name, value in scan_inputs(2, 40, 16, 4).items()}
    torch.testing.assert_close(ops.selective_scan(**inputs), ops.selective_scan_reference(**inputs))


def test_bfloat16_sequences_keep_their_gradients():
    inputs = {name: value.detach().bfloat16() for name, value in scan_inputs(2, 40, 24, 4).items()}
    gradients = []
    for scan, dtype in (ops.selective_scan, torch.bfloat16), (ops.selective_scan_reference, torch.float32):
        leaves = {name: value.to(dtype).requires_grad_() for name, value in inputs.items()}
        gradients.append(torch.autograd.grad(scan(**leaves).sum(), list(leaves.values())))
    for actual, expected in zip(*gradients, strict=True):
        assert (actual - expected).abs().max() <= 5e-3 * expected.abs().max()


def test_scan_rejects_mismatched_shapes():
    with pytest.raises(ValueError, match="B must have shape"):
        ops.selective_scan(**scan_inputs(2, 9, 16, 4) | {"B": torch.zeros(2, 8, 4)})


@pytest.mark.parametrize("shape", [(1, 1, 1, 4), (2, 3, 16, 4), (3, 41, 37, 4), (2, 20, 32, 1), (2, 20, 5, 7)])
def test_conv_matches_reference(shape):
    *_, channels, width = shape
    inputs = {
        "x": torch.randn(shape[:3]),
        "weight": torch.randn(channels, width),
        "bias": torch.randn(channels),
    }
    assert_matches_in_float64(ops.causal_conv_silu, ops.causal_conv_silu_reference, inputs)


@pytest.mark.parametrize("use_openmp", [True, False])
def test_thread_count_changes_nothing(use_openmp, monkeypatch):
    if not use_openmp:
        monkeypatch.setattr(threads, "_find_runner", lambda: threads._run_on_python_threads)
    inputs = scan_inputs(11, 70, 32, 16)
    results = []
    for count in (1, 2):
        torch.set_num_threads(count)
        results.append(output_and_gradients(ops.selective_scan, inputs))
        assert torch.get_num_threads() == count
    torch.testing.assert_close(*results, rtol=0, atol=0)


@pytest.mark.parametrize("count", [1, 2])
def test_ranges_cover_the_batch_within_the_thread_limit(count):
    torch.set_num_threads(count)
    items, workers = [], set()

    def task(start, stop):
        items.extend(range(start, stop))
        workers.add(threading.get_ident())

    threads.for_each_range(task, 37)
    assert sorted(items) == list(range(37))
    assert len(workers) <= count


def test_a_worker_thread_keeps_its_python_state_between_calls():
    torch.set_num_threads(2)
    own, both, counts = threading.local(), threading.Barrier(2, timeout=60), []

    def task(start, stop):
        both.wait()  # so that each thread gets one range
        own.calls = getattr(own, "calls", 0) + 1
        counts.append(own.calls)

    for _ in range(2):
        threads.for_each_range(task, 2)
    assert counts == [1, 1, 2, 2]


def test_errors_leave_the_worker_threads():
    torch.set_num_threads(2)
    with pytest.raises(ZeroDivisionError):
        threads.for_each_range(lambda start, stop: 1 / 0, 8)


def test_kernels_restore_denormal_handling():
    torch.set_num_threads(1)
    output_and_gradients(ops.selective_scan, scan_inputs(1, 5, 16, 4))
    assert torch.tensor(1e-30) * 1e-10 > 0


def test_a_second_process_reads_the_compiled_kernel_from_disk():
    ops.selective_scan(**scan_inputs(1, 1, 1, 1))
    script = (
        "import torch; from quakemill.ops import selective_scan; x = torch.ones(1, 1, 1);"
        "selective_scan(x, x, x[0], x, x, x[0, 0], x, x[0, 0])"
    )
    environment = os.environ | {"NUMBA_DEBUG_CACHE": "1"}
    log = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert "data loaded" in log and "data saved" not in log
