"""Do what a walk-through in the docs says, and check that it prints what the page shows."""

import re
import shlex

from support import ROOT, run


def as_pattern(shown):
    """… stands for any text."""
    return ".*".join(r"\s+".join(map(re.escape, part.split())) for part in shown.split("…"))


def follow(page, folder, shrink=None, instead=None):
    """``shrink`` is given the study, once the page's params.yaml is there. ``instead`` maps commands to functions."""
    instead, printed = dict(instead or {}), ""
    for kind, block in re.findall(r"(?s)```(\w+)\n(.*?)```", (ROOT / f"docs/{page}.md").read_text("utf-8")):
        if kind == "yaml":
            (folder / "params.yaml").write_text(block)
            shrink(folder)
            continue
        for line in block.splitlines():
            if kind == "text":
                assert re.search(as_pattern(line), printed), f"{line}\nis not in\n{printed}"
            elif line.startswith("cd "):
                folder = folder / line.removeprefix("cd ")
            else:
                printed = instead.pop(line, run)(line.replace("$QUAKEMILL", shlex.quote(str(ROOT))), folder)
    assert not instead, "the page no longer has these commands"
    return folder
