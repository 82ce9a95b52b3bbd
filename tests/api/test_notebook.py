"""In a real Jupyter kernel, without ipywidgets."""

import sys

import nbformat
from jupyter_client import KernelManager
from nbclient import NotebookClient

from tests.conftest import SMALL


def test_the_api_works_in_a_notebook(small_run, monkeypatch, tmp_path):
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path / name))
    cells = [
        f"import sys; sys.path[:] = {sys.path!r}; sys.modules['ipywidgets'] = None; import masw_dist",
        f"run = masw_dist.run(*{SMALL.split()!r}, out='run', progress=True)",
        "run.best()",
        "text = str(run.frontier(where='var_1 < 1'))",
        "print(text)",
        "print(run.sql('SELECT count(*) FROM designs')[0][0])",
        "run.export('designs.duckdb'); run.report();",
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    NotebookClient(notebook, KernelManager(), timeout=300).execute(cleanup_kc=True)
    _, search, best, silent, printed, count, _ = (cell.outputs for cell in notebook.cells)
    assert "ipywidgets" not in str(search) and not silent
    assert "proved optimal" in best[0].data["text/html"] and "proved optimal" in best[0].data["text/plain"]
    assert "proved optimal" in printed[0].text and int(count[0].text) == small_run.status()["identifiable"]
    assert (tmp_path / "designs.duckdb").exists() and (tmp_path / "run" / "report.html").exists()
