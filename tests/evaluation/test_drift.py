import numpy as np
import pandas as pd
import pytest

from quakemill.evaluation.contest import DEV_MAE, compare_tables
from quakemill.evaluation.drift import drift_table
from quakemill.evaluation.metrics import Scores


def predictions(events, seed, spread=0.2):
    """Four records of each event, whose errors are partly the event's."""
    rng = np.random.default_rng(seed)
    error = spread * (np.repeat(rng.normal(size=events), 4) + rng.normal(size=4 * events)) / 2**0.5
    table = pd.DataFrame({"event": np.repeat(np.arange(events), 4).astype(str), "station": list("ABCD") * events})
    table = table.assign(record=table.index.astype(str), magnitude=2.0, predicted=2 + error)
    return table.assign(low90=table["predicted"] - 0.33, high90=table["predicted"] + 0.33)


def test_the_station_and_the_month_that_went_wrong_are_named():
    own_test, new = Scores([predictions(100, 0)], 400).summary(), predictions(130, 1)
    months = pd.Series(np.repeat(["2026-01", "2026-02", "2026-03"], [240, 240, 40]), new["record"])

    def verdicts(wrong):
        shifted = new.assign(magnitude=new["magnitude"] + 0.5 * np.asarray(wrong))
        return drift_table({Scores: shifted}, months, own_test).set_index("group")["drift"]

    assert not verdicts(False).str.startswith("worse").any()
    by_station = verdicts(new["station"] == "C")
    assert by_station[list("ABCD")].str.startswith("worse").tolist() == [False, False, True, False]
    by_month = verdicts(months == "2026-02")[["2026-01", "2026-02", "2026-03"]]
    assert by_month.tolist() == ["no clear difference", "worse mae and coverage90", "too few events"]


def test_equal_models_rarely_win_a_contest_and_few_events_never_do():
    def wins(events, spread, trials):
        pairs = ((predictions(events, 2 * n, spread), predictions(events, 2 * n + 1)) for n in range(trials))
        return sum(compare_tables(*pair, measure=DEV_MAE).challenger_wins for pair in pairs)

    assert wins(60, 0.2, 40) <= 4  # benchmarks/promotion.py measures the rate
    assert wins(60, 0.1, 5) == 5
    assert wins(19, 0.01, 1) == 0


def test_the_best_of_many_has_to_win_by_more():
    pair = predictions(60, 0, 0.16), predictions(60, 1)
    alone, of_ten = (compare_tables(*pair, measure=DEV_MAE, chosen_among=count).difference for count in (1, 10))
    assert of_ten.high - of_ten.low == pytest.approx((alone.high - alone.low) * 2.807 / 1.960, rel=1e-3)
