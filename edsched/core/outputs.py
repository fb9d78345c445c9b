"""The files that ``edsched solve`` and ``edsched simulate`` write."""

import json
import tempfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from edsched.core import calendars, files, printable, report, style
from edsched.core.errors import InputError
from edsched.core.presentation import Presentation
from edsched.core.result import Result
from edsched.core.versions import versions

FORMAT_VERSION = 1
SCHEDULE, WORKBOOK, PICTURE = "schedule.csv", "schedule.xlsx", "schedule.png"
SUMMARY, REPORT, CALENDARS = "summary.json", "report.html", "calendars"


class Outputs:
    """A folder for one result. It is tried before the solve, so that no result is lost to it."""

    def __init__(self, folder: Path, inputs: Iterable[Path] = (), calendar: bool = False) -> None:
        self.folder, self._calendar = folder.expanduser(), calendar
        _prepare(self.folder, (SCHEDULE, WORKBOOK, PICTURE, SUMMARY, REPORT), inputs)
        if calendar:
            files.make_folder(self.folder / CALENDARS)
        self.notes: list[str] = []

    def write(
        self, problem: str, instance: Any, result: Result, present: Callable[..., Presentation]
    ) -> list[str]:
        """Write the result, and return the names of the files."""
        input_hash, shown, pictures = files.fingerprint(instance.tables()), None, []
        written: list[str] = []

        def save(name: str, content: bytes | str) -> None:
            files.write_whole(self.folder / name, content)
            written.append(name)

        self._set_aside_calendars()
        if result.schedule is None:
            self._set_aside(SCHEDULE, WORKBOOK, PICTURE)
        else:
            save(SCHEDULE, files.csv_text(result.schedule))
            shown = present(instance, result.schedule)
        if shown and shown.calendars and self._calendar:
            events, self.notes = shown.calendars()
            result = replace(result, notes=(*result.notes, *self.notes))
            for person, stem in files.safe_names(events).items():
                content = calendars.calendar(person, events[person])
                files.write_whole(self.folder / CALENDARS / f"{stem}.ics", content)
            written.append(f"{CALENDARS}/")
        summary = _summary(problem, input_hash, result)
        save(SUMMARY, json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False) + "\n")
        if shown:
            figures = (chart() for chart in shown.charts)
            pictures = [(figure.get_suptitle(), style.png(figure)) for figure in figures]
            save(PICTURE, pictures[0][1])
            save(WORKBOOK, printable.workbook(shown, result))
        title = shown.title if shown else f"No {problem} schedule"
        save(REPORT, report.page(title, shown, pictures, result, summary))
        return written

    def _set_aside(self, *names: str) -> None:
        """An earlier run's schedule must not pass for this run's, and must not be lost."""
        for path in (self.folder / name for name in names):
            if path.exists():
                files.move(path, path.with_stem(f"previous-{path.stem}"))

    def _set_aside_calendars(self) -> None:
        for path in (self.folder / CALENDARS).glob("*.ics"):
            if path.is_file() and calendars.MAKER.encode() in path.read_bytes():
                files.move(path, self.folder / f"previous-{CALENDARS}" / path.name)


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
        if target.is_file():
            files.require_writable(target)
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot be written to: {error.strerror}.") from None


def _summary(problem: str, input_hash: str, result: Result) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "problem": problem,
        "status": result.status,
        "objective": result.objective,
        "bound": result.bound,
        "gap": result.gap,
        "seconds": round(result.seconds, 3),
        "method": result.method,
        "solver": result.solver,
        "seed": result.seed,
        "interrupted": result.interrupted,
        "measures": result.measures,
        "breakdown": None if result.breakdown is None else result.breakdown.to_dict(),
        "unmet": result.unmet,
        "conflicts": result.conflicts,
        "notes": result.notes,
        "input_hash": input_hash,
        "versions": versions(),
    }
