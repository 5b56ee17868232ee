"""`quakemill export`."""

from pathlib import Path

from quakemill.errors import QuakemillError
from quakemill.exporting.to_onnx import export_onnx
from quakemill.exporting.to_seisbench import export_seisbench
from quakemill.models.plugin_source import restore_source
from quakemill.references import load_network, model_folder


def export_model(reference: str, out: Path, kind: str) -> str:
    """Write the model in the format ``kind``, and return what to tell the user."""
    if kind == "plugin":
        return f"Wrote {', '.join(restore_source(model_folder(reference), out, reference))} into {out}."
    if kind == "onnx" and out.suffix.lower() != ".onnx":
        raise QuakemillError(f"{out}: does not end in .onnx. Rename it, or give `--format seisbench`.")
    network = load_network(reference).cpu()
    card = network.card
    if card.generates:
        raise QuakemillError(f"{card.architecture}: is a generator, which cannot be exported.")
    if kind == "onnx":
        names, difference = export_onnx(network, out)
        takes = f"unfiltered (batch, 3, {card.window.samples}) in {card.unit or 'any unit'}"
        written = f"{out}. It takes {takes}, and gives {', '.join(names)}"
    else:
        stem = out.with_suffix("") if out.suffix in (".json", ".pt") else out
        picker, difference = export_seisbench(network, stem)
        written = f'{stem}.json and {stem}.pt, for `seisbench.models.{picker}.load("{stem}")`. Give it counts'
    return f"Wrote {written}.\nOn trial windows, it differs from the model by at most {difference:.1g}."
