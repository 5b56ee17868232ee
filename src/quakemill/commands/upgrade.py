"""`quakemill upgrade`: give a study this release's workflow, and keep all that is the user's."""

import shutil
from datetime import datetime
from pathlib import Path

from ruamel.yaml import YAML

from quakemill.errors import QuakemillError
from quakemill.files import atomic, decode_text
from quakemill.pipeline.engine import kept
from quakemill.pipeline.engine.receipts import FORMAT, RECEIPT, read_stored
from quakemill.pipeline.params import load_plan
from quakemill.pipeline.workflow_copy import PROFILES, TEMPLATE, workflow_files

_FORMER_RULES = ("workflow/rules/steps.smk",)
_REPLACED = Path("workflow/replaced")


def upgrade_study(root: Path) -> list[str]:
    """Bring the study at ``root`` to this release. Return what was done, in words."""
    if not (root / "Snakefile").is_file():
        raise QuakemillError(f"{root.resolve()}: has no Snakefile. Run this in a study's folder.")
    plan = load_plan(root / "params.yaml")
    # In today's format a receipt no longer depends on the old defaults, or on how the archive was listed then.
    for job, receipt in [(job, plan.receipt(job)) for job in plan.jobs.values()]:
        if receipt and (read_stored(plan.path(job)) or {})["format"] < FORMAT:
            receipt.write(plan.path(job))
    for path in (path for top in ("data", "results") for path in (root / top).rglob(RECEIPT)):
        kept.adopt(root, path.parent.relative_to(root))
    backup, changed = root / _REPLACED / f"{datetime.now():%Y%m%dT%H%M%S}", []
    for name in (*_FORMER_RULES, *workflow_files()):
        old, new = (path.read_bytes() if path.is_file() else None for path in (root / name, TEMPLATE / name))
        if old != new:
            changed.append(name)
            if old is not None:
                (backup / name).parent.mkdir(parents=True, exist_ok=True)
                (root / name).rename(backup / f"{name}.old")  # DVC would read any dvc.yaml that it finds
            if new is not None:
                with atomic(root / name) as temporary:
                    temporary.write_bytes(new)
    lines = [f"Replaced the workflow. If you had edited it, the old files are in {backup}."] if changed else []
    return [*lines, *(line for name in PROFILES for line in _complete_profile(root, name))] or ["It is up to date."]


def _complete_profile(root: Path, name: str) -> list[str]:
    """Send each GPU rule that the profile does not name where the user sends training. Nothing in it is changed."""
    path, yaml = root / name, YAML()
    if not path.is_file():
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(TEMPLATE / name, path)
        return [f"Added {name}."]
    profile = yaml.load(decode_text(path)[0]) or {}
    own, wanted = profile.get("set-resources"), yaml.load(TEMPLATE / name).get("set-resources", {})
    if not isinstance(own, dict) or "train_network" not in own or not (added := [r for r in wanted if r not in own]):
        return []
    for rule in added:
        own[rule] = dict(own["train_network"]) | {"runtime": wanted[rule]["runtime"]}
    with atomic(path) as temporary:
        yaml.dump(profile, temporary)
    return [f"{name}: added the resources of {', '.join(added)}, from those of train_network."]
