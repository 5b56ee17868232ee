import http.server
import json
import threading

import mlflow
import numpy as np
import pandas as pd
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from obspy import Stream, Trace
from predicting import predict
from safetensors.torch import save_file
from scipy import signal
from sklearn import metrics
from support import editing, jobs_done, plan_of, run, run_steps, small_dataset, write_dataset
from torch import nn

import quakemill
from quakemill import QuakemillError
from quakemill.commands.score import score_model
from quakemill.config.schema import Simulator
from quakemill.evaluation.classes import ClassScores, by_event, confusion
from quakemill.models.architectures.cnn_vit import network as cnn_vit
from quakemill.models.architectures.recurrent import network as recurrent
from quakemill.models.classifiers import base
from quakemill.pipeline.studies.classification.labels import assign_places, splits_of
from quakemill.pipeline.studies.classification.settings import Classification
from quakemill.signal.onset import estimate_onset
from quakemill.simulator.catalogue import simulate

every_classifier = pytest.mark.parametrize("name", quakemill.list_models("classification"))


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


@every_classifier
@pytest.mark.parametrize("samples", [512, 2100])
def test_shapes_gradients_units_and_storage(name, samples, tmp_path):
    model, x = quakemill.create_model(name, classes=3), torch.randn(4, 3, samples)
    x[0, 1:] = 0
    nn.functional.cross_entropy(model(x), torch.tensor([0, 1, 2, 0])).backward()
    assert all(value.grad.isfinite().all() and (value.ndim == 1 or value.grad.any()) for value in model.parameters())
    model.save(tmp_path)
    assert torch.equal(quakemill.load_model(tmp_path)(x), model.eval()(x)) and model(x).shape == (4, 3)
    for unit in (1e-15, 1e19):
        torch.testing.assert_close(model(unit * x), model(x), atol=1e-4, rtol=0)


@every_classifier
def test_each_learns_to_tell_two_bands_apart(name):
    def draw():
        target = torch.arange(16) % 2
        sine = torch.sin(torch.arange(512) * (0.2 + 0.8 * target)[:, None, None] + 6 * torch.rand(16, 3, 1))
        return sine + 0.3 * torch.randn(16, 3, 512), target

    model = quakemill.create_model(name)
    optimiser = torch.optim.Adam(model.parameters(), 3e-4 if name == "cnn_vit" else 1e-2)
    for step in range(200):
        x, target = draw()
        if step % 10 == 9 and (model.eval()(x).argmax(1) == target).all():
            return
        optimiser.zero_grad()
        nn.functional.cross_entropy(model.train()(x), target).backward()
        optimiser.step()
    pytest.fail("it never learnt")


def test_spectra_match_scipy():
    x = torch.randn(2, 3, 512)
    np.testing.assert_allclose(recurrent.fft_magnitude(x), np.abs(np.fft.rfft(x, norm="ortho")), atol=1e-5)
    reference = signal.stft(x, window="hann", nperseg=64, noverlap=32, boundary=None)[2] * 32 / 8
    np.testing.assert_allclose((2 * cnn_vit.spectrogram(x) - 2).exp() - 0.01, np.abs(reference), atol=1e-4)


def test_augmentation_comes_after_the_z_score():
    x = base.z_score(torch.randn(200, 3, 2100) * torch.tensor([5.0, 1, 0])[:, None])
    varied = base.scale_and_add_noise(x)
    scale = (varied * x).sum((1, 2)) / x.square().sum((1, 2))
    snr_db = -20 * (varied / scale[:, None, None] - x)[:, :2].std((1, 2)).log10()
    assert 0.79 < scale.min() < 0.83 and 1.17 < scale.max() < 1.21 and not varied[:, 2].any()
    assert 14.7 < snr_db.min() < 16 and 39 < snr_db.max() < 40.3
    ramp = torch.arange(512.0).expand(1, 3, -1)
    torch.testing.assert_close(recurrent.stretch(ramp, torch.tensor([[[0.9]]])), 0.9 * ramp)
    images = torch.randn(200, 3, 33, 64)
    erased = (cnn_vit.erase(images) != images).float().mean((1, 2, 3))
    assert 0.35 < (erased > 0).float().mean() < 0.65 and erased.max() < 0.23


def vit_tiny():
    """With the names and shapes of timm's vit_tiny_patch16_224."""
    shapes = {"cls_token": (1, 1, 192), "pos_embed": (1, 197, 192), "patch_embed.proj.weight": (192, 3, 16, 16)}
    layers = {"norm1": (192,), "attn.qkv": (576, 192), "attn.proj": (192, 192), "norm2": (192,)}
    layers |= {"mlp.fc1": (768, 192), "mlp.fc2": (192, 768)}
    layers = {f"blocks.{n}.{name}": shape for n in range(5) for name, shape in layers.items()}
    for name, shape in (layers | {"norm": (192,), "head": (1000, 192)}).items():
        shapes |= {f"{name}.weight": shape, f"{name}.bias": shape[:1]}
    return {name: 0.1 * torch.randn(shape) for name, shape in shapes.items()}


