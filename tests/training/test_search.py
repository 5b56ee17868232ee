import json

import optuna
from optuna.storages.journal import JournalFileBackend, JournalStorage
from support import editing, run_steps, stale

from quakemill.config.entries import Entry
from quakemill.config.schema import Search
from quakemill.training.search import Pruner, SharedSearch

SPACE = {
    "temporal_weight": {"low": 0, "high": 0.5},
    "batch_size": {"low": 8, "high": 32},
    "pooling": {"choices": ["avg", "max"]},
}


def shared(path):
    return SharedSearch(Entry("m", "network", "umamba_v3"), Search(space=SPACE, epochs=3), path, "m")


def finish(search, number, curve):
    values = search.ask(number, []).params
    return {"number": number, "key": str(number), "values": values, "dev_mae": curve, "state": "complete"}


def test_the_first_trial_is_the_untuned_model(tmp_path):
    values = shared(tmp_path / "journal.log").ask(0, []).params
    assert (values["temporal_weight"], values["pooling"], type(values["batch_size"])) == (0.25, "max", int)


def test_suggestions_do_not_depend_on_which_job_was_quicker(tmp_path):
    first, second = shared(tmp_path / "first.log"), shared(tmp_path / "second.log")
    results = [finish(first, number, [1 / (1 + number)]) for number in range(7)]
    second.share(results[::-1])
    assert first.ask(7, results[:6]).params == second.ask(7, results[:6]).params != first.ask(8, results[:6]).params


def test_a_poor_trial_is_pruned_and_a_good_one_is_not(tmp_path):
    search = shared(tmp_path / "journal.log")
    earlier = [finish(search, number, [0.5, 0.3, 0.2]) for number in range(2)]
    assert Pruner(search.ask(2, earlier))([{"dev_mae": 0.9}, {"dev_mae": 0.8}])
    assert not Pruner(search.ask(2, earlier))([{"dev_mae": 0.9}, {"dev_mae": 0.25}])


def test_the_best_values_reach_the_final_training(finished):
    folder = finished / "results/tuning/umamba_v3/best"
    study = optuna.load_study(
        study_name="umamba_v3", storage=JournalStorage(JournalFileBackend(f"{folder}/journal.log"))
    )
    assert len(study.trials) == 2
    for name in ("umamba_v3", "no_mamba"):
        options = json.loads((finished / f"results/runs/{name}/seed-0/run.json").read_text())["options"]
        assert options["temporal_weight"] == study.best_params["temporal_weight"]


def test_more_trials_keep_the_finished_ones(study):
    with editing(study) as params:
        params["models"]["umamba_v3"]["tune"]["trials"] = 3
    assert [name for name in stale(study) if "trial" in name] == ["tune/umamba_v3/trial-002"]
    run_steps(study, "tune")
    best = json.loads((study / "results/tuning/umamba_v3/best/best.json").read_text())
    assert len({trial["values"]["temporal_weight"] for trial in best["trials"]}) == 3
