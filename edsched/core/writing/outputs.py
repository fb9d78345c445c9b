"""The files that ``edsched solve`` and ``edsched check --out`` write: one whole plan a folder."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

from edsched.core import console, files, interrupts, provenance, record
from edsched.core.drawing import style
from edsched.core.errors import InputError
from edsched.core.provenance import versions
from edsched.core.record import SCHEDULE, SUMMARY, WORKBOOK
from edsched.core.result import Result
from edsched.core.writing import calendars, privacy, report, schedule_workbook, simulation_files
from edsched.core.writing.folder import Folder
from edsched.core.writing.privacy import PLANNER_NOTES

FORMAT_VERSION = 1
PICTURE, REPORT = "schedule.png", "report.html"
NAMES = (SCHEDULE, WORKBOOK, PICTURE, REPORT, PLANNER_NOTES, SUMMARY)
CHECKED = "check"  # the method of a plan that was checked, and not solved


def results_in(folder: Path) -> list[str]:
    """The names of all files that a run has left in a folder."""
    own_calendars = (f"{calendars.FOLDER}/{path.name}" for path in calendars.found_in(folder))
    names = (*record.files_in(folder), *own_calendars, *simulation_files.NAMES, *NAMES)
    return [name for name in dict.fromkeys(names) if (folder / name).is_file()]


class Outputs:
    """The files of one result.

    Parameters
    ----------
    presenter
        The problem's ``report`` module, with ``present``, ``private`` and perhaps ``calendars``,
        which gives each person's events, and notes.
    calendar
        Whether to write calendars.
    calendar_name
        The ward's or the theatre's. Without one, its staff stand for it.
    """

    def __init__(
        self, folder: Folder, presenter: Any, calendar: bool, calendar_name: str | None
    ) -> None:
        self.folder, self._presenter = folder, presenter
        self._calendar, self._calendar_name = calendar, calendar_name
        self._contents: dict[str, bytes | str] = {}

    def write(self, problem: str, instance: Any, result: Result) -> list[str]:
        """Make every file, and only then change the folder. An interrupt waits for both.

        Returns the names of the files.
        """
        folder, private = self.folder, self._presenter.private(instance)
        with interrupts.caught():
            shared = privacy.to_hand_round(result, private, instance.notes)
            about = {"problem": problem, "input_hash": provenance.hash_of_tables(instance.tables())}
            self._make(instance, result, shared, about)
            shared = privacy.without_patients(shared, private)
            if str(shared) != str(result):
                self._contents[PLANNER_NOTES] = privacy.planner_notes(result)

            in_the_way = (name for name in self._contents if (folder.path / name).is_file())
            earlier = list(dict.fromkeys([*in_the_way, *results_in(folder.path)]))
            folder.set_aside(earlier, not self._is_only_a_rerun(earlier, about, result))
            hashes = {}
            for name, content in self._contents.items():
                if not folder.is_input(folder.path / name):  # as a plan that was checked may be
                    path = folder.save(name, content)
                    hashes[folder.written[-1]] = provenance.hash_of(path)
            summary = _summary(about, self._noted(shared)) | {"files": hashes}
            text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
            folder.save(SUMMARY, text + "\n")
        return list(dict.fromkeys(re.sub(r"/[^/]+\.ics$", "/", name) for name in folder.written))

    def _make(self, instance: Any, result: Result, shared: Result, about: dict[str, str]) -> None:
        contents, has_schedule = self._contents, result.schedule is not None
        shown = cache(lambda: self._presenter.present(instance, result.schedule))
        pictures: list[tuple[str, bytes]] = []
        if result.schedule is not None:
            contents[SCHEDULE] = files.csv_text(result.schedule)
            if self._calendar:
                with self._optional(calendars.FOLDER):
                    self._make_calendars(instance, result)
            with self._optional(PICTURE):
                for figure in (chart() for chart in shown().charts):
                    _warn_on(figure, result)
                    pictures.append((figure.get_suptitle(), style.png(figure, self.folder.note)))
                contents[PICTURE] = pictures[0][1]
            with self._optional(WORKBOOK):
                contents[WORKBOOK] = schedule_workbook.workbook(shown(), self._noted(shared))
                contents.update(shown().files)
        with self._optional(REPORT):
            noted = self._noted(shared)
            summary = _summary(about, noted)
            contents[REPORT] = report.page(
                shown() if has_schedule else None, pictures, noted, summary
            )

    def _is_only_a_rerun(self, names: list[str], about: dict[str, str], result: Result) -> bool:
        """Whether the folder has an unedited plan that was solved afresh from the same input, and
        this result is another such plan."""
        path = self.folder.path
        earlier, written = record.summary_in(path), record.files_in(path)
        if (earlier.get("input_hash"), earlier.get("among")) != (about["input_hash"], result.among):
            return False
        if result.replaces is not None or CHECKED in (result.method, earlier.get("method")):
            return False
        if {Path(name).suffix for name in written} - {Path(n).suffix for n in self._contents}:
            return False  # a schedule or calendars would be lost
        others = (name for name in names if name != SUMMARY)
        try:
            return all(provenance.hash_of(path / name) == written.get(name) for name in others)
        except OSError:  # it is locked
            return False

    def _noted(self, result: Result) -> Result:
        return replace(result, notes=(*result.notes, *self.folder.notes))

    @contextmanager
    def _optional(self, name: str) -> Iterator[None]:
        """A failure to make one file does not cost the others. Its cause may quote the input."""
        try:
            yield
        except Exception as error:
            self.folder.note(f"{name} could not be made.")
            console.note(f"{type(error).__name__}: {error}")

    def _make_calendars(self, instance: Any, result: Result) -> None:
        events, notes = self._presenter.calendars(instance, result.schedule)
        name = self._calendar_name or calendars.name_for("staff", events)
        planned = calendars.entries(name, events)
        earlier = calendars.during(planned, calendars.last_entries(self.folder.path, name))
        if result.replaces is not None and events:
            earlier += self._entries_of(instance, result.replaces, name)
        by_person: dict[str, list[calendars.Entry]] = {person: [] for person in events}
        for entry in (*planned, *calendars.cancellations(earlier, planned)):
            by_person.setdefault(entry.person, []).append(entry)
        status = "TENTATIVE" if result.violations else "CONFIRMED"
        for person, stem in files.safe_names(by_person).items():
            if by_person[person]:
                content = calendars.calendar(name, person, by_person[person], status)
                self._contents[f"{calendars.FOLDER}/{stem}.ics"] = content
        if idle := [person for person in by_person if not by_person[person]]:
            notes.append(f"With nothing planned, these have no calendar: {', '.join(idle)}.")
        for other in set(calendars.found_in(self.folder.path).values()) - {name} if events else ():
            advice = f' If they are of one plan, give the calendar name "{other}".' if other else ""
            notes.append(f"These calendars will not update the events of the earlier ones.{advice}")
        for note in notes:
            self.folder.note(note)

    def _entries_of(self, instance: Any, schedule: Any, name: str) -> list[calendars.Entry]:
        """What staff may hold of an earlier plan: its own events, and any calendars beside it."""
        found: list[calendars.Entry] = []
        with suppress(InputError):  # it names someone or something that has gone since
            found += calendars.entries(name, self._presenter.calendars(instance, schedule)[0])
        if isinstance(schedule, str | PathLike):
            path = Path(schedule).expanduser()
            beside = calendars.last_entries(path.parent, name)
            # Beside a file of another name, they may be of another month.
            found += beside if path.name in NAMES else calendars.during(found, beside)
        return found


def _warn_on(figure: Any, result: Result) -> None:
    """A picture may be pinned up by itself, so it says if its plan is not fit to use as it is."""
    if result.violations or result.unmet:
        warning = "BREAKS RULES" if result.violations else "NOT COMPLETE"
        figure.text(0, 1, f"{warning}: see the report", va="bottom", color="#b34700", weight="bold")


def _summary(about: dict[str, str], result: Result) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        **about,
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
        "violations": [str(violation) for violation in result.violations],
        "notes": result.notes,
        "versions": versions(),
    }