def test_pretrained_blocks_load_and_compute_what_a_transformer_does(tmp_path):
    save_file(weights := vit_tiny(), tmp_path / "vit.safetensors")
    model = quakemill.create_model("cnn_vit", pretrained=str(tmp_path / "vit.safetensors"))
    plain = nn.TransformerEncoderLayer(192, 3, 768, 0, "gelu", 1e-6, batch_first=True, norm_first=True)
    names = {"self_attn.in_proj_": "attn.qkv.", "self_attn.out_proj": "attn.proj", "linear": "mlp.fc", "norm": "norm"}
    theirs = {key: next(key.replace(a, b) for a, b in names.items() if a in key) for key in plain.state_dict()}
    plain.load_state_dict({key: weights[f"blocks.3.{name}"] for key, name in theirs.items()})
    tokens = torch.randn(2, 9, 192)
    torch.testing.assert_close(model.blocks[3](tokens), plain(tokens), atol=1e-4, rtol=1e-4)
    assert torch.equal(model.pos_embed, weights["pos_embed"])

    model.save(tmp_path / "run")
    save_file({"cls_token": weights["cls_token"]}, tmp_path / "vit.safetensors")
    assert torch.equal(quakemill.load_model(tmp_path / "run").norm.weight, weights["norm.weight"])
    with pytest.raises(QuakemillError, match=r"vit\.safetensors: has no pos_embed"):
        quakemill.create_model("cnn_vit", pretrained=str(tmp_path / "vit.safetensors"))
    with pytest.raises(QuakemillError, match="is missing or is not a safetensors file"):
        quakemill.create_model("cnn_vit", pretrained=str(tmp_path / "none"))
    assert "random weights" in quakemill.create_model("cnn_vit").initialise()


def test_a_wider_vit_loads_under_the_names_of_transformers(tmp_path):
    timm = quakemill.create_model("cnn_vit", width=128).state_dict()
    theirs = {"embeddings.cls_token": timm["cls_token"], "embeddings.position_embeddings": timm["pos_embed"]}
    names = {"layernorm_before": "norm1", "layernorm_after": "norm2", "attention.output.dense": "attn.proj"}
    names |= {"intermediate.dense": "mlp.fc1", "output.dense": "mlp.fc2"}
    for part in ("weight", "bias"):
        theirs[f"layernorm.{part}"] = timm[f"norm.{part}"].normal_()
        for n in range(4):
            theirs |= {
                f"encoder.layer.{n}.{a}.{part}": timm[f"blocks.{n}.{b}.{part}"].normal_() for a, b in names.items()
            }
            for name, third in zip(
                ("query", "key", "value"), timm[f"blocks.{n}.attn.qkv.{part}"].chunk(3), strict=True
            ):
                theirs[f"encoder.layer.{n}.attention.attention.{name}.{part}"] = third.clone()
    save_file({f"vit.{name}": value for name, value in theirs.items()}, tmp_path / "vit.safetensors")
    quakemill.create_model("cnn_vit", pretrained=str(tmp_path / "vit.safetensors")).save(tmp_path / "run")
    loaded = quakemill.load_model(tmp_path / "run").state_dict()
    assert all(torch.equal(loaded[name], timm[name]) for name in timm if not name.startswith(("stem", "head")))


def test_pretrained_weights_come_from_a_hub(tmp_path):
    folder = tmp_path / "hub/timm/tiny/resolve/main"
    folder.mkdir(parents=True)
    save_file(weights := vit_tiny(), folder / "model.safetensors")

    class Hub(http.server.SimpleHTTPRequestHandler):
        def end_headers(self):
            self.send_header("ETag", '"abc"')
            self.send_header("X-Repo-Commit", "0" * 40)
            super().end_headers()

    server = http.server.HTTPServer(("127.0.0.1", 0), lambda *given: Hub(*given, directory=tmp_path / "hub"))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    code = (
        "from quakemill.models.pretrained import *\n"
        "print('first', read_pretrained('hf:timm/tiny')['norm.bias'][0].item())\n"
        "read_pretrained('hf:timm/none')"
    )
    env = {"HF_ENDPOINT": f"http://127.0.0.1:{server.server_port}", "HF_HOME": str(tmp_path / "home")}
    output = run(["python", "-c", code], tmp_path, fails=True, env=env)
    server.shutdown()
    assert f"first {weights['norm.bias'][0].item()}" in output and "hf:timm/none: could not be fetched" in output


