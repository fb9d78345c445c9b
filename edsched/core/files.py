"""Writing files whole or not at all, under safe names, and CSV in which text stays text."""

import re
import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import chain, count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from edsched.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

# Where lists are separated by semicolons, a spreadsheet starts a new cell after each.
_FORMULA_START = re.compile(r"(^|; ?)(?=[-=+@])")
_IGNORE_ALL = b"*\n"


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be used as a folder: {error.strerror}.") from None


def write_whole(path: Path, content: bytes | str) -> None:
    """Write beside the target and rename, so that nobody ever sees half a file."""
    make_folder(path.parent)
    draft = _draft_in(path.parent)
    try:
        if path.is_file():
            path.open("ab").close()  # outside Windows, a rename ignores write protection
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def require_writable(folder: Path) -> None:
    """Make a folder, and try it. In a forbidden one on Windows, tempfile keeps trying names."""
    make_folder(folder)
    try:
        draft = _draft_in(folder)
        draft.touch()
        draft.unlink()
    except OSError as error:
        raise InputError(f"{folder}: cannot be written to: {error.strerror}.") from None


def ignored_by_git(folder: Path) -> Path:
    """A folder for what comes of a user's own data, in which git ignores everything.

    It is ``own-data`` within the folder, if that has other files or is where the gallery goes.
    """
    ignore = folder / ".gitignore"
    if ignore.is_file() and ignore.read_bytes() == _IGNORE_ALL:
        return folder
    if folder.name == "figures" or (folder.is_dir() and any(folder.iterdir())):
        return ignored_by_git(folder / "own-data")
    write_whole(ignore, _IGNORE_ALL)
    return folder


def keep_from_git(folder: Path, patterns: Iterable[str]) -> None:
    """Add to a folder's ``.gitignore`` what it lacks of these patterns."""
    ignore = folder / ".gitignore"
    lines = ignore.read_bytes().splitlines() if ignore.is_file() else [b"/.gitignore"]
    lines += [pattern.encode() for pattern in patterns if pattern.encode() not in lines]
    write_whole(ignore, b"\n".join(lines) + b"\n")


def _draft_in(folder: Path) -> Path:
    return folder / f".{uuid.uuid4().hex[:12]}.tmp"


def csv_text(frame: "pd.DataFrame") -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe, which reading removes.

    Excel takes a file for UTF-8 only if it starts with a byte-order mark.
    """

    def disarmed(cell: Any) -> Any:
        return _FORMULA_START.sub(r"\1'", cell) if isinstance(cell, str) else cell

    rows = [[disarmed(cell) for cell in row] for row in frame.astype(object).to_numpy().tolist()]
    safe = type(frame)(rows, columns=list(map(disarmed, frame.columns)), dtype=object)
    text = safe.to_csv(index=False, lineterminator="\n")
    return text if text.isascii() else f"\N{BYTE ORDER MARK}{text}"


def lines_of(frame: "pd.DataFrame | None") -> list[str] | None:
    """A table as lines of CSV, for a JSON file in which they stand one under another."""
    if frame is None:
        return None
    return frame.to_csv(index=False, lineterminator="\n").split("\n")[:-1]


def write_new(contents: Mapping[Path, bytes | str]) -> None:
    """Write all of the files, or none if any is there already."""
    for target in contents:
        if target.exists():
            raise InputError(f"{target}: already exists. Choose another name, or remove it.")
    for target, content in contents.items():
        write_whole(target, content)


def safe_names(names: Iterable[str]) -> dict[str, str]:
    """For each name, a file name without a path in it that no other has, on any system."""
    stems: dict[str, str] = {}
    taken: set[str] = set()
    for name in names:
        base = re.sub(r"[^\w-]+", "-", name).strip("-")[:50] or "unnamed"
        if re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", base, re.IGNORECASE):
            base += "-"
        choices = chain([base], (f"{base}-{number}" for number in count(2)))
        stems[name] = next(stem for stem in choices if stem.casefold() not in taken)
        taken.add(stems[name].casefold())
    return stems
