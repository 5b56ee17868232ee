import numpy as np
import pytest
from sklearn.ensemble import HistGradientBoostingRegressor

import quakemill
from quakemill.data.batches import Windows
from quakemill.evaluation.predictions import predict_records
from quakemill.models.baselines import create_baseline
from quakemill.models.settings import Window
from quakemill.models.storage import save_model
from quakemill.training.baselines import fit_baseline

pytestmark = pytest.mark.matrix


def test_stored_trees_predict_as_scikit_learn_does(tmp_path):
    features = np.random.default_rng(0).normal(size=(600, 5))
    magnitude = np.sin(features[:, 0]) + features[:, 1] * features[:, 2]
    trees = create_baseline("boosted_trees")
    trees.fit(features[:400], magnitude[:400])
    save_model(trees, tmp_path)
    reference = HistGradientBoostingRegressor(max_iter=300, learning_rate=0.05, early_stopping=False)
    expected = reference.fit(features[:400], magnitude[:400]).predict(features[400:])
    np.testing.assert_allclose(quakemill.load_model(tmp_path).apply(features[400:]), expected, atol=1e-9)


def test_the_classical_formula_is_recovered_and_needs_a_distance():
    rng = np.random.default_rng(0)
    peak, distance = 10 ** rng.uniform(-8, -3, 50), rng.uniform(2, 200, 50)
    magnitude = np.log10(peak) + 1.11 * np.log10(distance) + 0.00189 * distance + 5
    distance[0] = np.nan
    formula, windows = create_baseline("amplitude_distance"), peak[:, None, None] * np.ones((3, 10))
    formula.fit(formula.features(windows, distance), magnitude)
    np.testing.assert_allclose(formula.estimate(windows, distance).magnitude, [np.nan, *magnitude[1:]], atol=1e-6)


def test_the_mean_is_that_of_the_training_split(store):
    predictions = predict_records(fit_baseline("mean", Windows(store, Window())), store, store.earthquakes("test"))
    expected = store.metadata.query("split == 'train'")["magnitude"].mean()
    assert predictions["predicted"].tolist() == pytest.approx([expected] * len(predictions))
