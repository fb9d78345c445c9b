"""The files that ``edsched solve`` writes."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from edsched.core import files, provenance
from edsched.core.drawing import style
from edsched.core.provenance import versions
from edsched.core.result import Result
from edsched.core.writing import calendars, report, schedule_workbook
from edsched.core.writing.folder import Folder
from edsched.core.writing.presentation import Presentation

FORMAT_VERSION = 1
SCHEDULE, WORKBOOK, PICTURE = "schedule.csv", "schedule.xlsx", "schedule.png"
SUMMARY, REPORT = "summary.json", "report.html"


class Outputs:
    """The files of one result. Their folder is tried before the solve.

    Args:
        calendar: Whether to write calendars.
        calendar_name: The ward's or the theatre's. Without one, its staff stand for it.
    """

    def __init__(
        self, folder: Path, inputs: Iterable[Path], calendar: bool, calendar_name: str | None
    ) -> None:
        self.folder = Folder(folder, inputs)
        self.folder.prepare((SCHEDULE, WORKBOOK, PICTURE, SUMMARY, REPORT))
        self._calendar, self._calendar_name = calendar, calendar_name
        if calendar:
            files.make_folder(self.folder.path / calendars.FOLDER)

    def write(
        self, problem: str, instance: Any, result: Result, present: Callable[..., Presentation]
    ) -> list[str]:
        """Write the result, the schedule first, and return the names of the files."""
        folder, has_schedule = self.folder, result.schedule is not None
        if result.schedule is not None:
            folder.save(SCHEDULE, files.csv_text(result.schedule))
        else:
            for name in (SCHEDULE, WORKBOOK, PICTURE):
                folder.set_aside(name, f"previous-{name}")
        shown = cache(lambda: present(instance, result.schedule))
        input_hash = provenance.hash_of_tables(instance.tables())
        pictures: list[tuple[str, bytes]] = []
        try:
            earlier = self._set_aside_calendars()
            if has_schedule and self._calendar:
                with self._optional(calendars.FOLDER):
                    self._write_calendars(shown(), earlier)
            if has_schedule:
                with self._optional(PICTURE):
                    for figure in (chart() for chart in shown().charts):
                        pictures.append((figure.get_suptitle(), style.png(figure, folder.note)))
                    folder.save(PICTURE, pictures[0][1])
                with self._optional(WORKBOOK):
                    folder.save(WORKBOOK, schedule_workbook.workbook(shown(), self._noted(result)))
            with self._optional(REPORT):
                noted = self._noted(result)
                summary = _summary(problem, input_hash, noted)
                page = report.page(shown() if has_schedule else None, pictures, noted, summary)
                folder.save(REPORT, page)
        finally:  # even after Ctrl-C, and last, so that it has every note
            summary = _summary(problem, input_hash, self._noted(result))
            text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
            folder.save(SUMMARY, text + "\n")
        return list(dict.fromkeys(re.sub(r"/[^/]+\.ics$", "/", name) for name in folder.written))

    def _noted(self, result: Result) -> Result:
        return replace(result, notes=(*result.notes, *self.folder.notes))

    @contextmanager
    def _optional(self, name: str) -> Iterator[None]:
        """A failure to make one file does not cost the others."""
        try:
            yield
        except Exception as error:
            self.folder.note(f"{name} could not be made. {type(error).__name__}: {error}")
            self.folder.set_aside(name, f"previous-{name}")

    def _set_aside_calendars(self) -> set[str]:
        """Returns the names that they had."""
        found = calendars.found_in(self.folder.path)
        for path in found:
            self.folder.set_aside(
                f"{calendars.FOLDER}/{path.name}", f"previous-{calendars.FOLDER}/{path.name}"
            )
        return set(found.values())

    def _write_calendars(self, shown: Presentation, earlier: set[str]) -> None:
        events, notes = shown.calendars() if shown.calendars else ({}, [])
        name = self._calendar_name or calendars.name_for("staff", events)
        for person, stem in files.safe_names(events).items():
            if events[person]:
                content = calendars.calendar(name, person, events[person])
                self.folder.save(f"{calendars.FOLDER}/{stem}.ics", content)
        if idle := [person for person in events if not events[person]]:
            notes.append(f"With nothing planned, these have no calendar: {', '.join(idle)}.")
        for other in earlier - {name} if events else ():
            advice = f' If they are of one plan, give the calendar name "{other}".' if other else ""
            notes.append(f"These calendars will not update the events of the earlier ones.{advice}")
        for note in notes:
            self.folder.note(note)


def _summary(problem: str, input_hash: str, result: Result) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "problem": problem,
        "status": result.status,
        "objective": result.objective,
        "bound": result.bound,
        "among": result.among,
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
