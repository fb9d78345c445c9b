"""The book's pages: the repository's own, with what a site needs and a code host does not."""

import base64
import io
import re
import shutil
from html import escape
from importlib import import_module
from pathlib import Path
from typing import Any

import nbformat
from PIL import Image, ImageSequence

from book.outputs import ROOT
from edsched.problems import PROBLEMS

_FOLDERS = ("docs", "figures", "notebooks", "data")
_LINK = re.compile(r"\]\((?!http)([^)#]+\.(?:py|yaml|csv))\)")
_PAGE_ENDING = re.compile(r"\.(ipynb|md)(?=[)#])")


def gather(source: Path, solutions: bool) -> None:
    """Lay the pages out in ``source`` as they are in the repository, so that their links hold."""
    for folder in _FOLDERS:
        ignored = shutil.ignore_patterns(".*", "executed", "own-data", "results")
        shutil.copytree(ROOT / folder, source / folder, ignore=ignored)
    shutil.copy(ROOT / "CHANGELOG.md", source)
    front = "".join((ROOT / name).read_text("utf-8") for name in ("README.md", "book/contents.md"))
    (source / "index.md").write_text(front, "utf-8")
    for page in list(source.rglob("*.md")):
        page.write_text(_linked(page.read_text("utf-8"), page, source), "utf-8")
    for path in source.glob("notebooks/*.ipynb"):
        _chapter(path, source, solutions)
    (source / "api.rst").write_text(_reference(), "utf-8")


def _linked(text: str, page: Path, source: Path) -> str:
    """A link to a file of code or a table leads to a page that shows it, and not to a download."""

    def shown(link: re.Match[str]) -> str:
        name = (page.parent / link[1]).resolve().relative_to(source.resolve())
        (copy := source / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, copy)
        if name.suffix == ".csv":
            cells = re.sub(r"([*_`|\\])", r"\\\1", copy.read_text("utf-8-sig"))
            body = "```{csv-table}\n:header-rows: 1\n\n" + cells
        else:
            body = f"```{{literalinclude}} {name.name}\n:language: {name.suffix[1:]}\n"
        top = f"---\norphan: true\nnosearch: true\n---\n\n# {name.name}\n\n"
        top += f"{{download}}`Download {name.as_posix()} <{name.name}>`\n\n"
        (source / f"{name}.page.md").write_text(f"{top}{body}```\n", "utf-8")
        return f"]({link[1]}.page.md)"

    return _LINK.sub(shown, text)


def _chapter(path: Path, source: Path, solutions: bool) -> None:
    notebook = nbformat.read(path, as_version=4)
    cells = [c for c in notebook.cells if solutions or "solution" not in c.metadata.get("tags", [])]
    for cell in cells:
        if cell.cell_type == "markdown":
            cell.source = _linked(cell.source, path, source)
        elif "solution" in (tags := cell.metadata.get("tags", [])):
            tags.append("hide-cell")
            prompts = {"code_prompt_show": "Show a solution", "code_prompt_hide": "Hide it"}
            cell.metadata["mystnb"] = prompts
        for output in cell.get("outputs", []):
            if "image/png" in output.get("data", {}):
                _picture(output, cell)
            elif words := output.get("data", {}).get("text/markdown"):  # Sphinx skips its links
                output.data["text/markdown"] = _PAGE_ENDING.sub(".html", words)
    cells[0].source = cells[0].source.replace("# ", f"# {path.stem.partition('-')[0]}. ", 1)
    notebook.cells = cells
    nbformat.write(notebook, path)


def _picture(output: Any, cell: Any) -> None:
    """Give it its words for screen readers. An animation becomes frames for ``player.js``."""
    words = output.metadata.get("image/png", {}).get("alt", "")
    cell.metadata.setdefault("mystnb", {})["image"] = {"alt": words}
    with Image.open(io.BytesIO(base64.b64decode(output.data["image/png"]))) as picture:
        if getattr(picture, "n_frames", 1) == 1:
            return
        pause, frames = picture.info["duration"], []
        for frame in ImageSequence.Iterator(picture):
            frame.save(buffer := io.BytesIO(), "png")
            frames.append(base64.b64encode(buffer.getvalue()).decode())
    output.data = {
        "text/html": f'<div class="player" data-pause="{pause}" data-frames="{" ".join(frames)}">'
        f'<img alt="{escape(words)}" src="data:image/png;base64,{frames[0]}"></div>'
    }


def _reference() -> str:
    """Everything that an ``__all__`` makes public."""
    text = "API reference\n=============\n\nThe docstrings of all that is public. "
    text += ":doc:`docs/python` shows how the parts fit together.\n"
    packages = [f".{problem.replace('-', '_')}" for problem in PROBLEMS]
    for name in ("", *packages, ".notebook", ".bench"):
        text += f"\nedsched{name}\n{'-' * 40}\n\n.. automodule:: edsched{name}\n   :members:\n"
        if not name:  # these two are imported only when they are first used
            text += "\n.. automodule:: edsched.core.result\n   :members: Result, Verdict\n"
    for name in packages:
        text += f"\nedsched.papers{name}\n{'-' * 40}\n"
        for function in ("build", "schedule", "sample"):
            if hasattr(import_module(f"edsched.papers{name}"), function):
                text += f"\n.. autofunction:: edsched.papers{name}.{function}\n"
    return text
