"""The selective scan as Triton kernels. Importing this needs Triton.

A program takes one sequence and a block of its channels, and walks through it a chunk of steps at a time. A chunk's
states are a (steps, channels, state) tile that lives in registers. Only the state before each chunk is stored, and the
backward pass computes the others again. No two programs add to one address, so every run gives the same bits.

All tensors are contiguous. Sequences may be float32, bfloat16 or float16, and the arithmetic is in float32.
"""

import triton
import triton.language as tl


@triton.jit
def _softplus(x: tl.tensor) -> tl.tensor:
    # log1p(e) is 2 atanh(e / (2 + e)). Its series is cheaper than a logarithm, and keeps the digits of a small e.
    small = tl.exp(-tl.abs(x))
    ratio = small / (2 + small)
    series = tl.zeros_like(x)
    for power in tl.static_range(13, 0, -2):
        series = series * (ratio * ratio) + 2 / power
    return tl.maximum(x, 0) + ratio * series


@triton.jit
def _is_step(tile: tl.tensor, step: tl.constexpr) -> tl.tensor:
    return tl.arange(0, tile.shape[0])[:, None, None] == step


@triton.jit
def _at_step(tile: tl.tensor, step: tl.constexpr) -> tl.tensor:
    """Return ``tile[step]``, for which Triton has no notation. The compiler drops a sum of integer zeros."""
    bits = tl.where(_is_step(tile, step), tile.to(tl.int32, bitcast=True), 0)
    return tl.sum(bits, 0).to(tl.float32, bitcast=True)


@triton.jit
def _walk_forwards(decay: tl.tensor, added: tl.tensor, state: tl.tensor) -> tuple[tl.tensor, tl.tensor]:
    """Run ``state = decay * state + added``. Return each step's ``decay * state``, and the last state."""
    kept = tl.zeros_like(added)
    for step in tl.static_range(added.shape[0]):
        state *= _at_step(decay, step)
        kept = tl.where(_is_step(kept, step), state[None], kept)
        state += _at_step(added, step)
    return kept, state


@triton.jit
def _walk_backwards(decay: tl.tensor, added: tl.tensor, grad: tl.tensor) -> tuple[tl.tensor, tl.tensor]:
    """Return the gradient of each step's state, and that of the state before the chunk.

    Triton's own scan would reverse the tile by exchanges between threads, though each thread holds all of its steps.
    """
    grad_states = tl.zeros_like(added)
    for step in tl.static_range(added.shape[0] - 1, -1, -1):
        grad += _at_step(added, step)
        grad_states = tl.where(_is_step(grad_states, step), grad[None], grad_states)
        grad *= _at_step(decay, step)
    return grad_states, grad


@triton.jit
def _places(
    steps: tl.tensor, length: tl.tensor, columns: tl.tensor, width: tl.constexpr
) -> tuple[tl.tensor, tl.tensor]:
    """Return the offsets of this program's (steps, columns) in a (batch, length, width) tensor, and which exist."""
    rows = tl.program_id(0).to(tl.int64) * length + steps
    exists = (steps < length)[:, None] & (columns < width)[None]
    return rows[:, None] * width + columns[None], exists


@triton.jit
def _read(tensor: tl.tensor, steps: tl.tensor, length: tl.tensor, columns: tl.tensor, width: tl.constexpr) -> tl.tensor:
    offsets, exists = _places(steps, length, columns, width)
    return tl.load(tensor + offsets, exists, 0).to(tl.float32)


@triton.jit
def _write(
    tensor: tl.tensor, values: tl.tensor, steps: tl.tensor, length: tl.tensor, columns: tl.tensor, width: tl.constexpr
) -> None:
    offsets, exists = _places(steps, length, columns, width)
    tl.store(tensor + offsets, values, exists)


@triton.jit(do_not_specialize=["length"])
def scan_forward(
    u: tl.tensor,
    delta: tl.tensor,
    A: tl.tensor,
    B: tl.tensor,
    C: tl.tensor,
    D: tl.tensor,
    z: tl.tensor,
    delta_bias: tl.tensor,
    out: tl.tensor,
    checkpoints: tl.tensor,
    length: tl.tensor,
    CHANNELS: tl.constexpr,
    STATE: tl.constexpr,
    TILE_STEPS: tl.constexpr,
    TILE_CHANNELS: tl.constexpr,
    TILE_STATE: tl.constexpr,
) -> None:
    """Fill ``out``, and ``checkpoints`` (batch, chunks, channels, state) with the state before each chunk."""
    channels, states = tl.program_id(1) * TILE_CHANNELS + tl.arange(0, TILE_CHANNELS), tl.arange(0, TILE_STATE)
    cells, is_cell = channels[:, None] * STATE + states[None], (channels < CHANNELS)[:, None] & (states < STATE)[None]
    rates = tl.load(A + cells, is_cell, 0)
    skip = tl.load(D + channels, channels < CHANNELS, 0)[None]
    bias = tl.load(delta_bias + channels, channels < CHANNELS, 0)[None]
    chunks = tl.cdiv(length, TILE_STEPS)
    checkpoints += tl.program_id(0).to(tl.int64) * chunks * CHANNELS * STATE + cells

    state = tl.zeros((TILE_CHANNELS, TILE_STATE), tl.float32)
    chunk = 0
    while chunk < chunks:  # the interpreter of Triton 3.6 cannot take this `range` with NumPy 2.4
        steps = chunk * TILE_STEPS + tl.arange(0, TILE_STEPS)
        x, gate = _read(u, steps, length, channels, CHANNELS), _read(z, steps, length, channels, CHANNELS)
        B_tile, C_tile = _read(B, steps, length, states, STATE), _read(C, steps, length, states, STATE)
        dt = _softplus(_read(delta, steps, length, channels, CHANNELS) + bias)
        tl.store(checkpoints + chunk * CHANNELS * STATE, state, is_cell)

        added = (dt * x)[:, :, None] * B_tile[:, None]
        kept, state = _walk_forwards(tl.exp(dt[:, :, None] * rates[None]), added, state)
        y = tl.sum((kept + added) * C_tile[:, None], 2) + skip * x
        _write(out, y * gate * tl.sigmoid(gate), steps, length, channels, CHANNELS)
        chunk += 1


