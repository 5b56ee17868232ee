import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import signal
from support import build_store

from quakemill.data.batches import Windows
from quakemill.evaluation.predictions import predict_records
from quakemill.models.settings import Window
from quakemill.training.baselines import fit_baseline


@pytest.fixture(scope="module")
def weiyuan(recorded, tmp_path_factory):
    return build_store(recorded / "weiyuan", tmp_path_factory.mktemp("weiyuan"))


def test_weiyuan_is_read_whole(weiyuan, recorded):
    splits = weiyuan.metadata.groupby("split")["event"]
    assert splits.size().to_dict() == {"train": 4457, "dev": 627, "test": 1355}
    assert splits.nunique().to_dict() == {"train": 553, "dev": 79, "test": 159}
    sensitivity = pd.read_csv(recorded / "weiyuan/metadata03.csv")["station_sensitivity_counts_spm"].iloc[-1]
    with h5py.File(recorded / "weiyuan/waveforms03.hdf5") as file:
        counts = file["data/bucket0"][-1].astype(float)
    np.testing.assert_allclose(weiyuan.waveform(6438) * sensitivity, signal.detrend(counts), atol=0.01)


def test_the_record_with_dead_horizontals_is_flagged_and_scored(weiyuan):
    formula = fit_baseline("amplitude_distance", Windows(weiyuan, Window()))
    table = predict_records(formula, weiyuan, weiyuan.earthquakes("test"))
    dead = table.query("event == 'wy653' and station == 'YX.YX344..SH'").iloc[0]
    assert dead["flags"] == "dead_N dead_E" and abs(dead["predicted"] - dead["magnitude"]) < 1
    assert table["predicted"].notna().all()
