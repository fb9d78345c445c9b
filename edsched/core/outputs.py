"""The files that ``edsched solve`` and ``edsched simulate`` write."""

import json
import platform
import tempfile
from collections.abc import Callable, Iterable, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

from edsched.core import files, style
from edsched.core.errors import InputError
from edsched.core.result import Result

FORMAT_VERSION = 1
SCHEDULE, PICTURE, SUMMARY = "schedule.csv", "schedule.png", "summary.json"
_PACKAGES = ("edsched", "pyomo", "highspy", "gurobipy", "ortools", "numba", "numpy", "pandas")


class Outputs:
    """A folder for one result. It is tried before the solve, so that no result is lost to it."""

    def __init__(self, folder: Path, inputs: Iterable[Path]) -> None:
        self.folder = folder.expanduser()
        _prepare(self.folder, (SCHEDULE, PICTURE, SUMMARY), inputs)

    def write(
        self, problem: str, instance: Any, result: Result, solver: str, plot: Callable[..., Any]
    ) -> list[str]:
        """Write the result, and return the names of the files."""
        if result.schedule is None:
            self._set_aside(SCHEDULE, PICTURE)
        else:
            files.write_whole(self.folder / SCHEDULE, files.csv_text(result.schedule))
        summary = _summary(problem, files.fingerprint(instance.tables()), result, solver)
        text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
        files.write_whole(self.folder / SUMMARY, text + "\n")
        if result.schedule is None:
            return [SUMMARY]
        files.write_whole(self.folder / PICTURE, style.png(plot(instance, result.schedule)))
        return [SCHEDULE, PICTURE, SUMMARY]

    def _set_aside(self, *names: str) -> None:
        """An earlier run's schedule must not pass for this run's, and must not be lost."""
        for path in (self.folder / name for name in names):
            if path.exists():
                path.replace(path.with_stem(f"previous-{path.stem}"))


def write_reports(folder: Path, tables: Mapping[str, Any], inputs: Iterable[Path]) -> None:
    """Write DataFrames, with their index, as CSV files of the given names."""
    _prepare(folder := folder.expanduser(), tables, inputs)
    for name, table in tables.items():
        files.write_whole(folder / name, files.csv_text(table.reset_index()))


def _prepare(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    files.make_folder(folder)
    sources = [path.expanduser() for path in inputs if path.expanduser().exists()]
    for target in (folder / name for name in names):
        if target.is_dir():
            raise InputError(f"{target}: this is a folder. Choose another --out.")
        if target.exists() and any(target.samefile(source) for source in sources):
            raise InputError(f"{target}: this input would be replaced. Choose another --out.")
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot be written to: {error.strerror}.") from None


def _summary(problem: str, input_hash: str, result: Result, solver: str) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "problem": problem,
        "status": result.status,
        "objective": result.objective,
        "bound": result.bound,
        "gap": result.gap,
        "seconds": round(result.seconds, 3),
        "method": result.method,
        "solver": solver,
        "seed": result.seed,
        "interrupted": result.interrupted,
        "measures": result.measures,
        "conflicts": result.conflicts,
        "notes": result.notes,
        "input_hash": input_hash,
        "versions": versions(),
    }


def versions() -> dict[str, str]:
    """Python's version, and those of the installed packages that a result depends on."""
    found = {"python": platform.python_version()}
    for name in _PACKAGES:
        for distribution in metadata.distributions(name=name):
            found.setdefault(name, distribution.version)
    return found
