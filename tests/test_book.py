"""The committed notebooks can be read as they are, and the book is built from them."""

import io
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image, ImageSequence

from benchmarks import page
from book import outputs
from edsched.core.drawing import style

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def read(path):
    return nbformat.read(path, as_version=4)


@each_notebook
def test_the_outputs_are_those_of_the_present_code(path):
    notebook = read(path)
    stamp = {"outputs_of": outputs.code_hash(notebook), "profile": "quick"}
    assert notebook.metadata.get("edsched") == stamp, f"Run: make figures NOTEBOOKS={path.stem[:2]}"
    assert any(cell.get("outputs") for cell in notebook.cells)


@each_notebook
def test_the_outputs_are_small_and_hold_nothing_of_a_machine(path):
    notebook = read(path)
    nbformat.validate(notebook)
    assert path.stat().st_size < 800_000 and "widgets" not in notebook.metadata
    for output in (o for cell in notebook.cells for o in cell.get("outputs", [])):
        assert output.output_type != "error"
        words = json.dumps(output | {"data": output.get("data", {}) | {"image/png": ""}})
        assert not re.search(r"widget-view|\\r|\\u001b|/(tmp|home|root|work)/| at 0x", words)


@each_notebook
def test_a_chapter_opens_with_what_it_needs_and_has_one_cell_of_parameters(path):
    cells = read(path).cells
    assert all(f"**It {verb}**" in cells[0].source for verb in ("assumes", "teaches", "takes"))
    assert sum("parameters" in cell.metadata.get("tags", []) for cell in cells) == 1
    assert path.name in (ROOT / "docs/teaching.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("code", "status", "is_stored"),
    [("1", "completed", True), ("2", "completed", False), ("1", "failed", False)],
)
def test_only_a_whole_run_of_the_same_code_is_stored(tmp_path, code, status, is_stored):
    v4 = nbformat.v4
    said = [v4.new_output("stream", name=name, text=name) for name in ("stdout", "stderr")]
    ran = v4.new_code_cell(code, outputs=said, metadata={"papermill": {"status": status}})
    about = {"papermill": {"parameters": {"profile": "quick"}}}
    nbformat.write(v4.new_notebook(cells=[v4.new_code_cell("1")]), own := tmp_path / "own.ipynb")
    nbformat.write(v4.new_notebook(cells=[ran], metadata=about), copy := tmp_path / "copy.ipynb")
    outputs.store(own, copy)
    assert read(own).cells[0].outputs == said[:1] * is_stored


def test_an_animation_gives_back_each_frame():
    colours = ["red", "blue", "blue", "red", "lime"]

    def frames():
        figure = Figure((1, 1), facecolor="white", layout="none")
        for number, colour in enumerate(colours):
            figure.clear()
            figure.add_axes((0.2 * number, 0, 0.2, 1), facecolor=colour, xticks=[], yticks=[])
            yield figure

    with Image.open(io.BytesIO(style.moving_png(frames()))) as moving:
        shown = [np.asarray(frame.convert("RGB")) for frame in ImageSequence.Iterator(moving)]
    for number, (picture, colour) in enumerate(zip(shown, colours, strict=True)):
        bars = picture[len(picture) // 2, len(picture) // 10 :: len(picture) // 5]
        wanted = [colour if bar == number else "white" for bar in range(5)]
        pixels = [Image.new("RGB", (1, 1), name).getpixel((0, 0)) for name in wanted]
        assert np.allclose(bars, pixels, atol=8)


def test_the_page_of_benchmarks_is_that_of_the_results():
    assert page.PAGE.read_text("utf-8") == page.text(), "Run: python -m benchmarks.page"


@pytest.mark.slow
def test_the_book_works_offline_and_can_withhold_solutions(tmp_path):
    site = tmp_path / "site"
    command = [sys.executable, "-m", "book", "--solutions", "no", "--out", site]
    subprocess.run(command, cwd=ROOT, check=True)
    pages = {path: path.read_text("utf-8") for path in site.rglob("*.html")}
    assert {site / "notebooks" / f"{path.stem}.html" for path in NOTEBOOKS} <= pages.keys()
    for path, html in pages.items():
        assert not re.search(r'(src|<link [^>]*href)="(https?:)?//', html), path
        assert not re.search(r"# Solution \d", html), path
        assert not re.search(r'href="[^":]*\.(ipynb|md)["#]', html), path
    assert "# Solution 1" in NOTEBOOKS[1].read_text("utf-8")
    assert "edsched.rostering.solve" in pages[site / "api.html"]

    if chromium := shutil.which("chromium"):
        flags = "--headless --disable-gpu --disable-background-networking --dump-dom"
        flags += " --disable-component-update --virtual-time-budget=9000"
        flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
        for name, drawn in {"01-rostering": "<mjx-math", "05-simulation": 'type="range"'}.items():
            address = (site / "notebooks" / f"{name}.html").as_uri()
            words = [chromium, *flags.split(), f"--user-data-dir={tmp_path / name}", address]
            dom = subprocess.run(words, capture_output=True, check=True, encoding="utf-8").stdout
            assert drawn in dom and "<mjx-merror" not in dom
