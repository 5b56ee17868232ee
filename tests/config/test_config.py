from typing import get_args

import pytest

from quakemill import QuakemillError
from quakemill.commands.scaffold import presets
from quakemill.models.registry import find_architecture, list_models
from quakemill.models.settings import Recipe, Settings
from quakemill.pipeline.params import Params, load_plan

MODEL = "models: {magnet: }\n"


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "params.yaml").write_text(text, encoding)
    return load_plan(tmp_path / "params.yaml")


@pytest.mark.parametrize("preset", ["demo", "cpu", "stead", "diting", "tiny"])
def test_presets_are_valid_and_leave_superseded_models_off(preset):
    entries = load_plan(presets()[preset]).entries["magnitude"]
    assert {"magnet", "mean", "amplitude_distance", "boosted_trees"} <= entries.keys()
    assert ("effiseism" if preset == "diting" else "umamba_v3") in entries
    assert not {"amag_v2", "umamba_v1"} & entries.keys()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MODEL + "trainig: {}", "trainig: unknown key. Did you mean 'training'"),
        (MODEL + "training: {epoch: 3}", "training.epoch: unknown key. Did you mean 'epochs'"),
        (MODEL + "training: {epochs: 0}", "training.epochs: 0 is only for a model with `init_from`"),
        (MODEL + "training: {epochs: true}", "training.epochs: cannot be true"),
        (MODEL + "training: {learning_rate: .nan}", "training.learning_rate: nan is not valid"),
        (MODEL + "data: {split: {by: evnt}}", "data.split.by: 'evnt' is not valid. Did you mean 'event'"),
        (MODEL + "data: {split: {dev: 0.5, test: 0.5}}", "data.split: dev and test must add up"),
        (MODEL + "classification: {samples: '512'}", "classification.samples: .*without quotes"),
        (MODEL + "seeds: [1, 1]", "seeds: .*none twice"),
        (MODEL + "ablation: {variants: {a: }}", "ablation.base: is not under `models`"),
        (MODEL + "ablation: {base: magnet, variants: {a: {options: {x: 1}}}}", "ablation.variants.a.options.x"),
        ("models: {magent: }", "models.magent: unknown model 'magent'. Did you mean 'magnet'"),
        ("models: {magnet: {options: {amplitude: ancor}}}", "magnet.options.amplitude: .*Did you mean 'anchor'"),
        ("models: {magnet: {tune: {trails: 2}}}", "models.magnet.tune.trails: unknown key. Did you mean 'trials'"),
        ("models: {magnet: {tune: {space: {dropot: {low: 0, high: 0.5}}}}}", "Did you mean 'dropout'"),
        ("models: {magnet: {tune: {space: {dropout: {low: 0, high: 2}}}}}", "dropout: 2 is not valid"),
        ("models: {'../x; rm': {architecture: magnet}}", "a name becomes a folder"),
        (
            "models: {umamba_v3: {tune: {space: {uncertainty_weight: {low: 0.01, high: 0.2}}}}}\n"
            "ablation: {variants: {dual: {options: {heads: dual}}}}",
            "ablation.variants.dual.options: heads: dual has no uncertainty head",
        ),
        ("models: {phasenet: }", "models.phasenet: gives no magnitude"),
        (
            MODEL + "monitoring: {models: {effiseism: {options: {scc: false}}}}",
            "monitoring.models.effiseism.options.scc",
        ),
        ("models: {ddpm: }", "Move it to `augmentation.generator`"),
        (MODEL + "also_run: [augmentation]", "augmentation.generator: is required"),
        (MODEL + "augmentation: {generator: {}, ordinary: {epochs: 3}}", "ordinary.epochs: the arms must take"),
        (MODEL + "augmentation: {generator: {}, model: {architecture: millnet}}", "augmentation.model: picks"),
        (MODEL + "augmentation: {generator: {options: {samples: 512}}}", r"p_sample \(1000\) must be below"),
        (MODEL + "predict: {waveforms: a, start: 2025-01-01, end: '2025-01-02'}", "predict.start: write it in quotes"),
        (MODEL + "predict: {waveforms: a, start: '1/1/2025', end: '2025-01-02'}", "year-month-day"),
        (MODEL + "predict: {waveforms: a, start: '2025-01-03', end: '2025-01-02'}", "`end` is the last day"),
        (MODEL + MODEL, "line 2: .*duplicate key"),
        ("models:\n\tmagnet:", "line 2: is not valid YAML"),
        ("a: " + "[" * 5000, "nested more than"),
        ("a: &a [*a]", "aliases expand"),
        ("", "holds no `key: value`"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_mistake_gets_one_message_with_its_key(tmp_path, text, message):
    with pytest.raises(QuakemillError, match=f"params.yaml: .*{message}") as caught:
        load(tmp_path, text)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_exponents(tmp_path, encoding):
    config = load(tmp_path, MODEL + "training: {learning_rate: 1e-3}\r\nreport: {title: Zürich}", encoding).config
    assert (config.training["learning_rate"], config.report.title) == (0.001, "Zürich")


def test_settings_are_layered(tmp_path):
    entries = (
        load(
            tmp_path,
            """
            training: {epochs: 7, batch_size: 8}
            models:
              vit:
              umamba_v3: {options: {heads: dual}, training: {epochs: 9}}
            ablation:
              variants:
                same: {options: {pooling: avg}}
                no_temporal: {options: {temporal_weight: 0}}
            """,
        )
    ).entries["magnitude"]
    assert entries["vit"].resolve()[1].learning_rate == 1e-4
    tuned = {"temporal_weight": 0.4, "learning_rate": 0.01}
    options, recipe = entries["umamba_v3"].resolve(tuned)
    assert (options.temporal_weight, options.hidden_sizes) == (0.4, (128, 64))
    assert (recipe.epochs, recipe.batch_size, recipe.weight_decay) == (9, 8, 1e-5)
    options, recipe = entries["no_temporal"].resolve(tuned)
    assert (options.temporal_weight, recipe.learning_rate) == (0, 0.01)
    assert "same" not in entries


def test_every_key_of_params_yaml_and_every_option_has_a_description():
    def undescribed(kind):
        if isinstance(kind, type) and issubclass(kind, Settings):
            for name, field in kind.model_fields.items():
                yield from [f"{kind.__name__}.{name}"] * (not field.description)
                yield from undescribed(field.annotation)
        for part in get_args(kind):
            yield from undescribed(part)

    kinds = [Params, Recipe, *(find_architecture(name).options for name in list_models())]
    assert [name for kind in kinds for name in undescribed(kind)] == []