@given(seed=st.integers(0, 1000), classes=st.integers(2, 4))
def test_metrics_match_scikit_learn(seed, classes):
    rng, names = np.random.default_rng(seed), list("abcd"[:classes])
    event = np.arange(60) // 3
    counts = rng.integers(1, 5, (60, classes))  # so that there are ties
    rows = pd.DataFrame(counts / counts.sum(1, keepdims=True), columns=names).add_prefix("probability_")
    rows = rows.assign(event=event, group=event, label=np.array(names)[event % classes])
    ours = ClassScores([rows], 0).by_seed.iloc[0]
    for prefix, table in (("", rows), ("event_", by_event(rows))):
        true, scores = table["label"], table.filter(like="probability_").to_numpy()
        called = np.array(names)[scores.argmax(1)]
        expected = metrics.precision_recall_fscore_support(true, called, average="macro", zero_division=0)[:3]
        auc = np.mean([metrics.roc_auc_score(true == name, scores[:, i]) for i, name in enumerate(names)])
        found = ours[[prefix + name for name in ("precision", "balanced_accuracy", "f1", "auc")]]
        np.testing.assert_allclose(found, [*expected, auc])
        np.testing.assert_array_equal(confusion(table), metrics.confusion_matrix(true, called))


@pytest.mark.parametrize("folds", [None, 3, 5])
def test_splits_keep_events_whole_and_classes_in_proportion(folds):
    group = np.repeat(np.arange(200), 3)
    table = pd.DataFrame({"group": group.astype(str), "label": np.where(group < 50, "a", "b"), "drop_reason": ""})
    assign_places(table, settings := Classification(folds=folds), "source")
    splits = [splits_of(table, settings, fold) for fold in range(folds or 1)]
    for split in splits:
        assert split.groupby(group).nunique().eq(1).all()
        shares = pd.crosstab(table["label"], split, normalize="index")
        np.testing.assert_allclose(shares["test"], test := 1 / folds if folds else 0.3, atol=0.021)
        np.testing.assert_allclose(shares["dev"], 0.15 * (1 - test), atol=0.021)
    assert not folds or (sum(split == "test" for split in splits) == 1).all()


def test_blasts_are_shallow_with_weak_s_and_less_high_frequency():
    rows = []
    for row, motion in simulate(
        Simulator(events=60, stations_per_event=2, noise_share=0, magnitudes=(2, 3), blast_share=0.5)
    ):
        p, s = (motion[:, row[f"trace_{phase}_arrival_sample"] :][:, :80] for phase in "ps")
        rows.append((row["source_type"], row["source_depth_km"], s.std() / p.std(), np.diff(p).std() / p.std()))
    blast, quake = (pd.DataFrame(rows).groupby(0).median().loc[kind] for kind in ("explosion", "earthquake"))
    assert blast[1] < 0.2 < 2 < quake[1] and blast[2] < quake[2] / 2 and blast[3] < 0.8 * quake[3]


def test_an_onset_is_found_without_a_pick():
    motion = np.random.default_rng(0).normal(size=(3, 4000))
    motion[:, 1500:] *= 1 + 10 * np.exp(-np.arange(2500) / 400)
    assert abs(estimate_onset(motion) - 1500) < 10 and estimate_onset(np.zeros((3, 60))) < 60


KINDS = np.array(["=quake", "<b>blast</b>", "slide"])


@pytest.fixture
def labelled(tmp_path):
    """Vertical records of three classes in three bands, with no magnitudes or picks."""
    metadata, waveforms = small_dataset(events=36)
    kind = np.arange(72) // 2 % 3
    waveforms[..., 1000:1500] = 30 * np.sin(np.arange(500) * (0.2 + 0.5 * kind)[:, None, None])
    waveforms[5, 0, 7] = np.nan
    metadata = metadata.drop(columns=["source_magnitude", "trace_p_arrival_sample"])
    metadata = metadata.assign(**{"What it is": KINDS[kind], "trace_flags": ["gap"] + [""] * 71})
    metadata.loc[2, "What it is"], metadata.loc[10, "What it is"] = "", "SLIDE"
    metadata["trace_name"] = metadata["trace_name"].str.replace(":3", ":1")
    write_dataset(tmp_path / "source", metadata, waveforms[:, :1], component_order="Z", unit="counts")
    models = {"lstm_fcn": {"training": {"epochs": 12, "batch_size": 8, "learning_rate": 0.02}}}
    params = {
        "data": {"source": "source", "require_magnitude": False, "keep_unlabelled": True},
        "models": {"magnet": {}},
        "classification": {"label": "what_it_is", "samples": 512, "folds": 2, "models": models},
        "evaluation": {"bootstrap": 20},
    }
    (tmp_path / "params.yaml").write_text(json.dumps(params))
    return tmp_path


