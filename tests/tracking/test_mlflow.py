import json
import re
import sys
import urllib.request

import mlflow
import numpy as np
import pandas as pd
import psutil
import pytest
from support import answers, background, editing, free_port, plan_of, run, stale, wait_for

import quakemill
from quakemill.commands.score import score_model
from quakemill.config.schema import Tracking
from quakemill.data.batches import Windows
from quakemill.evaluation.runs import Run
from quakemill.models.settings import Window
from quakemill.pipeline.engine.runner import run_job
from quakemill.tracking.client import Experiment
from quakemill.tracking.logging import log_run

CHAMPION = "models:/magnitude@champion"


def client_for(study, uri=None):
    uri = uri or f"sqlite:///{study}/mlflow.db"
    return mlflow.MlflowClient(uri, uri)


def runs_of(client):
    return client.search_runs([client.get_experiment_by_name("magnitude").experiment_id])


def champion(client):
    return client.get_model_version_by_alias("magnitude", "champion")


def register(study):
    plan = plan_of(study)
    run_job(plan, plan.jobs["register"], partial=True, force=True)


@pytest.fixture(scope="module")
def expected(finished):
    """Raw test windows, and the study's own predictions for them from the champion."""
    store = quakemill.open_store(finished)
    rows = store.earthquakes("test")[:3]
    starts = store.metadata["p_sample"].to_numpy()[rows] - Windows(store, Window()).protocol(rows).p_sample
    raw = np.stack(
        [store.waveform(row)[:, int(start) : int(start) + 3000] for row, start in zip(rows, starts, strict=True)]
    )
    name = champion(client_for(finished)).tags["model"]
    table = pd.read_parquet(finished / f"results/evaluations/{name}/seed-0/predictions.parquet")
    return raw.astype(np.float32), table[["predicted", "low90", "high90"]].to_numpy()[:3]


def test_runs_versions_and_the_champion(finished):
    client = client_for(finished)
    runs = {found.info.run_name: found for found in runs_of(client)}
    assert len(runs) == len(runs_of(client)) == 9
    magnet = runs["magnet/seed-0"]
    assert magnet.data.params["recipe.epochs"] == "2" and magnet.data.metrics["test_mae"] > 0
    assert [m.step for m in client.get_metric_history(magnet.info.run_id, "epoch/dev_mae")] == [1, 2]
    assert re.match("[0-9a-f]{40}", magnet.data.tags["mlflow.source.git.commit"])
    assert runs["umamba_v3/trial-001"].data.tags["mlflow.parentRunId"] == runs["umamba_v3/search"].info.run_id
    assert [used.dataset.digest for used in magnet.inputs.dataset_inputs] == [
        quakemill.open_store(finished).fingerprint
    ]
    assert "trained on simulated data" in magnet.data.tags["mlflow.note.content"]
    assert "report/report.html" in {file.path for file in client.list_artifacts(magnet.info.run_id, "report")}
    assert client.list_artifacts(magnet.info.run_id, "report/figures")
    versions = client.search_model_versions()
    assert sorted(version.tags["model"] for version in versions) == ["magnet", "no_mamba", "umamba_v3"]
    assert {version.tags["data_fingerprint"] for version in versions} == {quakemill.open_store(finished).fingerprint}
    assert float(champion(client).tags["dev_mae"]) == min(float(version.tags["dev_mae"]) for version in versions)


@pytest.mark.matrix
def test_the_champion_gives_the_same_numbers_every_way(finished, expected, monkeypatch):
    raw, numbers = expected
    monkeypatch.chdir(finished)
    np.testing.assert_allclose(score_model(CHAMPION, finished, "test")[1]["predicted"][:3], numbers[:, 0], atol=1e-4)
    import torch

    model = quakemill.load_model(CHAMPION)
    np.testing.assert_allclose(
        model(model.annotate_batch_pre(torch.tensor(raw), {})).detach(), numbers[:, 0], atol=1e-4
    )
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{finished}/mlflow.db")
    mlflow.set_tracking_uri(f"sqlite:///{finished}/mlflow.db")
    served = mlflow.pyfunc.load_model(CHAMPION)
    np.testing.assert_allclose(served.predict(raw).iloc[:, :3], numbers, atol=1e-4)
    assert served.metadata.signature.inputs.inputs[0].shape == (-1, 3, 3000)
    assert served.input_example.shape == (1, 3, 3000)
    with pytest.raises(quakemill.QuakemillError, match=r"alias.*not found"):
        quakemill.load_model("models:/magnitude@nobody")


