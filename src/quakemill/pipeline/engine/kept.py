"""A second name for each finished result, where DVC does not look.

`dvc exp run` and `dvc exp apply` delete whatever dvc.lock does not list, and that may be days of Snakemake's work.
So each result is also linked below `.quakemill/kept/`, which takes no space while the result is in its place.
Earlier versions stay there for a while, so that going back to earlier settings does not repeat the work.
"""

import os
import shutil
import time
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import quote, unquote

from quakemill.files import replace_folder, write_text
from quakemill.layout import PRIVATE, STAGE_TOKENS
from quakemill.pipeline.engine.receipts import RECEIPT, read_stored

KEPT = PRIVATE / "kept"
# DVC knows nothing of this file in one of its outputs, so a forced checkout removes it, and a person has no reason to.
_WITNESS, _HAS_WITNESS = STAGE_TOKENS / "not-in-dvc-yet", PRIVATE / "witness"
_MOST_COPIED_BYTES = 10**8


def _shelf(root: Path, folder: Path) -> Path:
    return root / KEPT / quote(folder.as_posix(), safe="")


def versions(root: Path, folder: Path) -> list[Path]:
    """Return the kept versions of a result's ``folder``, newest first. Each is laid out as the study ``root`` is."""
    # A queued experiment runs in a temporary copy, and may use what the study itself has.
    roots = {root.resolve(), Path(os.environ["DVC_ROOT"]).resolve()} if _is_experiment() else {root}
    return sorted((path for top in roots for path in _shelf(top, folder).glob("*")), key=lambda path: path.name)[::-1]


def keep(root: Path, folder: Path, files: Mapping[str, Path]) -> Path:
    """Keep ``files``, by their paths in the study, as the newest version of ``folder``. Return that version."""
    version = _shelf(root, folder) / str(time.time_ns())
    for name, path in files.items():
        _link(path, version / name)
    if "DVC_STAGE" not in os.environ:
        _place_witness(root)
    return version


def adopt(root: Path, folder: Path) -> None:
    """Keep the result in ``folder``, if it is not kept yet: an earlier release made it, or `dvc pull` brought it."""
    if stored := read_stored(root / folder):
        names = [*(str(folder / name) for name in (*stored.get("files", ()), RECEIPT)), *stored.get("published", ())]
        if all(read_stored(version / folder) != stored for version in versions(root, folder)):
            keep(root, folder, {name: root / name for name in names if (root / name).is_file()})


def forget(root: Path, folder: Path, but: int = 0) -> None:
    """Remove the kept versions of ``folder``, but for that many of the newest."""
    for version in sorted(_shelf(root, folder).glob("*"), reverse=True)[but:]:
        shutil.rmtree(version, ignore_errors=True)


def put_back(root: Path, folder: Path, version: Path) -> None:
    """Make ``version`` the result in ``folder``, with the files that it published elsewhere."""
    with replace_folder(root / folder) as staging:
        for name in (path.relative_to(version) for path in version.rglob("*") if path.is_file()):
            _link(version / name, staging / name.relative_to(folder) if name.is_relative_to(folder) else root / name)
    if version.is_relative_to(root / KEPT):
        version.rename(version.with_name(str(time.time_ns())))


def settle_missing(root: Path, folders: list[Path] | None = None) -> list[Path]:
    """Deal with the results that are kept but gone, among ``folders`` or all. Return those that were put back.

    What DVC removed is put back. What the user removed is meant to go, so it is forgotten here too.
    """
    has_lost_witness = (root / _HAS_WITNESS).exists() and not (root / _WITNESS).exists()
    by_dvc = _is_experiment() or (has_lost_witness and (root / _WITNESS.parts[0]).exists())
    restored = []
    for folder in folders or [Path(unquote(shelf.name)) for shelf in (root / KEPT).glob("*")]:
        if not (root / folder / RECEIPT).exists():
            whole = [version for version in versions(root, folder) if (version / folder / RECEIPT).exists()]
            if by_dvc and whole:
                put_back(root, folder, whole[0])
                restored.append(folder)
            else:
                forget(root, folder)
    if has_lost_witness and not folders:
        _place_witness(root)
    return restored


def hand_over_to_dvc(root: Path) -> None:
    """Remove the witness, before DVC would store it."""
    for path in (_HAS_WITNESS, _WITNESS):
        (root / path).unlink(missing_ok=True)


def _is_experiment() -> bool:
    return "DVC_EXP_NAME" in os.environ


def _place_witness(root: Path) -> None:
    for path in (_WITNESS, _HAS_WITNESS):
        write_text(root / path, "Some results are newer than dvc.lock. `dvc repro` stores them, and removes this.\n")


def _link(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    target.unlink(missing_ok=True)
    try:
        target.hardlink_to(source)
    except OSError:  # another file system, or one without links. Models are worth a copy, and a data set is not
        if source.stat().st_size <= _MOST_COPIED_BYTES:
            shutil.copyfile(source, target)