@triton.jit(do_not_specialize=["length"])
def scan_backward(
    u: tl.tensor,
    delta: tl.tensor,
    A: tl.tensor,
    B: tl.tensor,
    C: tl.tensor,
    D: tl.tensor,
    z: tl.tensor,
    delta_bias: tl.tensor,
    checkpoints: tl.tensor,
    grad_out: tl.tensor,
    grad_u: tl.tensor,
    grad_delta: tl.tensor,
    grad_z: tl.tensor,
    grad_B_and_C: tl.tensor,
    grad_parameters: tl.tensor,
    length: tl.tensor,
    CHANNELS: tl.constexpr,
    STATE: tl.constexpr,
    TILE_STEPS: tl.constexpr,
    TILE_CHANNELS: tl.constexpr,
    TILE_STATE: tl.constexpr,
) -> None:
    """Fill the gradients. Those that several programs share are left in parts, for the caller to sum over axis 0.

    ``grad_B_and_C`` is (channel blocks, 2, batch, length, state). A row of ``grad_parameters`` belongs to one sequence,
    and holds the gradients of ``A``, ``D`` and ``delta_bias``, one after the other.
    """
    channels, states = tl.program_id(1) * TILE_CHANNELS + tl.arange(0, TILE_CHANNELS), tl.arange(0, TILE_STATE)
    cells, is_cell = channels[:, None] * STATE + states[None], (channels < CHANNELS)[:, None] & (states < STATE)[None]
    rates = tl.load(A + cells, is_cell, 0)
    skip = tl.load(D + channels, channels < CHANNELS, 0)[None]
    bias = tl.load(delta_bias + channels, channels < CHANNELS, 0)[None]
    chunks = tl.cdiv(length, TILE_STEPS)
    checkpoints += tl.program_id(0).to(tl.int64) * chunks * CHANNELS * STATE + cells
    part_size = tl.num_programs(0).to(tl.int64) * length * STATE
    grad_B = grad_B_and_C + 2 * tl.program_id(1) * part_size

    grad_state = tl.zeros((TILE_CHANNELS, TILE_STATE), tl.float32)
    grad_rates = tl.zeros((TILE_CHANNELS, TILE_STATE), tl.float32)
    grad_skip = tl.zeros((TILE_STEPS, TILE_CHANNELS), tl.float32)
    grad_bias = tl.zeros((TILE_STEPS, TILE_CHANNELS), tl.float32)
    chunk = chunks
    while chunk > 0:
        chunk -= 1
        steps = chunk * TILE_STEPS + tl.arange(0, TILE_STEPS)
        x, gate = _read(u, steps, length, channels, CHANNELS), _read(z, steps, length, channels, CHANNELS)
        B_tile, C_tile = _read(B, steps, length, states, STATE), _read(C, steps, length, states, STATE)
        raw_dt = _read(delta, steps, length, channels, CHANNELS) + bias
        grad = _read(grad_out, steps, length, channels, CHANNELS)
        state = tl.load(checkpoints + chunk * CHANNELS * STATE, is_cell, 0)

        dt, opening = _softplus(raw_dt), tl.sigmoid(gate)
        decay, added = tl.exp(dt[:, :, None] * rates[None]), (dt * x)[:, :, None] * B_tile[:, None]
        kept, _ = _walk_forwards(decay, added, state)
        h = kept + added
        y = tl.sum(h * C_tile[:, None], 2) + skip * x
        _write(grad_z, grad * y * opening * (1 + gate * (1 - opening)), steps, length, channels, CHANNELS)
        grad_y = grad * gate * opening
        _write(grad_B + part_size, tl.sum(h * grad_y[:, :, None], 1), steps, length, states, STATE)

        grad_h, grad_state = _walk_backwards(decay, grad_y[:, :, None] * C_tile[:, None], grad_state)
        _write(grad_B, tl.sum(grad_h * (dt * x)[:, :, None], 1), steps, length, states, STATE)
        grad_drive = tl.sum(grad_h * B_tile[:, None], 2)
        _write(grad_u, grad_drive * dt + grad_y * skip, steps, length, channels, CHANNELS)

        grad_exponent = grad_h * kept
        grad_raw_dt = (tl.sum(grad_exponent * rates[None], 2) + grad_drive * x) * tl.sigmoid(raw_dt)
        _write(grad_delta, grad_raw_dt, steps, length, channels, CHANNELS)
        grad_rates += tl.sum(grad_exponent * dt[:, :, None], 0)
        grad_skip += grad_y * x
        grad_bias += grad_raw_dt

    grad_parameters += tl.program_id(0).to(tl.int64) * CHANNELS * (STATE + 2)
    tl.store(grad_parameters + cells, grad_rates, is_cell)
    tl.store(grad_parameters + CHANNELS * STATE + channels, tl.sum(grad_skip, 0), channels < CHANNELS)
    tl.store(grad_parameters + CHANNELS * (STATE + 1) + channels, tl.sum(grad_bias, 0), channels < CHANNELS)
