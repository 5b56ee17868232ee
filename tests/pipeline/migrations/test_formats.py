"""What an earlier release stored still opens, and gives the same numbers."""

import numpy as np
import pandas as pd
import pytest
from support import ROOT

import quakemill
from quakemill.commands.score import score_model
from quakemill.pipeline.params import load_plan


@pytest.mark.parametrize("study", sorted((ROOT / "tests/formats").glob("[0-9]*")), ids=lambda path: path.name)
def test_a_stored_study_opens(study):
    run = study / "results/runs/umamba_v3/seed-0"
    assert load_plan(study / "params.yaml").config.data.simulator.events == len(quakemill.open_store(study).metadata)
    stored, now = pd.read_parquet(run / "dev_predictions.parquet"), score_model(str(run), study, "dev")[1]
    np.testing.assert_allclose(*(table[["predicted", "sigma", "low90"]] for table in (now, stored)), atol=1e-4)
