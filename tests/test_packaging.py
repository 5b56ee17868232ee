import os
import re
import sys
import tomllib
from itertools import chain

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name
from ruamel.yaml import YAML
from support import ROOT, run

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_the_conda_environment_matches_pyproject():
    *conda, pip = YAML().load(ROOT / "environment.yml")["dependencies"]
    assert pip["pip"] == PROJECT["dependencies"]
    (python,) = (name.removeprefix("python=") for name in conda if name.startswith("python="))
    assert python in SpecifierSet(PROJECT["requires-python"])


def test_the_citation_and_the_changelog_have_this_version():
    assert YAML().load(ROOT / "CITATION.cff")["version"] == PROJECT["version"]
    assert re.search(r"(?m)^## (.*)", (ROOT / "CHANGELOG.md").read_text("utf-8"))[1] == PROJECT["version"]


def test_torch_is_a_range_and_nothing_needs_it_to_build():
    listed = chain(PROJECT["dependencies"], *PROJECT["optional-dependencies"].values())
    requirements = {requirement.name: requirement.specifier for requirement in map(Requirement, listed)}
    assert "mamba-ssm" not in requirements
    assert "2.9.1+cu126" in requirements["torch"] and "2.14.1" in requirements["torch"]


def test_a_clone_ignores_all_that_a_study_does():
    from quakemill.commands.scaffold import _IGNORED

    assert {f"/{name}" for name in _IGNORED} <= set((ROOT / ".gitignore").read_text().split())


def test_every_dependency_is_pinned():
    pins = dict(re.findall(r"(?m)^([\w.-]+)==(\S+)", (ROOT / "constraints.txt").read_text()))
    pins = {canonicalize_name(name): version for name, version in pins.items()}
    for requirement in map(Requirement, PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dev"]):
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_a_wheel_makes_a_working_study_outside_the_checkout(tmp_path):
    run([sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path], ROOT)  # by way of the sdist
    (wheel,) = tmp_path.glob("*.whl")
    run([sys.executable, "-m", "pip", "install", "--no-index", "--no-deps", "--target", "site", wheel], tmp_path)
    env = {"PYTHONPATH": str(tmp_path / "site"), "PATH": f"{tmp_path / 'site/bin'}{os.pathsep}{os.environ['PATH']}"}
    where = run([sys.executable, "-c", "from quakemill.commands.scaffold import *; print(TEMPLATE)"], tmp_path, env=env)
    assert where.strip() == str(tmp_path / "site/quakemill/template")
    assert (tmp_path / "site/quakemill/pipeline/studies/magnitude/report.html").is_file()
    run("quakemill init study --preset stead", tmp_path, env=env)
    for name in ("Snakefile", "dvc.yaml", "slurm/config.yaml", "profiles/default/config.yaml"):
        assert (tmp_path / "study" / name).read_text() == (ROOT / name).read_text()
    dry = run("snakemake --dry-run", tmp_path / "study", env=env | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert "train_variant" in dry
    assert not re.search(r"(?m)\| +torch$", dry) and re.search(r"(?m)\| +quakemill.pipeline.params$", dry)
    assert (tmp_path / "site/quakemill/pipeline/migrations/receipts_1_defaults.json").is_file()
    assert "exists already" in run("quakemill init study", tmp_path, fails=True, env=env)


def test_help_imports_nothing_heavy():
    output = run("quakemill --help", ROOT, env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in output.splitlines()}
    assert "typer" in imported and not {"torch", "mlflow", "numpy", "pandas"} & imported
