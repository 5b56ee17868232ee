"""What a network has to beat. Stored as plain arrays, like the networks."""

from itertools import pairwise

import numpy as np
from scipy import fft

from quakemill.errors import private_attribute
from quakemill.models.card import Card, Estimate
from quakemill.signal.constants import DEAD_DECADES, SAMPLING_RATE


class Baseline:
    """A subclass turns windows into features (batch, n), and fits and applies a regression on them."""

    training_events: bytes | None = None

    def __init__(self, name: str) -> None:
        self.card = Card(architecture=name)
        self.weights: dict[str, np.ndarray] = {}

    def features(self, windows: np.ndarray, distance_km: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def fit(self, features: np.ndarray, target: np.ndarray) -> None:
        raise NotImplementedError

    def apply(self, features: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def estimate(self, windows: np.ndarray, distance_km: np.ndarray) -> Estimate:
        return Estimate(self.apply(self.features(windows, distance_km)), np.ones(len(windows)))

    def export_weights(self) -> dict[str, np.ndarray]:
        return self.weights

    def import_weights(self, weights: dict[str, np.ndarray]) -> None:
        self.weights = weights


class TrainingMean(Baseline):
    def features(self, windows: np.ndarray, distance_km: np.ndarray) -> np.ndarray:
        return np.empty((len(windows), 0))

    def fit(self, features: np.ndarray, target: np.ndarray) -> None:
        self.weights = {"mean": np.array([target.mean()])}

    def apply(self, features: np.ndarray) -> np.ndarray:
        return self.weights["mean"].repeat(len(features))


class AmplitudeDistance(Baseline):
    """M = a log10(peak) + b log10(R) + c R + d. It gives NaN where the true distance R is not known."""

    def features(self, windows: np.ndarray, distance_km: np.ndarray) -> np.ndarray:
        peak = np.maximum(np.abs(windows).max((1, 2)), 1e-30)
        distance = np.maximum(distance_km, 1.0)
        return np.column_stack([np.log10(peak), np.log10(distance), distance, np.ones(len(peak))])

    def fit(self, features: np.ndarray, target: np.ndarray) -> None:
        known = np.isfinite(features).all(1)
        coefficients = np.linalg.lstsq(features[known], target[known])[0]
        self.weights = {"coefficients": coefficients if known.sum() >= 4 else np.full(4, np.nan)}

    def apply(self, features: np.ndarray) -> np.ndarray:
        return features @ self.weights["coefficients"]


class BoostedTrees(Baseline):
    """Gradient-boosted trees on peaks, band energies and the envelope's shape. Not told the distance."""

    _BAND_EDGES_HZ = (0.5, 1, 2, 4, 8, 16, 32, 50)
    _NODE_FIELDS = ("feature_idx", "num_threshold", "left", "right", "is_leaf", "value")

    def features(self, windows: np.ndarray, distance_km: np.ndarray) -> np.ndarray:
        peak = np.maximum(np.abs(windows).max((1, 2)), 1e-30)
        relative = windows[..., : windows.shape[-1] // 2 * 2] / peak[:, None, None]
        power = np.abs(fft.rfft(relative)) ** 2 / relative.shape[-1] ** 2
        edges = np.searchsorted(fft.rfftfreq(relative.shape[-1], 1 / SAMPLING_RATE), self._BAND_EDGES_HZ)
        amplitudes = [np.abs(relative).max(-1), relative.std(-1)]
        amplitudes += [np.sqrt(power[..., low:high].sum(-1)) for low, high in pairwise(edges)]
        levels = np.log10(np.maximum(np.hstack(amplitudes), 10 ** (-2 * DEAD_DECADES)))
        energy = np.cumsum((relative**2).sum(1), -1)
        arrivals = np.column_stack([(energy < q * energy[:, -1:]).sum(-1) for q in (0.01, 0.1, 0.5, 0.9)])
        return np.hstack([levels + np.log10(peak)[:, None], levels, np.diff(arrivals) / SAMPLING_RATE])

    def fit(self, features: np.ndarray, target: np.ndarray) -> None:
        from sklearn.ensemble import HistGradientBoostingRegressor

        # Its early stopping would hold out records, not events.
        trees = HistGradientBoostingRegressor(
            max_iter=300, learning_rate=0.05, early_stopping=False, random_state=0
        ).fit(features, target)
        # scikit-learn can only pickle a model, so its nodes are copied out. A test compares the two.
        nodes = [tree.nodes for (tree,) in private_attribute(trees, "_predictors", "scikit-learn")]
        self.weights = {field: np.concatenate([tree[field] for tree in nodes]) for field in self._NODE_FIELDS}
        self.weights["roots"] = np.cumsum([0, *map(len, nodes[:-1])])
        self.weights["start"] = private_attribute(trees, "_baseline_prediction", "scikit-learn").ravel()

    def apply(self, features: np.ndarray) -> np.ndarray:
        column, threshold, left, right, is_leaf, value = (self.weights[field] for field in self._NODE_FIELDS)
        roots = self.weights["roots"]
        node = np.tile(roots, (len(features), 1))
        while not is_leaf[node].all():
            below = np.take_along_axis(features, column[node], 1) <= threshold[node]
            node = np.where(is_leaf[node], node, roots + np.where(below, left[node], right[node]))
        return self.weights["start"] + value[node].sum(1)


def create_baseline(name: str) -> Baseline:
    from quakemill.models.classifiers.baselines import FeatureRegression, MajorityClass

    kinds = {"mean": TrainingMean, "amplitude_distance": AmplitudeDistance, "boosted_trees": BoostedTrees}
    kinds |= {"majority": MajorityClass, "features": FeatureRegression}
    return kinds[name](name)
