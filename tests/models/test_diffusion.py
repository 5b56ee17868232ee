import json

import numpy as np
import pytest
import torch
from seisbench.data import WaveformDataset
from support import editing, run, run_steps

import quakemill
from quakemill import QuakemillError
from quakemill.commands.generate import generate
from quakemill.commands.score import score_model
from quakemill.data.store import Store
from quakemill.models.architectures.diffusion import process
from quakemill.models.architectures.diffusion.scale import ScaleModel
from quakemill.models.settings import Recipe, Window
from quakemill.pipeline.studies.augmentation import measures as realism
from quakemill.pipeline.studies.augmentation.windows import MixedWindows
from quakemill.training.module import TrainingModule
from quakemill.training.objective import batch_loss

GENERATOR = "results/augmentation/runs/generator/seed-0"
SMALL = {"width": 8, "multipliers": [1, 2, 2], "p_sample": 10}


def loss_of(model, windows, magnitude):
    return batch_loss(model, {"windows": windows, "magnitude": magnitude}).total


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def test_the_closed_form_matches_the_markov_chain():
    x = clean = torch.full((1, 1, 40_000), 2.0)
    for step, beta in enumerate(np.linspace(1e-4, 0.02, 1000)):
        x = (1 - beta) ** 0.5 * x + beta**0.5 * torch.randn_like(x)
        if step in (0, 30, 300, 999):
            direct = process.add_noise(clean, torch.tensor([step]), torch.randn_like(x))
            assert abs(direct.std() / x.std() - 1) < 0.02 and abs(direct.mean() - x.mean()) < 0.03 * x.std()


@pytest.mark.parametrize(("steps", "tolerance"), [(50, 0.05), (1000, 0.005)])
@pytest.mark.parametrize(("mean", "deviation"), [(0.0, 1.0), (2.0, 0.3)])
def test_the_exact_denoiser_of_a_gaussian_gives_that_gaussian(steps, tolerance, mean, deviation):
    def exact(x, step):
        signal, spread = process.levels(step)
        return spread * (x - signal * mean) / ((signal * deviation) ** 2 + spread**2)

    noise = torch.randn(4, 3, 100)
    made, start = process.sample(exact, noise, steps), process.levels(torch.tensor([999]))[0] * mean
    torch.testing.assert_close((made - mean) / deviation, noise - start, rtol=tolerance, atol=1e-3)
    order = process.sampling_steps(steps)
    assert (order[0], order[-1], len(set(order))) == (999, 0, steps)


@pytest.mark.parametrize(("samples", "fold", "attention"), [(6000, 1, False), (1001, 8, True), (64, 3, True)])
def test_shapes_conditioning_and_storage(samples, fold, attention, tmp_path):
    model = quakemill.create_model("ddpm", samples=samples, fold=fold, attention=attention, **SMALL)
    x, magnitude, step = torch.randn(2, 3, samples), torch.tensor([1.0, 3.0]), torch.tensor([10, 500])
    loss_of(model, x, magnitude).backward()
    assert all(value.grad.isfinite().all() and (value.ndim == 1 or value.grad.any()) for value in model.parameters())
    model.eval().save(tmp_path)
    noise = quakemill.load_model(tmp_path)(x, step, magnitude)
    assert noise.shape == x.shape and torch.equal(noise, model(x, step, magnitude))
    assert not torch.equal(noise, model(x, step, magnitude + 1)) and loss_of(model, x, magnitude) == loss_of(
        model, x, magnitude
    )


def test_the_default_loss_is_the_squared_error_of_the_noise():
    model, clean = quakemill.create_model("ddpm", samples=64, **SMALL).eval(), torch.randn(1, 3, 64)
    clean, rng = clean / clean.square().mean().sqrt(), torch.Generator().manual_seed(0)
    step, noise = (1000 * torch.rand(1, generator=rng)).long(), torch.randn(clean.shape, generator=rng)
    expected = (model(process.add_noise(clean, step, noise), step, torch.ones(1)) - noise).square().mean()
    torch.testing.assert_close(loss_of(model, 1e-6 * clean, torch.ones(1)), expected)


def test_the_scale_follows_the_magnitude_with_the_training_scatter():
    waveform, magnitude, model = torch.randn(2000, 3, 300), 4 * torch.rand(2000), ScaleModel(100)
    model.fit(waveform, magnitude, 0.9 * magnitude - 8 + 0.3 * torch.randn(2000))
    assert model.scatter.item() == pytest.approx(0.3, rel=0.05)
    for shape in (waveform, waveform * torch.arange(300.0) ** 3):  # the second is like nothing in training
        assert (model(shape, magnitude, torch.zeros(2000)) - 0.9 * magnitude + 8).abs().max() < 0.25


