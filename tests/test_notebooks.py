import nbformat
import pytest
from nbclient import NotebookClient
from support import ROOT


@pytest.mark.parametrize(
    ("name", "expected"),
    [("look_at_data", "image/png"), ("compare_runs", "no_mamba"), ("use_a_model", "difference 1.000")],
)
def test_a_notebook_is_clean_and_runs(name, expected, finished, monkeypatch):
    notebook = nbformat.read(ROOT / f"notebooks/{name}.ipynb", 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    monkeypatch.setenv("QUAKEMILL_STUDY", str(finished))
    NotebookClient(notebook, timeout=300).execute()
    assert expected in str([cell.get("outputs") for cell in notebook.cells])
