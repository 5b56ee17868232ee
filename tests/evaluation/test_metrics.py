from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics

from quakemill.evaluation.calibration import FOLD_COLUMNS, fit_calibration, optimism, reliability
from quakemill.evaluation.metrics import Scores, coverage_by_magnitude
from quakemill.evaluation.runs import Run, best_on_dev
from quakemill.evaluation.verdicts import MAE, Estimate, corrected_together, judge


def predictions(seed=0, events=60, event_error=0.2, record_error=0.1):
    catalogue, rng = np.random.default_rng(99), np.random.default_rng(seed)
    event = np.repeat(np.arange(events), catalogue.integers(1, 12, events))
    magnitude = catalogue.uniform(-0.5, 4, events)[event]
    predicted = magnitude + rng.normal(0, event_error, events)[event] + rng.normal(0, record_error, len(event))
    table = pd.DataFrame({"event": event.astype(str), "magnitude": magnitude, "predicted": predicted, "sigma": 1.0})
    return table.assign(low90=predicted - 0.3, high90=predicted + 0.3)


def test_metrics_match_scikit_learn():
    table = predictions()
    table.loc[5, "predicted"] = np.nan
    summary = Scores([table], 50).summary()
    table = table.dropna()
    for prefix, rows in {"": table, "event_": table.groupby("event").median()}.items():
        true, predicted = rows["magnitude"], rows["predicted"]
        expected = {
            "mae": metrics.mean_absolute_error(true, predicted),
            "mse": metrics.mean_squared_error(true, predicted),
            "rmse": metrics.root_mean_squared_error(true, predicted),
            "r2": metrics.r2_score(true, predicted),
            "bias": (predicted - true).mean(),
            "spread": (predicted - true).std(ddof=0),
        }
        assert {name: summary[prefix + name] for name in expected} == pytest.approx(expected)
    assert (summary["records"], summary["unscored"]) == (len(table), 1)


def test_the_interval_matches_a_plain_bootstrap_over_events():
    table, rng = predictions(), np.random.default_rng(1)
    errors = [(rows["predicted"] - rows["magnitude"]).abs().to_numpy() for _, rows in table.groupby("event")]
    plain = [np.concatenate([errors[i] for i in rng.integers(60, size=60)]).mean() for _ in range(4000)]
    summary = Scores([table], 4000).summary()
    assert [summary["mae_low"], summary["mae_high"]] == pytest.approx(np.quantile(plain, [0.025, 0.975]), abs=0.003)
    assert summary["coverage90"] == pytest.approx(np.mean(np.concatenate(errors) <= 0.3))


def scaled(table, factor):
    return table.assign(predicted=table["magnitude"] + factor * (table["predicted"] - table["magnitude"]))


def test_verdicts_are_paired_and_allow_for_seeds():
    table = predictions()
    base, slightly_worse = (Scores([rows], 500, seeded=False) for rows in (table, scaled(table, 1.02)))
    assert slightly_worse.summary()["mae_low"] < base.summary()["mae"]
    assert slightly_worse.against(base)["verdict"] == "worse"
    assert base.against(slightly_worse)["verdict"] == "better"
    assert Scores([predictions(seed=1)], 500).against(base)["verdict"] == "no clear difference"
    assert Scores([scaled(table, 1.5)], 500).against(base)["verdict"] == "these two runs differ"
    assert Scores([scaled(table, factor) for factor in (1.5, 1.52)], 500).against(base)["verdict"] == "worse"
    erratic = Scores([scaled(table, factor) for factor in (0.8, 1.0, 1.3)], 500).against(base)
    assert erratic["difference_low"] < 0 and erratic["verdict"] == "no clear difference"


@pytest.mark.parametrize(
    ("seeds", "gap", "least", "most"), [(2, 0, 0, 0.07), (3, 0, 0, 0.07), (5, 0, 0, 0.07), (5, 3, 0.8, 1)]
)
def test_seed_luck_is_seldom_a_verdict_and_a_real_gap_usually_is(seeds, gap, least, most):
    """In units of a seed's deviation. The events' error is half of one."""
    rng, found = np.random.default_rng(0), []
    for _ in range(600):
        ours, theirs = rng.normal(size=(2, seeds))
        value = gap + ours.mean() - theirs.mean() + rng.normal(0, 0.5)
        found.append(judge(MAE, Estimate(value, value - 0.98, value + 0.98), 150, [ours, theirs])["verdict"])
    assert least <= np.isin(found, ["worse"] if gap else ["worse", "better"]).mean() <= most


