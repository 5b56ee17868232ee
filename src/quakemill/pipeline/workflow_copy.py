"""A study's own copy of the workflow: where it comes from, and whether it is this release's."""

from pathlib import Path

from quakemill.errors import QuakemillError

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the files inside the package; an editable install finds them at the repository's root.
TEMPLATE = _PACKAGE / "template" if (_PACKAGE / "template").is_dir() else _PACKAGE.parents[1]
VERSION = "workflow/rules/version.txt"
PROFILES = ("slurm/config.yaml", "profiles/default/config.yaml")  # these are the user's to edit


def workflow_files() -> list[str]:
    """Return the files that belong to a release, as paths in a study. The version is last, so it vouches for all."""
    rules = sorted(f"workflow/rules/{path.name}" for path in (TEMPLATE / "workflow/rules").glob("*.smk"))
    return ["Snakefile", "dvc.yaml", "environment.yml", *rules, VERSION]


def require_current_workflow(root: Path) -> None:
    """Raise if the study at ``root`` has another release's rules and stages, which may not run this one's jobs."""
    own = (root / VERSION).read_text("utf-8") if (root / VERSION).is_file() else None
    if (root / "Snakefile").is_file() and own != (TEMPLATE / VERSION).read_text("utf-8"):
        raise QuakemillError(
            "this study's copy of the workflow is from another release of Quakemill. Run `quakemill upgrade` here. "
            "It keeps params.yaml, the profiles and every result."
        )
