"""The tutorial runs, and shows what it says it does."""

import json

import pytest

from tests.docs.manual import TUTORIAL


def code_cells(notebook):
    return [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]


def test_it_holds_no_outputs():
    cells = code_cells(json.loads(TUTORIAL.read_text("utf-8")))
    assert cells
    assert not any(cell["outputs"] or cell["execution_count"] for cell in cells)


@pytest.mark.long
def test_it_runs(tmp_path, monkeypatch):
    import nbformat
    from ipykernel.kernelspec import write_kernel_spec
    from nbclient import NotebookClient

    # A kernel of this Python, whatever others the machine has.
    write_kernel_spec(tmp_path / "kernels" / "tutorial")
    for name in ("JUPYTER_PATH", "IPYTHONDIR", "TMPDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    client = NotebookClient(nbformat.read(TUTORIAL, 4), kernel_name="tutorial", timeout=1200)
    notebook = client.execute(cwd=str(tmp_path))
    nbformat.write(notebook, tmp_path / "executed.ipynb")

    shown = {}
    for cell in code_cells(notebook):
        assert cell.outputs, cell.source
        shown[cell.source.splitlines()[-1]] = cell.outputs[-1].get("data", {})
    assert all("image/png" in data for line, data in shown.items() if ".figure(" in line)
    assert "total allowable catch" in shown["run"]["text/html"]
    assert "natural_mortality" in shown["run.fit"]["text/html"]
    assert shown["run.fit"]["text/plain"].endswith("draws, converged>")
    assert "Steady" in shown["outcome"]["text/html"]
