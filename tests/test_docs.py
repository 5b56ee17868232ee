"""The docs' links, and the way that their tables are written."""

import re
import shutil
import sys
from importlib import import_module
from pathlib import Path

import pytest
from support import ROOT, run

from quakemill import create_model
from quakemill.pipeline.params import load_plan

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", re.sub(r"(?s)```.*?```", "", page.read_text("utf-8")))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{file}#{anchor}"


@pytest.mark.parametrize(
    ("page", "table", "options"),
    [("models.md", 0, {"amplitude": "none"}), ("models.md", 1, {}), ("classification.md", 0, {})],
)
def test_the_parameter_counts_are_the_networks_own(page, table, options):
    tables = re.findall(r"(?s)\| parameters \|.*?\n\n", (ROOT / "docs" / page).read_text("utf-8"))
    rows = [line.split(" | ") for line in tables[table].strip().splitlines()[2:]]
    assert len(rows) >= 3
    for names, *cells in rows:
        networks = [create_model(name, **options) for name in re.findall(r"`(\w+)`", names)]
        assert "; ".join(f"{sum(p.numel() for p in network.parameters()):,}" for network in networks) in cells, names


def test_a_printed_table_replaces_its_own_and_nothing_else(tmp_path):
    shutil.copytree(ROOT / "benchmarks", tmp_path / "benchmarks")
    marked = "<!-- table: {} -->\n\n{}\n\n<!-- end of table -->\n".format
    (page := tmp_path / "README.md").write_text(marked("one", "old") + "Text.\n" + marked("two", "old"))
    command = [sys.executable, "into_docs.py", "-c"]
    run([*command, "import tables; tables.show('one', [{'a': 1}, {'a': 2, 'b': 'x'}])"], tmp_path / "benchmarks")
    table = "| a | b |\n| --- | --- |\n| 1 |  |\n| 2 | x |"
    assert page.read_text() == marked("one", table) + "Text.\n" + marked("two", "old")
    lost = run([*command, "import tables; tables.show('three', [{'a': 1}])"], tmp_path / "benchmarks", fails=True)
    assert "No page has a place" in lost


@pytest.mark.parametrize("settings", sorted(ROOT.glob("benchmarks/settings/*.yaml")), ids=lambda path: path.stem)
def test_the_settings_of_the_docs_studies_are_valid(settings):
    assert "preprocess/store" in load_plan(settings).jobs


@pytest.mark.parametrize("script", sorted(ROOT.glob("benchmarks/*.py")), ids=lambda path: path.stem)
def test_each_benchmark_finds_what_it_imports(script):
    assert Path(import_module(script.stem).__file__) == script
