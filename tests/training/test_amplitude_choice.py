"""Where the gains are unknown, dev chooses the amplitude mode."""

import json
import re

import numpy as np
import pytest
from support import ROOT, run_steps, small_dataset, stale, write_dataset

from quakemill.commands.check import check_study
from quakemill.files import read_json, write_json
from quakemill.pipeline.params import load_plan

PARAMS = {
    "data": {"source": "set"},
    "plugins": [str(ROOT / "examples/small_cnn.py")],
    "seeds": [0, 1],
    "training": {"epochs": 2, "batch_size": 16},
    "models": {"small_cnn": {"options": {"width": 2, "amplitude": None}}},
    "evaluation": {"early_warning_s": [], "bootstrap": 20},
}


def study_with_mixed_gains(folder, unit="counts", events=20):
    metadata, waveforms = small_dataset(events)
    waveforms[::2] *= 1e4
    write_dataset(
        folder / "set", metadata.assign(source_magnitude=1 + np.arange(2 * events) // 2 / 100), waveforms, unit=unit
    )
    (folder / "params.yaml").write_text(json.dumps(PARAMS))
    run_steps(folder, "download", "preprocess")


def modes(folder):
    run_steps(folder, "train")
    return {read_json(path)["options"]["amplitude"] for path in folder.glob("results/runs/small_cnn/*/run.json")}


def epochs_foreseen(folder, capsys):
    check_study(load_plan(folder / "params.yaml"), folder / "slurm", gpu=False)
    return int(re.search(r"at most (\d+) epochs", capsys.readouterr().out)[1])


def epochs_run(caplog):
    return len(re.findall(r": epoch \d/2", caplog.text))


def test_all_seeds_get_the_best_mode_until_the_user_names_one(tmp_path, caplog, capsys):
    study_with_mixed_gains(tmp_path)
    foreseen = epochs_foreseen(tmp_path, capsys)
    (mode,) = modes(tmp_path)
    assert foreseen == epochs_run(caplog) == 10
    errors = read_json(tmp_path / "results/runs/small_cnn/seed-1/run.json")["amplitude_choice"]["dev_mae"]
    assert errors[mode] == min(errors.values()) < 0.2 * errors["anchor"]
    assert caplog.text.count("amplitude anchor: epoch 2/2") == 1
    (tmp_path / "params.yaml").write_text(json.dumps(PARAMS).replace("null", '"anchor"'))
    assert "train/small_cnn/seed-0" in stale(tmp_path) and modes(tmp_path) == {"anchor"}


def test_known_gains_keep_the_anchor(tmp_path, caplog, capsys):
    study_with_mixed_gains(tmp_path, "mps")
    foreseen = epochs_foreseen(tmp_path, capsys)
    assert modes(tmp_path) == {"anchor"}
    assert foreseen == epochs_run(caplog) == 4


def test_the_choice_is_counted_until_the_unit_is_known(tmp_path, capsys):
    (tmp_path / "params.yaml").write_text(json.dumps(PARAMS))
    assert epochs_foreseen(tmp_path, capsys) == 10


def test_an_older_study_keeps_its_mode_as_its_data_grows_and_is_told(tmp_path, caplog):
    study_with_mixed_gains(tmp_path)
    facts = tmp_path / "data/index/facts.json"
    write_json(facts, {key: value for key, value in read_json(facts).items() if key != "chooses_amplitude"})
    study_with_mixed_gains(tmp_path, events=22)
    assert modes(tmp_path) == {"anchor"}
    with pytest.MonkeyPatch.context() as no_figures:
        no_figures.setattr("quakemill.pipeline.studies.magnitude.report.draw_figures", lambda findings: {})
        run_steps(tmp_path, "baseline", "evaluate", "compare", "report")
    for told in (caplog.text, (tmp_path / "results/report.html").read_text()):
        assert "A new study would choose the mode on dev" in told
