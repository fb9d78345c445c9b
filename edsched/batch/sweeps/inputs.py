"""The files that a sweep's grid and parameters name, to be sent along with each run."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from edsched.core import limits


class Inputs:
    """Paths count from ``folder``. The sweep's own ``out`` is never an input."""

    def __init__(self, folder: Path, out: Path) -> None:
        self.folder, self.out = folder, out.resolve()
        self._read: dict[tuple[Path, str], dict[str, bytes]] = {}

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
