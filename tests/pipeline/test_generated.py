"""The files that follow from the steps' declarations are the committed ones."""

import html
import re

import generate
import pytest
from support import ROOT, plan_of

from quakemill.pipeline.params import STEPS, STUDIES

FILES = generate.generated_files()


@pytest.mark.parametrize("name", FILES)
def test_the_committed_file_is_the_generated_one(name):
    assert (ROOT / name).read_text("utf-8") == FILES[name], "run `make generated`"


def test_the_picture_shows_the_real_rules():
    titles = re.findall(r"<title>(.*?)</title>", html.unescape((ROOT / "docs/dag.svg").read_text()))
    edges = sorted(tuple(title.split("->")) for title in titles if "->" in title)
    assert edges == generate.without_shortcuts(generate.rule_graph()), "run `make generated`"
    assert {rule for edge in edges for rule in edge} == {step.rule for step in STEPS}


def test_the_engine_names_no_study():
    studies = [study.name for study in STUDIES if study.prefix]
    for file in (ROOT / "src/quakemill/pipeline/engine").glob("*.py"):
        assert not re.findall("|".join(studies), file.read_text()), file


def test_every_job_is_of_a_declared_step():
    declared = {(step.rule, step.job, step.folder) for step in STEPS}
    assert {(job.step.rule, job.step.job, job.step.folder) for job in plan_of(ROOT).jobs.values()} <= declared
