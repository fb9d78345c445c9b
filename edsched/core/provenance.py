"""Where a result came from: hashes of its input and of the code, and package versions."""

import hashlib
import platform
import re
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

_SOLVERS = ("highspy", "pyscipopt", "gurobipy", "ortools")
_PACKAGES = ("edsched", "pyomo", *_SOLVERS, "numba", "numpy", "pandas")


def versions() -> dict[str, str]:
    """Python's version, and those of the installed packages that a result depends on."""
    found = {"python": platform.python_version()}
    for name in _PACKAGES:
        for distribution in metadata.distributions(name=name):
            found.setdefault(name, distribution.version)
    return found


@cache
def processor() -> str:
    """The processor's name. On Linux, `platform` gives only its architecture."""
    about = Path("/proc/cpuinfo")
    named = re.search(r"(?m)^model name\s*: (.+)", about.read_text() if about.exists() else "")
    return named[1] if named else platform.processor() or platform.machine()


def hash_of_tables(tables: Mapping[str, Any]) -> str:
    """A SHA-256 of an instance's tables, the same however its files were saved."""
    text = "".join(
        f"[{name}]\n" + frame.to_csv(index=False, lineterminator="\n")
        for name, frame in sorted(tables.items())
    )
    return hashlib.sha256(text.encode()).hexdigest()


def hash_of(path: Path) -> str:
    """A SHA-256 of a file."""
    with path.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def hash_of_texts(folder: Path, pattern: str) -> str:
    """A SHA-256 of the names and lines of a folder's text files, the same on every system.

    Hidden ones, such as Jupyter's checkpoints, do not count.
    """
    digest = hashlib.sha256()
    for parts in sorted(path.relative_to(folder).parts for path in folder.rglob(pattern)):
        if not any(part.startswith(".") for part in parts):
            text = folder.joinpath(*parts).read_bytes().replace(b"\r\n", b"\n")
            digest.update("/".join(parts).encode() + hashlib.sha256(text).digest())
    return digest.hexdigest()


def code_hash() -> str:
    """Of the package's own source, which changes more often than its version."""
    return hash_of_texts(Path(__file__).resolve().parents[1], "*.py")
