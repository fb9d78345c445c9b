"""The chapters are plain to read, as they are committed."""

import ast
import re
from importlib import import_module
from pathlib import Path

import nbformat
import pytest

from edsched.batch import notebooks

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
ON_OUR_ENGINES = ("10", "11", "12")
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def code_cells(path):
    return [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]


def nodes(path, kind):
    trees = (ast.parse(cell.source) for cell in code_cells(path))
    return [node for tree in trees for node in ast.walk(tree) if isinstance(node, kind)]


@each_notebook
def test_a_chapter_is_short_and_has_no_walrus(path):
    assert len(code_cells(path)) <= 27
    assert not nodes(path, ast.NamedExpr)


@each_notebook
def test_only_the_chapters_on_our_engines_import_what_is_not_public(path):
    private = set()
    for node in nodes(path, ast.ImportFrom):
        if node.module.startswith("edsched") and node.module != "edsched.papers":
            public = getattr(import_module(node.module), "__all__", [])
            private |= {alias.name for alias in node.names} - set(public)
    for node in nodes(path, ast.Import):
        private |= {alias.name for alias in node.names if alias.name.startswith("edsched.")}
    assert not private or path.name.startswith(ON_OUR_ENGINES), private


@each_notebook
def test_a_table_has_ten_columns_at_most_with_headers_in_words(path):
    for cell in code_cells(path):
        for output in cell.outputs:
            head = re.search(r"(?s)<thead>.*?</tr>", output.get("data", {}).get("text/html", ""))
            headers = re.findall(r"<th[^>]*>(.*?)</th>", head[0]) if head else []
            assert len(headers) <= 10 and not any("_" in header for header in headers), headers


@each_notebook
def test_a_chapter_with_a_path_keeps_its_files_from_git(path):
    (notebook,) = notebooks.find([str(path)])
    code = "\n".join(cell.source for cell in code_cells(path))
    assert ("own_data=bool(path)" in code) == ("path" in notebook.defaults)
    assert "path" in notebook.defaults or path.name[:3] not in ("01-", "02-", "03-", "04-", "06-")


@pytest.mark.parametrize("word", ["02", "2", "dual-resource", "02-dual-resource"])
def test_a_sequel_comes_with_its_chapter_only_when_asked(word):
    assert [found.name[:3] for found in notebooks.find([word])] == ["02-"]
    assert [found.name[:3] for found in notebooks.find([word], sequels=True)] == ["02-", "02b"]
    assert [found.name[:3] for found in notebooks.find(["02b"], sequels=True)] == ["02b"]


def test_a_copy_to_work_in_has_no_outputs_and_no_dead_link(edsched):
    edsched("init", "work")
    for path in NOTEBOOKS:
        copy = code_cells(Path("work/notebooks", path.name))
        assert [cell.source for cell in copy] == [cell.source for cell in code_cells(path)]
        assert not any(cell.outputs or cell.execution_count for cell in copy)
    pages = [*Path("work").rglob("*.md"), *Path("work").rglob("*.ipynb")]
    links = [
        page.parent / target
        for page in pages
        for target in re.findall(r"\]\((?!http)([\w./-]+)[#)]", page.read_text("utf-8"))
    ]
    assert any(link.parent.name == "docs" for link in links)
    assert [link for link in links if not link.exists()] == []
