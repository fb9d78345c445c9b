"""A folder that takes finished work, whatever is locked in it.

Windows locks a file that is open in a spreadsheet, and one may be opened at any moment.
"""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from itertools import count
from pathlib import Path

from edsched.core import console, files
from edsched.core.errors import InputError


class Folder:
    """It never replaces one of ``inputs``.

    Attributes
    ----------
    written
        The names that were saved, or the whole path of a file that went elsewhere.
    notes
        What the user has been told.
    """

    def __init__(self, path: Path, inputs: Iterable[Path] = ()) -> None:
        self.path = path.expanduser()
        self.written: list[str] = []
        self.notes: list[str] = []
        self._inputs = [source.expanduser() for source in inputs]

    def prepare(self, names: Iterable[str] = ()) -> None:
        """Refuse a wrong choice of folder, before the work begins."""
        files.require_writable(self.path)
        for target in (self.path / name for name in names):
            if target.is_dir():
                raise InputError(f"{target}: this is a folder. Choose another --out.")
            if self.is_input(target):
                raise InputError(f"{target}: this input would be replaced. Choose another --out.")

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
            console.note(text)

    def save(self, name: str, content: bytes | str) -> Path:
        """Write under this name, else under a free one beside it, else in a temporary folder."""
        refusal = None
        for place in self._places(name):
            try:
                files.write_whole(place, content)
            except InputError as error:
                refusal = refusal or error
                continue
            if refusal:
                self.note(f"{refusal} It may be open. The new one is {place}.")
            is_here = place.is_relative_to(self.path)
            self.written.append(place.relative_to(self.path).as_posix() if is_here else str(place))
            return place
        raise InputError(str(refusal))

    def set_aside(self, names: Iterable[str], is_wanted: bool = True) -> None:
        """Move an earlier run's files into a dated folder, so that none passes for this run's.

        Unless they are wanted, that folder is then deleted. An input stays where it is.
        """
        dated = self.path / f"earlier-{datetime.now():%Y-%m-%d-%H%M%S}"
        dated = _free_name(dated) if os.path.lexists(dated) else dated
        moved = 0
        for name in names:
            path = self.path / name
            if path.is_file() and not self.is_input(path):
                try:
                    (dated / name).parent.mkdir(parents=True, exist_ok=True)
                    path.replace(dated / name)
                    moved += 1
                except OSError:
                    self.note(
                        f"{path} is from an earlier run, and cannot be moved. It may be open."
                    )
                if path.parent != self.path:
                    with suppress(OSError):
                        path.parent.rmdir()  # if that was its last file
        if moved and is_wanted:
            console.note(f"The earlier results are now in {dated}.")
        else:
            shutil.rmtree(dated, ignore_errors=True)

    def _places(self, name: str) -> Iterator[Path]:
        yield self.path / name
        yield _free_name(self.path / name)
        yield self._spare / name

    @cached_property
    def _spare(self) -> Path:
        return Path(tempfile.mkdtemp(prefix="edsched-"))

    def is_input(self, path: Path) -> bool:
        return path.exists() and any(p.exists() and path.samefile(p) for p in self._inputs)


def _free_name(path: Path) -> Path:
    """schedule-2.csv, or the next number."""
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    return next(other for other in numbered if not os.path.lexists(other))
