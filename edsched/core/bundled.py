"""The data, the notebooks and the manual that ship with edsched."""

import json
import os
import re
from collections.abc import Container
from pathlib import Path

from edsched.core.errors import one_of
from edsched.core.files import write_new

_LINK = re.compile(r"\[([^][]+)\]\((\.\./[^)#]+)[^)]*\)")  # its words, and a file in another folder


def folder_of(folder: str) -> Path:
    """``data``, ``docs`` or ``notebooks``: inside an installed package, beside it in a clone."""
    package = Path(__file__).resolve().parents[1]
    inside = package / "_bundled" / folder
    return inside if inside.is_dir() else package.parent / folder


def bare(notebook: bytes, solutions: bool = True) -> bytes:
    """A notebook without its outputs, and perhaps without its worked solutions."""
    content = json.loads(notebook)
    content["metadata"].pop("edsched", None)
    content["cells"] = [
        cell | ({"outputs": [], "execution_count": None} if "outputs" in cell else {})
        for cell in content["cells"]
        if solutions or "solution" not in cell["metadata"].get("tags", [])
    ]
    return (json.dumps(content, indent=1, ensure_ascii=False) + "\n").encode()


def copy_to(destination: Path, solutions: bool = True) -> None:
    """Write a copy to work in, with the manual that the notebooks link to."""
    originals = {}
    for folder in ("notebooks", "data", "docs"):
        for file in folder_of(folder).rglob("*"):
            within = file.relative_to(folder_of(folder))
            if file.is_file() and not any(part.startswith(".") for part in within.parts):
                originals[Path(folder, within)] = file
    copies = {}
    for name, file in originals.items():
        content = file.read_bytes()
        if file.suffix == ".ipynb":
            content = bare(content, solutions)
        if file.suffix in (".ipynb", ".md"):
            content = _without_dead_links(content.decode(), name, originals).encode()
        copies[destination / name] = content
    write_new(copies)


def _without_dead_links(text: str, page: Path, copied: Container[Path]) -> str:
    """Leave only the words of a link to something that the copy lacks, such as source code."""

    def link_or_words(link: re.Match[str]) -> str:
        target = Path(os.path.normpath(page.parent / link[2]))
        return link[0] if target in copied else link[1]

    return _LINK.sub(link_or_words, text)


def examples_of(problem: str) -> list[str]:
    return sorted(path.name for path in (folder_of("data") / problem).iterdir() if path.is_dir())


def example_folder(problem: str, name: str) -> Path:
    return folder_of("data") / problem / one_of("example", name, examples_of(problem))