def test_holms_method_holds_over_two_tables_and_says_what_could_have_been_seen():
    def table(*p_values):
        rows = {"p_value": p_values, "verdict": "better", "standard_error": 0.01, "degrees_of_freedom": 1e9}
        return pd.DataFrame(rows)

    first, second = corrected_together([table(np.nan, 0.03, 0.001), table(0.04, 0.012)])
    assert first["p_holm"].tolist()[1:] + second["p_holm"].tolist() == pytest.approx([0.06, 0.004, 0.06, 0.036])
    assert [*first["verdict"][1:], *second["verdict"]] == ["no clear difference", "better"] * 2
    # Two are left, so the level is 2.5%: 2.24 standard errors, and 0.84 more for a power of 80%.
    assert second["detectable_difference"].tolist() == pytest.approx([0.0308, np.nan], abs=1e-4, nan_ok=True)
    assert set(first["comparisons"]) == {4}


def test_ten_equal_models_seldom_get_any_verdict_although_dev_chooses_the_first():
    rng, wrong = np.random.default_rng(0), []
    for _ in range(150):
        seeds = sorted(rng.normal(size=(10, 3)), key=np.mean)
        scores = [one.mean() + rng.normal(0, 0.35) for one in seeds]
        rows = [
            judge(MAE, Estimate(gap, gap - 0.98, gap + 0.98), 150, [seeds[i], seeds[0]], seeds[1:i] + seeds[i + 1 :])
            for i, gap in list(enumerate(np.subtract(scores, scores[0])))[1:]
        ]
        tables = pd.DataFrame(rows), *corrected_together([pd.DataFrame(rows)])
        wrong.append([(table["verdict"] != "no clear difference").any() for table in tables])
    uncorrected, corrected = np.mean(wrong, 0)
    assert uncorrected > 0.2 and corrected <= 0.07


def test_one_event_gives_no_interval_and_no_verdict():
    scores = Scores([predictions(events=1)], 50)
    assert scores.summary()["mae"] > 0 and np.isnan(scores.summary()["mae_low"])
    assert scores.against(Scores([predictions(1, events=1)], 50))["verdict"] == "too few events"


def test_the_luckiest_fold_does_not_decide():
    def fold(name, number, error):
        run = Run(Path(f"{name}-{number}"))
        run.facts = {"name": name, "seed": 0, "fold": number, "dev_class_error": error}
        return run

    runs = [fold("lucky", 0, 0.5), fold("lucky", 1, 0.0), fold("steady", 0, 0.2), fold("steady", 1, 0.1)]
    assert best_on_dev(runs).folder.name == "steady-0"


def test_conformal_intervals_cover_new_events_and_scale_with_sigma():
    def heteroscedastic(seed):
        table = predictions(seed, events=1500)
        table["sigma"] = np.where(table["magnitude"] > 2, 3.0, 1.0)
        return scaled(table, table["sigma"])

    calibration, test = fit_calibration(heteroscedastic(1)), heteroscedastic(2)
    for _, rows in test.groupby("sigma"):
        assert reliability(rows, calibration) == pytest.approx({n: n / 100 for n in calibration}, abs=0.04)


def test_dev_records_that_repeat_training_do_not_narrow_the_intervals():
    dev = predictions(1, events=1500)
    dev["twin"] = dev["event"].astype(int) % 2 == 0
    flattered, later = scaled(dev, np.where(dev["twin"], 0.3, 1)), predictions(2, events=1500)
    assert reliability(later, fit_calibration(flattered))[90] == pytest.approx(0.9, abs=0.02)
    assert reliability(later, fit_calibration(flattered.drop(columns="twin")))[90] < 0.83
    assert fit_calibration(dev.assign(twin=True)) == fit_calibration(dev.drop(columns="twin"))


def test_the_luck_of_the_best_epoch_is_taken_out():
    """Thirty equal epochs with a true error of 1. The best on dev only looks better."""
    rng, seen, corrected = np.random.default_rng(0), [], []
    for _ in range(300):
        folds = pd.DataFrame(rng.chisquare(16, (30, 5)) / 80, columns=FOLD_COLUMNS)
        seen.append(folds.sum(axis=1).min() ** 0.5)
        corrected.append(seen[-1] * optimism(folds))
    assert np.mean(seen) < 0.87 and np.mean(corrected) == pytest.approx(1, abs=0.02)
    always_falling = pd.DataFrame(np.outer([3, 2, 1], rng.random(5)), columns=FOLD_COLUMNS)
    assert optimism(always_falling) == pytest.approx(1) and optimism(pd.DataFrame([{"dev_mae": 1}])) == 1


def test_coverage_by_magnitude():
    table = predictions()
    bands = coverage_by_magnitude([table], 20).set_index("magnitude_from")
    rows = table[table["magnitude"].between(2, 3, "left")]
    inside = rows["magnitude"].between(rows["low90"], rows["high90"]).mean()
    assert bands.loc[2.0, "coverage90"] == pytest.approx(inside) and bands["records"].sum() == len(table)
