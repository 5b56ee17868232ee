"""Sphinx's settings, for `make docs`. The site has the same files as the repository, with the README in front."""

import shutil
from pathlib import Path

project = html_title = "Quakemill"
extensions = ["myst_parser", "sphinx.ext.autodoc"]
root_doc, include_patterns = "README", ["*.md", "docs/*.md", "docs/*.rst"]
exclude_patterns = ["site", ".venv", "data", "demo", "results"]
html_theme, html_show_copyright, html_copy_source = "furo", False, False
myst_heading_anchors = 4
autodoc_typehints, autodoc_member_order, default_role = "none", "bysource", "literal"

CHAPTERS = {
    "Walk-throughs": "first-catalogue the-loop first-model first-comparison first-paper second-month",
    "An archive": "catalog review station-health predict inputs hand-over",
    "A study": "data configuration models plugins published evaluation classification augmentation paper",
    "Running it": "install reproducing registry cluster export",
    "Figures": "millnet results performance",
    "Reference": "python architecture ../CHANGELOG ../CONTRIBUTING",
}


def add_contents(app, page, source):
    """Give the README the site's menu, which would be noise in the file itself."""
    if page == root_doc:
        for caption, names in CHAPTERS.items():
            entries = "\n".join(f"docs/{name}".replace("docs/../", "") for name in names.split())
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"


def add_index(app, error):
    if not error:
        shutil.copyfile(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_index)