def test_mlflow_serves_the_champion(finished, expected, tmp_path):
    port = free_port()
    command = f"mlflow models serve -m {CHAMPION} --env-manager local --host 127.0.0.1 --port {port}"
    with background(["env", "MLFLOW_TRACKING_URI=sqlite:///mlflow.db", *command.split()], finished, tmp_path / "log"):
        wait_for(lambda: answers(f"http://127.0.0.1:{port}/ping"), "the model server")
        body = json.dumps({"inputs": expected[0].tolist()}).encode()
        request = urllib.request.Request(
            f"http://127.0.0.1:{port}/invocations", body, {"Content-Type": "application/json"}
        )
        reply = pd.DataFrame(json.load(urllib.request.urlopen(request))["predictions"])
    np.testing.assert_allclose(reply[["magnitude", "low90", "high90"]], expected[1], atol=1e-4)


def test_the_ui_shows_runs_and_registry_on_loopback_only(finished, browser, tmp_path):
    port = free_port()
    with background(f"quakemill ui --port {port}", finished, tmp_path / "log") as server:
        wait_for(lambda: answers(f"http://127.0.0.1:{port}/health"), "the UI")
        family = [psutil.Process(server.pid), *psutil.Process(server.pid).children(recursive=True)]
        assert {c.laddr.ip for p in family for c in p.net_connections() if c.status == "LISTEN"} == {"127.0.0.1"}
        page = browser.new_page(viewport={"width": 1500, "height": 900})
        page.set_default_timeout(90_000)
        for place, text in (("experiments/1/runs", "magnet/seed-0"), ("models/magnitude", "champion")):
            page.goto(f"http://127.0.0.1:{port}/#/{place}")
            page.get_by_text(text).first.wait_for()
            page.screenshot(path=tmp_path / f"{place.split('/')[0]}.png")


def test_rebuilding_makes_no_duplicates_and_rewrites_no_history(study, finished):
    run("quakemill register", study)
    client = client_for(study)
    holder = champion(client)
    assert holder.tags["quakemill.weights"] == champion(client_for(finished)).tags["quakemill.weights"]
    client.set_tag(holder.run_id, "mlflow.note.content", "my own words")
    before = {found.info.run_id: found.data.tags for found in runs_of(client)}
    for facts in study.glob("results/runs/*/*/run.json"):  # as if trained again, to the same weights, at a later commit
        run_folder = Run(facts.parent)
        run_folder.facts["code"] |= {"commit": "f" * 40, "study_commit": "f" * 40}
        log_run(Experiment(Tracking(), "magnitude", study), run_folder, {})
    run("git commit --allow-empty -m later", study)
    run("quakemill register", study)
    assert {found.info.run_id: found.data.tags for found in runs_of(client)} == before
    assert len(client.search_model_versions()) == 3


@pytest.mark.thorough
def test_jobs_log_live_and_outlive_the_server(study, tmp_path):
    port = free_port()
    uri = f"http://127.0.0.1:{port}"
    with editing(study) as params:
        params["tracking"]["uri"] = uri
        params["models"] = {"magnet": {"training": {"epochs": 12}}}
        params["ablation"]["variants"] = {}
    server = ["env", "MLFLOW_SERVER_ENABLE_JOB_EXECUTION=false", sys.executable, "-m", "mlflow", "server"]
    server += ["--backend-store-uri", "sqlite:///server.db", "--port", port, "--workers", 1]
    client, log = client_for(study, uri), tmp_path / "train.log"
    with background(server, tmp_path, tmp_path / "server.log") as serving:
        wait_for(lambda: answers(f"{uri}/health"), "the server")
        with background("quakemill step train", study, log) as training:
            wait_for(lambda: "epoch 1/12" in log.read_text(), "the first epoch")
            psutil.Process(training.pid).suspend()
            (live,) = runs_of(client)
            assert live.info.status == "RUNNING" and "epoch/dev_mae" in live.data.metrics
            assert live.data.metrics["system/system_memory_usage_megabytes"] > 0
            for process in (*psutil.Process(serving.pid).children(recursive=True), serving):
                process.kill()
            psutil.Process(training.pid).resume()
            assert training.wait(180) == 0
    assert "tracking server failed" in log.read_text() and "train/magnet/seed-0" not in stale(study)
    with background(server, tmp_path, tmp_path / "server.log"):
        wait_for(lambda: answers(f"{uri}/health"), "the server")
        register(study)
        assert [m.step for m in client.get_metric_history(live.info.run_id, "epoch/dev_mae")] == list(range(1, 13))
        assert champion(client).run_id == live.info.run_id
        assert "event_mae" in run(f"quakemill evaluate --model {CHAMPION} --data .", study)
    assert not (study / "mlflow.db").exists()
