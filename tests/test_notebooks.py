"""The notebooks run from an empty folder, and open with their pictures in place."""

import json
import re
from pathlib import Path

import pytest

NOTEBOOKS = sorted(Path(__file__).resolve().parents[1].glob("notebooks/*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def outputs(notebook):
    return [output for cell in notebook["cells"] for output in cell.get("outputs", ())]


def pictures(notebook):
    return sum("image/png" in output.get("data", ()) for output in outputs(notebook))


@each_notebook
def test_stored_outputs_are_whole_small_and_clean(path):
    notebook = json.loads(path.read_bytes())
    counts = [cell["execution_count"] for cell in notebook["cells"] if cell["cell_type"] == "code"]
    assert counts == list(range(1, len(counts) + 1)), "run `make notebooks`"
    assert pictures(notebook) and path.stat().st_size < 400_000
    for output in outputs(notebook):
        assert output["output_type"] != "error" and output.get("name") != "stderr"
        text = "".join(output.get("text") or output["data"]["text/plain"])
        assert not re.search(r"(?<![\w.])/\w+/|\b[A-Z]:\\", text), "an absolute path"


@each_notebook
def test_runs_and_draws_what_it_shows(path, tmp_path, monkeypatch):
    nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")
    notebook = nbformat.read(path, as_version=4)
    if any("SUMO" in cell.source for cell in notebook.cells):
        pytest.importorskip("sumo")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    stored = pictures(notebook)
    nbclient.NotebookClient(notebook, timeout=600).execute(cwd=str(tmp_path))
    assert pictures(notebook) == stored
