"""What a classifier has to beat."""

from itertools import pairwise

import numpy as np
from scipy import fft, special

from quakemill.models.baselines import Baseline
from quakemill.models.card import Estimate
from quakemill.signal.constants import SAMPLING_RATE


class ClassBaseline(Baseline):
    """``fit`` takes class numbers, and ``apply`` gives probabilities (batch, classes)."""

    def estimate(self, windows: np.ndarray, distance_km: np.ndarray) -> Estimate:
        unknown = np.full(len(windows), np.nan)
        return Estimate(unknown, unknown, classes=self.apply(self.features(windows, distance_km)))


class MajorityClass(ClassBaseline):
    def features(self, windows: np.ndarray, distance_km: np.ndarray) -> np.ndarray:
        return np.empty((len(windows), 0))

    def fit(self, features: np.ndarray, target: np.ndarray) -> None:
        counts = np.bincount(target)
        self.weights = {"choice": np.eye(len(counts))[counts.argmax()]}

    def apply(self, features: np.ndarray) -> np.ndarray:
        return np.tile(self.weights["choice"], (len(features), 1))


class FeatureRegression(ClassBaseline):
    """Class-weighted logistic regression on the energy in each band and stretch of time, relative to the whole."""

    _BAND_EDGES_HZ = (1, 2, 3, 5, 8, 12, 18, 30)
    _STRETCHES = 8

    def features(self, windows: np.ndarray, distance_km: np.ndarray) -> np.ndarray:
        length = windows.shape[-1] // self._STRETCHES
        relative = windows[..., : length * self._STRETCHES] / np.abs(windows).max((1, 2), keepdims=True).clip(1e-30)
        power = np.abs(fft.rfft(relative.reshape(len(windows), 3, -1, length) * np.hanning(length), 4 * length)) ** 2
        edges = np.searchsorted(fft.rfftfreq(4 * length, 1 / SAMPLING_RATE), self._BAND_EDGES_HZ)
        energy = np.stack([power[..., low:high].sum(-1) for low, high in pairwise(edges)], -1)
        energy /= energy.sum((1, 2, 3), keepdims=True).clip(1e-30)
        cells = energy.sum(1)
        return np.log10(np.hstack([cells.reshape(len(cells), -1), cells.sum(1), cells.sum(2)]) + 1e-6)

    def fit(self, features: np.ndarray, target: np.ndarray) -> None:
        from sklearn.linear_model import LogisticRegression

        mean, scale = features.mean(0), features.std(0).clip(1e-6)
        fitted = LogisticRegression(C=0.1, class_weight="balanced", max_iter=1000).fit(
            (features - mean) / scale, target
        )
        slopes, intercepts = fitted.coef_ / scale, fitted.intercept_ - fitted.coef_ @ (mean / scale)
        if len(intercepts) == 1:  # two classes come as one logit
            slopes, intercepts = np.vstack([0 * slopes, slopes]), np.array([0, *intercepts])
        self.weights = {"slopes": slopes, "intercepts": intercepts}

    def apply(self, features: np.ndarray) -> np.ndarray:
        return special.softmax(features @ self.weights["slopes"].T + self.weights["intercepts"], 1)