def test_the_realism_measures_catch_a_copy_and_a_wrong_spectrum():
    rng = np.random.default_rng(0)
    library, queries = rng.normal(size=(30, 3, 1000)), rng.normal(size=(3, 3, 1020))
    queries[1, :, 7:1007] = -1e-7 * library[23]
    best, which = realism.nearest_correlations(queries, [library[:16], library[16:]])
    assert best[1] == pytest.approx(1, abs=1e-4) and which[1] == 23 and best[[0, 2]].max() < 0.1
    white, other, dull = (realism.spectra(w) for w in (library[:15], 5 * library[15:], library[15:].cumsum(-1)))
    assert realism.spectral_distance(white, other) < 1 < 10 < realism.spectral_distance(white, dull)
    assert realism.match_magnitudes(np.array([1.0, 1.1, 3]), np.array([2.9, 0, 1.2, 1])).tolist() == [3, 2, 0]


def test_the_generator_reads_training_events_alone_and_the_arms_take_equal_steps(study, monkeypatch):
    read, steps, excerpt, training_step = set(), [], Store.excerpt, TrainingModule.training_step
    monkeypatch.setattr(Store, "excerpt", lambda self, row, *span: (read.add(row), excerpt(self, row, *span))[1])
    run_steps(study, "augmentation/train/generator")
    records = (store := quakemill.open_store(study)).metadata
    assert set(records["split"].iloc[sorted(read)]) == {"train"}
    sizes = records["magnitude"].iloc[store.earthquakes("train")]
    assert quakemill.load_model(study / GENERATOR).card.ranges["magnitude"] == (sizes.min(), sizes.max())

    monkeypatch.setattr(
        TrainingModule, "training_step", lambda self, *a: (steps.append(self.task.label), training_step(self, *a))[1]
    )
    with editing(study) as params:
        params["augmentation"]["model"]["training"].update(epochs=6, early_stopping_patience=1, learning_rate=0.3)
    run_steps(study, "augmentation/data", "augmentation/train", "augmentation/baseline")
    assert np.unique(steps, return_counts=True)[1].tolist() == [6 * (len(sizes) // 16)] * 3

    generated = Store(study / "results/augmentation/data/store")
    mixed, rows = MixedWindows(store, Window(), generated), np.resize(store.earthquakes("train"), 600)
    batch = mixed.for_training(rows, Recipe(), np.random.default_rng(0))
    assert np.isnan(batch.s_sample).mean() == pytest.approx(32 / (32 + len(sizes)), abs=0.06)
    assert np.isfinite(mixed.for_dev(mixed.usable("dev"), Recipe()).s_sample).all()


def test_generate_writes_a_marked_seisbench_set(study, tmp_path):
    run_steps(study, "augmentation/train/generator")
    model = str(study / GENERATOR)
    output = run(
        ["quakemill", "generate", "--model", model, "--magnitude", "3:9", "--count", 3, "--out", "a"], tmp_path
    )
    assert "has seen magnitudes" in output
    generate(model, "3:9", 3, tmp_path / "b", 0, 50)
    first, second = (WaveformDataset(tmp_path / name, component_order="ZNE", dimension_order="NCW") for name in "ab")
    assert first.data_format["origin"] == "generated" and first.metadata["source_magnitude"].between(3, 9).all()
    np.testing.assert_allclose(
        first.get_waveforms(), second.get_waveforms(), atol=1e-3 * np.abs(first.get_waveforms()).max()
    )
    scores, _ = score_model(str(study / "results/runs/magnet/seed-0"), tmp_path / "a", "all")
    assert scores["data"] == "simulated" and scores["records"] == 3

    for arguments, message in [
        ((model, "5:3", 1, tmp_path / "c"), "LOW:HIGH"),
        ((model, "3-5", 1, tmp_path / "c"), "LOW:HIGH"),
        ((model, None, 1, tmp_path / "a"), "exists already"),
        ((str(study / "results/runs/magnet/seed-0"), None, 1, tmp_path / "c"), "is not a trained generator"),
    ]:
        with pytest.raises(QuakemillError, match=message):
            generate(*arguments, 0, 50)
    with pytest.raises(QuakemillError, match="is a generator"):
        score_model(model, tmp_path / "a", "all")
    assert json.loads((study / GENERATOR / "model.json").read_text())["unit"] == "m/s"
