import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from quakemill.signal import augmentation
from quakemill.signal.conditioning import condition, detrend, resample, to_zne
from quakemill.signal.window import cut_windows, cut_windows_reference

RECORD = np.random.default_rng(0).normal(size=(3, 4100)) + np.linspace(5, 40, 4100)


def wavelet(seconds, frequency):
    return np.exp(-(((seconds - 20) / 1.5) ** 2)) * np.sin(2 * np.pi * frequency * (seconds - 20))


@pytest.mark.parametrize("rate", [20, 40, 50, 80, 100, 125, 200, 250, 99.98])
def test_resampling_keeps_time_and_amplitude(rate):
    frequency = 0.4 * min(rate, 100) if rate != 99.98 else 10
    resampled = resample(wavelet(np.arange(40 * rate) / rate, frequency)[None], rate)[0]
    np.testing.assert_allclose(resampled, wavelet(np.arange(len(resampled)) / 100, frequency), atol=0.005)


def test_downsampling_does_not_alias():
    assert np.abs(resample(wavelet(np.arange(10000) / 250, 70)[None], 250)).max() < 1e-3


@pytest.mark.parametrize("frequency", [2, 20])
@pytest.mark.parametrize("derivative", [-1, 1])
def test_other_ground_motion_becomes_velocity(frequency, derivative):
    fine = np.arange(400_000) / 10_000
    velocity = wavelet(fine, frequency)
    motion = np.gradient(velocity, 1e-4) if derivative == 1 else (np.cumsum(velocity) - velocity / 2) * 1e-4
    result = condition(np.tile(motion[::100], (3, 1)) * 7, 100, gain=7, derivative=derivative)
    np.testing.assert_allclose(result[0], velocity[::100], atol=0.01)


def test_components_are_ordered_and_missing_ones_are_zero():
    assert to_zne(np.array([[1], [2], [3]]), "ENZ").ravel().tolist() == [3, 2, 1]
    assert to_zne(np.array([[1], [2], [3], [4]]), "12ZH").ravel().tolist() == [3, 1, 2]
    assert to_zne(np.array([[5]]), "Z").ravel().tolist() == [5, 0, 0]


def test_detrend_matches_scipy_and_leaves_a_constant_at_exactly_zero():
    np.testing.assert_allclose(detrend(RECORD), signal.detrend(RECORD), atol=1e-9)
    hour = np.tile(RECORD, 90) + np.arange(90 * RECORD.shape[1]) / 1e3
    np.testing.assert_allclose(detrend(hour), signal.detrend(hour), atol=1e-7)
    assert not any(detrend(np.full((3, length), 0.1)).any() for length in (999, 360_000))


@given(start=st.integers(-500, 2000), visible=st.integers(600, 3500), corner=st.sampled_from([1.0, 0.01, 20.0]))
def test_windows_match_a_plain_reference(start, visible, corner):
    first, last = max(start, 0), min(start + min(visible, 3000), 4100)
    piece = signal.detrend(RECORD[:, first:last])
    sections = signal.butter(4, corner, "highpass", fs=100, output="sos")
    expected = np.zeros((3, 3000))
    expected[:, first - start : last - start] = signal.sosfilt(sections, piece - piece[:, :1])
    window = cut_windows([RECORD[:, : start + visible]], np.array([start]), 3000, corner)
    np.testing.assert_allclose(window[0], expected, atol=1e-5)
    plain = cut_windows_reference([RECORD[:, : start + visible]], np.array([start]), 3000, corner)
    np.testing.assert_allclose(plain, window, atol=1e-5)


@pytest.mark.parametrize("later", [1e12, np.nan])
def test_samples_after_the_window_change_nothing(later):
    changed = RECORD.copy()
    changed[:, 3500:] = later
    windows = cut_windows([RECORD, changed], np.array([500, 500]), 3000, 1.0)
    np.testing.assert_array_equal(windows[0], windows[1])


def test_augmentation_keeps_energy_and_a_live_channel():
    rng = np.random.default_rng(0)
    windows = rng.normal(size=(200, 3, 50)).astype(np.float32)
    for change in (augmentation.flip_polarity, augmentation.rotate_horizontals):
        change(changed := windows.copy(), rng)
        assert not np.allclose(changed, windows)
        np.testing.assert_allclose((changed**2).sum(1), (windows**2).sum(1), rtol=1e-4)
    windows[:100, 1:] = 0
    augmentation.drop_channels(windows, 1.0, rng)
    live = windows.any(-1).sum(-1)
    assert live.min() == 1 and (live[100:] < 3).mean() > 0.5