def test_any_column_of_vertical_records_from_training_to_predict(labelled, browser):
    run_steps(
        labelled,
        "download",
        "preprocess",
        *(f"classification/{s}" for s in ("data", "train", "baseline", "evaluate", "compare", "report")),
    )
    results = labelled / "results/classification"
    board = pd.read_csv(results / "leaderboard.csv").set_index("model")
    assert (board["records"] == 69).all() and board.at["majority", "auc"] == pytest.approx(0.5, abs=0.05)
    assert (board.loc[["lstm_fcn", "features"], "f1"] > 0.9).all()
    page = browser.new_page()
    page.goto((results / "report.html").as_uri())
    assert all(
        text in page.inner_text("body") for text in ("<b>blast</b>", "missing values (1)", "NaN or inf", "no what")
    )

    model, rng = results / "runs/lstm_fcn/seed-0-fold-0", np.random.default_rng(1)
    for channel in "ZNE":  # horizontals, which training never had, must not matter
        samples = rng.normal(size=6000) * (1 if channel == "Z" else 100)
        samples[3000:3500] += 30 * np.sin(1.2 * np.arange(500))
        Stream([Trace(samples, {"station": "A", "channel": f"HH{channel}", "delta": 0.01})]).write(
            labelled / channel, "MSEED"
        )
    (labelled / "picks.csv").write_text("station,phase,time,event_id\nA,P,1970-01-01T00:00:30Z,one\n")
    for given_picks, channels in ((None, "Z"), (labelled / "picks.csv", "ZNE")):
        assert predict([labelled / c for c in channels], str(model), labelled / "out.csv", picks=given_picks)
        (row,) = pd.read_csv(labelled / "out.csv").to_dict("records")
        assert (
            row["class"] == "slide" and pd.isna(row["flags"]) and abs(pd.Timestamp(row["time"]).timestamp() - 30) < 0.2
        )
        assert sum(row[f"probability_{kind}"] for kind in KINDS) == pytest.approx(1, abs=0.002)
    assert row["event_class"] == "slide"
    scores, _ = score_model(str(model), labelled / "source", "all")
    assert scores["f1"] > 0.9 and scores["events_seen_in_training"] > 0


@pytest.mark.parametrize(
    ("section", "change", "message"),
    [
        ("classification", {"label": "kind"}, r"metadata\.csv.*classification\.label"),
        ("classification", {"label": "station_network_code"}, "has 0 classes"),
        ("classification", {"label": "source_id"}, "too few events of class"),
        ("classification", {"classes": ["slide", "slides"]}, "no usable 'slides'. Did you mean 'slide'"),
        ("classification", {"models": {"magnet": {}}}, "classification.models.magnet: gives no class"),
        ("models", {"lstm": {}}, "Move it to `classification.models`"),
        ("data", {"keep_unlabelled": False}, "keep_unlabelled: true"),
    ],
)
def test_mistakes_are_explained(labelled, section, change, message):
    with editing(labelled) as params:
        params[section].update(change)
    with pytest.raises(QuakemillError, match=message):
        run_steps(labelled, "download", "preprocess", "classification/data")


def test_both_studies_under_snakemake_dvc_and_mlflow(study, browser, monkeypatch):
    tasks = ("classification", "augmentation")
    with editing(study) as params:
        params["classification"]["folds"] = 2
    assert all(
        name.startswith(tasks) for name in jobs_done(run("snakemake --cores 2 classification augmentation", study))
    )
    for task, images in zip(tasks, (4, 6), strict=True):
        page = browser.new_page()
        page.goto((study / f"results/{task}/report.html").as_uri())
        assert "Simulated data" in page.inner_text(".warning") and page.locator("img").count() == images
    paired = pd.read_csv(study / "results/augmentation/ablation.csv")
    assert set(paired["variant"]) == {"real_and_generated", "real_augmented"} and paired["magnitudes"].nunique() > 1

    monkeypatch.chdir(study)
    mlflow.set_tracking_uri(f"sqlite:///{study}/mlflow.db")
    served = mlflow.pyfunc.load_model("models:/classification@champion")
    assert served.predict(served.input_example).filter(like="probability_").sum(axis=1)[0] == pytest.approx(1)
    assert quakemill.load_model("models:/augmentation@generator").card.architecture == "ddpm"

    with editing(study) as params:
        params["also_run"] = list(tasks)
    output = run("dvc repro report_study register_study", study)
    names = [name for name, job in plan_of(study).jobs.items() if job.task in tasks]
    assert jobs_done(output) == [] and [name for name in names if f"{name}: up to date" not in output] == []
