"""Every chapter runs, marks its exercises rightly, and takes a reader's own data.

A chapter's file in ``answers`` holds more cells to run at its end, each under a line that starts
with ``# %%``. The rest of that line is part of what the cell must print last, or else ``own-data``.
Such a cell sets ``path``, and the chapter's cells with that tag are then run again.
"""

import re
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from PIL import Image

ROOT = Path(__file__).parents[2]
PAPERS = pd.read_csv(ROOT / "data/papers/contents.csv")
FIRST_PARTS = sorted(ROOT.glob("notebooks/[0-9][0-9]-*.ipynb"))


def read(path):
    return nbformat.read(path, as_version=4)


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", [])]


def last_line(cell):
    return "".join(o.text for o in cell.outputs if o.get("name") == "stdout").splitlines()[-1]


def with_answers(path):
    notebook = read(path)
    answers = Path(__file__).with_name("answers") / f"{path.stem}.py"
    assert answers.exists() or not tagged(notebook, "exercise")
    parts = re.split(r"(?m)^# %% (.*)\n", answers.read_text("utf-8") if answers.exists() else "")
    own_data = [cell.source for cell in tagged(notebook, "own-data")]
    for expected, code in zip(parts[1::2], parts[2::2], strict=True):
        if expected == "own-data":
            assert own_data
            notebook.cells += map(nbformat.v4.new_code_cell, [code, *own_data])
        else:
            about = {"tags": ["answer"], "expected": expected}
            notebook.cells.append(nbformat.v4.new_code_cell(code, metadata=about))
    return notebook


def source_in(notebook):
    """The package's code, as a notebook's outputs show it."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    shown = (output.get("data", {}).get("text/markdown", "") for output in outputs)
    return [text for text in shown if text.startswith("```python")]


@pytest.mark.parametrize("first_part", FIRST_PARTS, ids=lambda path: path.stem)
def test_a_chapter_draws_the_committed_files_and_marks_its_exercises(edsched, first_part):
    number, _, study = first_part.stem.partition("-")
    parts = sorted(ROOT.glob(f"notebooks/{number}*.ipynb"))
    Path("notebooks").mkdir()
    for part in parts:
        nbformat.write(with_answers(part), Path("notebooks", part.name))
    ran = edsched("figures", number, "--profile", "smoke")
    assert ran.exit_code == 0, ran.output

    drawn = {file.name for file in Path("figures").glob(f"{study}-*")}
    for part in parts:
        executed = read(f"figures/executed/{part.name}")
        assert Path(f"figures/executed/{part.stem}.html").exists()
        exercises, solutions = tagged(executed, "exercise"), tagged(executed, "solution")
        assert len(exercises) == len(solutions)
        assert len(exercises) >= 3 or part != first_part or study not in PAPERS["study"].values
        for cell in exercises:
            assert last_line(cell).startswith("Not yet.") and "Error" not in last_line(cell)
        for cell in solutions:
            assert last_line(cell) == "Right.", cell.source
        for cell in tagged(executed, "answer"):
            assert cell.metadata.expected in last_line(cell), cell.source
            assert (last_line(cell) == "Right.") == (cell.metadata.expected == "Right.")

    for name in drawn:
        assert name in Path("figures/gallery.md").read_text("utf-8")
        if name.endswith(".csv"):
            assert set(pd.read_csv(f"figures/{name}")["profile"]) == {"smoke"}
        else:
            with Image.open(f"figures/{name}") as picture:
                assert picture.width > 500
    for ends in PAPERS[PAPERS["study"] == study]["ours"].dropna():
        assert {f"{study}-{end}" for end in ends.split()} <= drawn

    committed = {file.name for file in (ROOT / "figures").glob(f"{study}-*")}
    assert drawn and drawn == committed, "Run: make figures"
    for part in parts:
        executed = read(f"figures/executed/{part.name}")
        assert source_in(executed) == source_in(read(part)), "Run: make figures"
