"""Finding the files that a sweep's run needs, by name and content."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from edsched.batch.notebooks import code_cells
from edsched.core import limits

_QUOTED = re.compile(
    r"""(?:(\w+)\(\s*)?["']([^"'\n\0]{1,200})["'](\s*,\s*["'][wax]|\)\.(?:write|mkdir))?"""
)
_WRITES = re.compile(r"to_\w+|save\w*|write\w*|makedirs|Study")
_IMPORT = re.compile(r"^\s*(?:from (\w+)|import ([\w., ]+))", re.MULTILINE)


class Inputs:
    """Paths count from ``folder``. The sweep's own ``out`` is never an input."""

    def __init__(self, folder: Path, out: Path) -> None:
        self.folder, self.out = folder, out.resolve()
        self._read: dict[tuple[Path, str], dict[str, bytes]] = {}

    def mentioned_in(self, notebook: Path) -> dict[str, bytes]:
        """What the code names in quotes, and the modules beside the notebook that it imports.

        A folder, or anything in the parameters cell, counts only as the first argument of a call.
        """
        code = [(c.code, "parameters" in c.tags) for c in code_cells(notebook.read_bytes())]
        found: dict[str, bytes] = {}
        for text, is_parameters in code:  # grows, as modules are found
            for call, name, mode in _QUOTED.findall(text):
                if mode or _WRITES.fullmatch(call) or not _is_inside(name) or not name.strip("./"):
                    continue
                for path in (notebook.parent / name, self.folder / name):
                    if os.path.exists(path) and (call or (path.is_file() and not is_parameters)):  # noqa: PTH110
                        found |= self.contents(path, name)
            for path in _modules(text, notebook.parent):
                new = {n: x for n, x in self.contents(path, path.name).items() if n not in found}
                code += [
                    (x.decode(errors="replace"), False) for n, x in new.items() if n.endswith(".py")
                ]
                found |= new
        return found

    def sent(self, value: Any, inputs: dict[str, bytes]) -> Any:
        """If a value names a file or a folder, add that to ``inputs``. Return its name there."""
        if isinstance(value, list | tuple):
            return type(value)(self.sent(item, inputs) for item in value)
        if not isinstance(value, str) or not value.strip("./~"):
            return value
        path = self.folder / os.path.expanduser(value)  # noqa: PTH111, as it never raises
        if not os.path.exists(path):  # noqa: PTH110, likewise
            return value
        name = value.replace(os.sep, "/")  # a worker may be on another system
        if not _is_inside(name):
            name = "/".join(["outside", *path.resolve().parts[1:]])
        inputs |= self.contents(path, name)
        return name

    def contents(self, path: Path, name: str) -> dict[str, bytes]:
        if (path, name) not in self._read:
            found = list(self._files_in(path))
            limits.require_file_size(str(path), sum(file.stat().st_size for file in found))
            self._read[path, name] = {
                Path(name, f.relative_to(path)).as_posix(): f.read_bytes() for f in found
            }
        return self._read[path, name]

    def _files_in(self, path: Path) -> Iterator[Path]:
        if path.is_file():
            yield path
        elif path.is_dir() and path.resolve() != self.out:
            for child in sorted(path.iterdir()):
                if not child.name.startswith((".", "~$", "__pycache__")):
                    yield from self._files_in(child)


def _is_inside(name: str) -> bool:
    return not (Path(name).anchor or name.startswith("~") or ".." in Path(name).parts)


def _modules(code: str, folder: Path) -> Iterator[Path]:
    names = {
        word for match in _IMPORT.findall(code) for word in re.findall(r"\w+", " ".join(match))
    }
    for name in sorted(names - {"edsched"}):
        if (folder / f"{name}.py").is_file():
            yield folder / f"{name}.py"
        elif (folder / name / "__init__.py").is_file():
            yield folder / name
