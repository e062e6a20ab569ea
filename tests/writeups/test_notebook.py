"""A real notebook, run by a real kernel."""

import nbformat
import rendering
from nbclient import NotebookClient

CELLS = [
    "import autovariate as av",
    "av.derive(av.Distribution(pdf='2x', support=(0, 1)))",
    "av.sampler(av.table([1, 2, 3], [0.5, 0.3, 0.2]))",
]


def test_a_derivation_and_a_sampler_show_their_write_ups(tmp_path):
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS)))
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.outputs]
    assert [output.output_type for output in outputs] == ["execute_result"] * 2  # and no warning
    derivation, sampler = rendering.in_browser([output.data["text/html"] for output in outputs], tmp_path, width=800)
    for page in (derivation, sampler):
        rendering.assert_well_set(page)
        assert page["plots"] >= 2
    assert "Take square roots" in derivation["text"] and "Tabulate the CDF" in sampler["text"]
