import pytest
import torch
from safetensors.torch import load_file

from quakemill import QuakemillError, create_model


@pytest.mark.parametrize(
    ("size", "picks", "magnitude"), [("s", 125_717, 98_283), ("m", 380_805, 312_043), ("l", 662_173, 529_291)]
)
def test_parameter_counts_are_the_published_ones(size, picks, magnitude):
    models = create_model(f"seist_{size}"), create_model(f"seist_{size}_mag", amplitude="none")
    assert [sum(p.numel() for p in model.parameters()) for model in models] == [picks, magnitude]


@pytest.mark.parametrize(
    ("name", "weights"),
    [("seist_s", "seist_s_dpk_diting"), ("seist_s_mag", "seist_s_emg_diting"), ("seist_m_mag", "seist_m_emg_pnw")],
)
@torch.no_grad()
def test_the_authors_weights_give_their_outputs(recorded, name, weights):
    reference = load_file(recorded / "rivals/seist_reference.safetensors")
    model = create_model(name, amplitude="none", pretrained=str(recorded / f"rivals/{weights}.safetensors")).eval()
    output = model(reference["input"])
    output = torch.stack(output[:3], 1) if model.card.picks else output[:, None]
    torch.testing.assert_close(output, reference[weights], atol=1e-4, rtol=0)


def test_weights_of_another_size_are_refused(recorded):
    with pytest.raises(QuakemillError, match="does not hold the weights of seist_l_mag"):
        create_model("seist_l_mag", pretrained=str(recorded / "rivals/seist_m_emg_pnw.safetensors"))


def test_a_checkpoint_is_read_without_running_its_code(tmp_path):
    weights = create_model("seist_s").body.state_dict()
    torch.save({"model_dict": {f"module.{name}": value for name, value in weights.items()}}, tmp_path / "a.pth")
    loaded = create_model("seist_s", pretrained=str(tmp_path / "a.pth")).body.state_dict()
    assert all(torch.equal(loaded[name], value) for name, value in weights.items())
    torch.save({"model_dict": weights, "more": tmp_path}, tmp_path / "b.pth")
    with pytest.raises(QuakemillError, match="more than tensors"):
        create_model("seist_s", pretrained=str(tmp_path / "b.pth"))
