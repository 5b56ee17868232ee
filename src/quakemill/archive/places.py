"""Where the inputs of a catalogue are today. Its folder, its inputs or both may have moved since."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from quakemill.archive.folder import CONTENTS, FORMAT, NAMED_PLACES, picks_folders
from quakemill.archive.inputs import ArchiveInputs
from quakemill.archive.settings import ArchiveOptions, CatalogSection
from quakemill.archive.summaries import PickingSummary
from quakemill.config.load import read_params, read_section
from quakemill.config.schema import inventory_roles
from quakemill.errors import QuakemillError
from quakemill.files import read_json, read_versioned, write_json
from quakemill.layout import DESCRIPTION, STUDY_CATALOG
from quakemill.models.registry import EARLIER_SHIPPED
from quakemill.models.settings import parse


def inputs_of(folder: Path, archive: Sequence[Path] = (), inventory: Sequence[Path] = ()) -> ArchiveInputs:
    """Return what the catalogue was made from. An ``archive`` or an ``inventory`` that is named is remembered."""
    if not (folder / DESCRIPTION).is_file():
        return _of_study(folder)
    described, folder = read_versioned(folder / DESCRIPTION, FORMAT), folder.resolve()
    if "options" not in described:
        raise QuakemillError(f"{folder}: `quakemill catalog` has not finished there. Let it, or run it again.")
    named = read_json(folder / NAMED_PLACES) if (folder / NAMED_PLACES).is_file() else {}
    options_given = {"archive": archive, "inventory": inventory}.items()
    given = {role: [str(path.resolve()) for path in paths] for role, paths in options_given if paths}
    named |= given
    options = parse(ArchiveOptions, described["options"])
    options = options.model_copy(update={"inventory": tuple(named["inventory"])} if "inventory" in named else {})
    cure = "as in `quakemill review CATALOGUE --{} PATH`"
    if not (recorded := named.get("archive") or described.get("archive")):
        raise QuakemillError(f"{folder}: does not say where its archive is. Name it, {cure.format('archive')}.")
    paths = [
        next((place for place in _places(path, described, folder) if place.exists()), Path(path)) for path in recorded
    ]
    if missing := [path for path in paths if not path.exists()]:
        raise QuakemillError(f"{missing[0]}: the archive is not there. Name its new place, {cure.format('archive')}.")
    files = {role: getattr(options, role) for role in ("calibration", "picks", "compare") if getattr(options, role)}
    files |= inventory_roles(options.inventory)
    roots = [*(_places(described["root"], described, folder) if "root" in described else ()), folder.parent, Path.cwd()]
    lacking = [
        [role for role, name in files.items() if not (root / Path(name).expanduser()).exists()] for root in roots
    ]
    root, roles = min(zip(roots, lacking, strict=True), key=lambda pair: len(pair[1]) + (not pair[0].is_dir()))
    if roles:
        how = f"Name it, {cure.format('inventory')}" if roles[0].startswith("inventory") else "Put it back"
        raise QuakemillError(f"{files[roles[0]]}: not found, and the catalogue was made with it. {how}.")
    inputs = ArchiveInputs(options, paths, root, folder, [folder / name for name in CONTENTS])
    if not inputs.days.days:
        raise QuakemillError(f"{paths[0]}: holds no waveforms. Name the archive, {cure.format('archive')}.")
    if given:
        write_json(folder / NAMED_PLACES, named)
    return inputs


def _of_study(root: Path) -> ArchiveInputs:
    if not (root / "params.yaml").is_file():
        raise QuakemillError(f"{root}: has only its decisions. Run `quakemill catalog` into it again.")
    if not read_params(root / "params.yaml").get("catalog"):
        raise QuakemillError(f"{root / 'params.yaml'}: has no `catalog`, so there is no archive for its decisions.")
    inputs = ArchiveInputs.of_section(read_section(root / "params.yaml", "catalog", CatalogSection), root)
    if not inputs.paths[0].exists():
        raise QuakemillError(f"{inputs.paths[0]}: the archive is not there. Set `catalog.waveforms` in params.yaml.")
    return inputs


def made_by(inputs: ArchiveInputs) -> dict[str, str]:
    """Return the catalogue's `model` and `picker`, and the `root` that they are found from."""
    days = [*picks_folders(inputs.home).values(), *sorted(inputs.home.glob(f"{STUDY_CATALOG.parent}/picks/*-*"))]
    weights = PickingSummary.read(days[-1]).weights if days else ""
    model = EARLIER_SHIPPED.get(weights, inputs.models["model"])  # the name without a number may have moved on
    return {"model": model, "picker": inputs.options.picker or model, "root": str(inputs.root.resolve())}


def _places(recorded: str, described: dict[str, Any], folder: Path) -> list[Path]:
    """Return where a path is if it has moved with the folder, and where if it has not."""
    then = Path(described.get("folder", folder))
    if then.anchor != Path(recorded).anchor:
        return [Path(recorded)]
    return [(folder / os.path.relpath(recorded, then)).resolve(), Path(recorded)]
