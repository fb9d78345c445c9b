"""The files of the second International Nurse Rostering Competition, as a ward's own tables.

See Ceschia, Dang, De Causmaecker, Haspeslagh and Schaerf (2015). A folder has ``scenario.txt``,
``history.txt``, and a file for each week, from ``week-0.txt``. All weeks are known at once.

Its days have numbers and start on a Monday. Its shifts have no times, so they are given invented
ones, and no rule depends on those.
"""

import os
import re
from collections.abc import Collection, Iterable, Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from edsched.core.clock import WEEKDAYS
from edsched.core.errors import InputError
from edsched.core.reading.formats.text_files import read_text
from edsched.core.wording import suggestion
from edsched.rostering.tables import columns
from edsched.rostering.tables.columns import IN_A_ROW, IN_ALL, OFF, WEEKENDS_IN_ALL
from edsched.rostering.tables.instance import Ward
from edsched.rostering.tables.rows import Worked

_WEEKDAYS = [name[:3] for name in WEEKDAYS]
_HOURS = {"Early": ("06:00", "14:00"), "Late": ("14:00", "22:00"), "Night": ("22:00", "06:00")}
_OTHER_HOURS = ("09:00", "17:00")
_LONGEST_RUN = 365  # in a history
_SETTINGS = {
    "first_day": columns.DAY_0,
    "day_numbers": "yes",
    "max_week_hours": 168,
    "min_rest_hours": 0,
    "fairness_weight": 0,
    "under_cost": 30,
    "over_cost": 0,
}
_SHIFT_RUN_COST, _RUN_COST, _REQUEST_COST, _TOTAL_COST, _WEEKEND_COST = 15, 30, 10, 20, 30

Record = dict[str, Any]  # a row of a table


class _Line(NamedTuple):
    """The words and numbers on a line, without brackets and commas."""

    where: str
    fields: list[str]

    def mistake(self, problem: str) -> InputError:
        return InputError(f"{self.where}: {problem}")

    def text(self, place: int, what: str) -> str:
        if place >= len(self.fields):
            raise self.mistake(f"the line ends before {what}.")
        return self.fields[place]

    def name(self, place: int, what: str, known: Collection[str]) -> str:
        text = self.text(place, what)
        if text not in known:
            raise self.mistake(f'"{text}" is not {what}.{suggestion(text, known)}')
        return text

    def number(self, place: int, most: int = 10_000) -> int:
        text = self.text(place, "all its numbers")
        if not (re.fullmatch("[0-9]{1,9}", text) and int(text) <= most):
            raise self.mistake(f'"{text}" is not a whole number from 0 to {most:,}.')
        return int(text)

    def limits(self, place: int) -> tuple[int, int]:
        least, most = self.number(place), self.number(place + 1)
        if least > most:
            raise self.mistake(f"in ({least},{most}), the first number is more than the second.")
        return least, most

    def names(self, place: int, what: str, known: Collection[str]) -> list[str]:
        """Read a count, and then that many names."""
        names = [self.name(at, what, known) for at in range(place + 1, len(self.fields))]
        if self.number(place) != len(names):
            raise self.mistake(f"it announces {self.number(place)} names, and has {len(names)}.")
        return names


def _sections(path: Path, *titles: str) -> list[list[_Line]]:
    """Split a file at these titles. Each section begins with its title's own line."""
    if not path.is_file():
        raise InputError(f"{path.parent.name}: {path.name} is missing.")
    sections: list[list[_Line]] = []
    for number, text in enumerate(read_text(path)[0].splitlines(), 1):
        line = _Line(f"{path.name}, line {number}", re.sub("[(),=]", " ", text).split())
        if line.fields and len(sections) < len(titles) and line.fields[0] == titles[len(sections)]:
            sections.append([line])
        elif line.fields and not sections:
            raise line.mistake(f"expected {titles[0]}.")
        elif line.fields:
            sections[-1].append(line)
    if len(sections) < len(titles):
        raise InputError(f"{path.name}: the file ends with no {titles[len(sections)]}.")
    return sections


def _body(section: list[_Line]) -> list[_Line]:
    """Return the lines below a title. If that says how many there are, it must be right."""
    title, *lines = section
    if title.fields[1:] and title.number(1, 100_000) != len(lines):
        raise title.mistake(f"it announces {title.fields[1]} lines, and {len(lines)} follow.")
    return lines


def _by_name(section: list[_Line]) -> dict[str, _Line]:
    found: dict[str, _Line] = {}
    for line in _body(section):
        first = found.setdefault(line.fields[0], line)
        if first is not line:
            raise line.mistake(f"{line.fields[0]} is already in {first.where}.")
    return found


def _folder_with(source: object, name: str) -> Path | None:
    """Return the folder, if the source is one that has this file, or is that file."""
    if not isinstance(source, str | os.PathLike):
        return None
    path = Path(source).expanduser()
    folder = path.parent if path.name == name else path
    return folder if (folder / name).is_file() else None


def _day(week: int, weekday: str) -> date:
    return columns.DAY_0 + timedelta(7 * week + _WEEKDAYS.index(weekday))


class _Scenario:
    """What holds in every week. Each public method gives the rows of one table."""

    def __init__(self, folder: Path) -> None:
        titles = "SCENARIO WEEKS SKILLS SHIFT_TYPES FORBIDDEN_SHIFT_TYPES_SUCCESSIONS CONTRACTS"
        name, weeks, *lists = _sections(folder / "scenario.txt", *titles.split(), "NURSES")
        self.name, self.weeks = name[0].text(1, "the name"), weeks[0].number(1, 520)
        self.skills, self.types, self.barred, self.contracts, self.staff = map(_by_name, lists)

    def nurses(self) -> Iterator[Record]:
        """A nurse's contract is among their skills, so that a rule can name those who have it."""
        for nurse, line in self.staff.items():
            contract = line.name(1, "a contract", self.contracts)
            skills = line.names(2, "a skill", self.skills)
            yield {"nurse": nurse, "skills": "|".join([*skills, contract])}

    def shifts(self) -> Iterator[Record]:
        barred = {
            line.name(0, "a shift type", self.types): line.names(1, "a shift type", self.types)
            for line in self.barred.values()
        }
        for shift in self.types:
            start, end = _HOURS.get(shift, _OTHER_HOURS)
            allowed = [other for other in (*self.types, OFF) if other not in barred.get(shift, ())]
            followed_by = "|".join(allowed) if barred.get(shift) else ""
            yield {"shift": shift, "start": start, "end": end, "followed_by": followed_by}

    def rules(self) -> Iterator[Record]:
        def rule(name: str, count: str, limits: tuple[Any, Any], cost: int, **more: str) -> Record:
            least, most = limits
            return {"rule": name, **more, "count": count, "min": least, "max": most, "cost": cost}

        for shift, line in self.types.items():
            yield rule("Runs of a shift", IN_A_ROW, line.limits(1), _SHIFT_RUN_COST, shifts=shift)
        for who, line in self.contracts.items():
            if not any(who in nurse.fields[1:2] for nurse in self.staff.values()):
                continue
            yield rule("Shifts in all", IN_ALL, line.limits(1), _TOTAL_COST, who=who)
            yield rule("Runs of work", IN_A_ROW, line.limits(3), _RUN_COST, who=who)
            yield rule("Runs of days off", IN_A_ROW, line.limits(5), _RUN_COST, who=who, shifts=OFF)
            yield rule("Weekends", WEEKENDS_IN_ALL, ("", line.number(7)), _WEEKEND_COST, who=who)
            if line.number(8, most=1):
                whole = rule("Whole weekends", IN_A_ROW, (2, ""), _WEEKEND_COST, who=who)
                yield whole | {"days": "Sat|Sun"}

    def demand(self, week: int, section: list[_Line]) -> Iterator[Record]:
        for line in _body(section):
            shift, skill = (
                line.name(0, "a shift type", self.types),
                line.name(1, "a skill", self.skills),
            )
            for number, weekday in enumerate(_WEEKDAYS):
                minimum, optimal = line.limits(2 + 2 * number)
                place = {"day": _day(week, weekday), "shift": shift, "skill": skill}
                yield place | {"required": optimal, "minimum": minimum}

    def wishes(self, week: int, section: list[_Line]) -> Iterator[Record]:
        for line in _body(section):
            shift = line.name(1, "a shift type", [*self.types, "Any"])
            yield {
                "nurse": line.name(0, "a nurse", self.staff),
                "day": _day(week, line.name(2, "a weekday", _WEEKDAYS)),
                "shift": OFF if shift == "Any" else shift,
                "wish": "for" if shift == "Any" else "against",
                "weight": _REQUEST_COST,
            }

    def history(self, section: list[_Line]) -> Iterator[Record]:
        for line in _by_name(section).values():
            nurse = line.name(0, "a nurse", self.staff)
            for back, shift in enumerate(self._last_days(line), 1):
                yield {"nurse": nurse, "day": columns.DAY_0 - timedelta(back), "shift": shift}

    def _last_days(self, line: _Line) -> list[str]:
        """The file gives only the lengths of the open runs. Invent days that have those, from the
        last day backwards, with one more to show where the run began."""
        if line.number(1) or line.number(2):
            raise line.mistake("the two totals must be 0, since all weeks are planned at once.")
        last = line.name(3, "a shift type", [*self.types, "None"])
        same, on, off = (line.number(place, _LONGEST_RUN) for place in (4, 5, 6))
        another = next((shift for shift in self.types if shift != last), last)
        if last == "None":
            return [OFF] * off + [another] if off else []
        if not 0 < same <= on:
            raise line.mistake(f"a run of {same} of {last} cannot end a run of {on} days of work.")
        return [last] * same + [another] * (on - same) + [OFF]


def tables_in(source: object) -> dict[str, pd.DataFrame] | None:
    """Translate a folder of the competition's files. Return None for any other source."""
    folder = _folder_with(source, "scenario.txt")
    if folder is None or (not any(folder.glob("week-*.txt")) and any(folder.glob("*.csv"))):
        return None
    scenario = _Scenario(folder)
    _, history = _sections(folder / "history.txt", "HISTORY", "NURSE_HISTORY")
    settings = _SETTINGS | {"days": 7 * scenario.weeks, "inrc_scenario": scenario.name}
    rows: dict[str, list[Record]] = {
        "nurses": list(scenario.nurses()),
        "shifts": list(scenario.shifts()),
        "rules": list(scenario.rules()),
        "history": list(scenario.history(history)),
        "settings": [{"setting": name, "value": value} for name, value in settings.items()],
        "demand": [],
        "wishes": [],
    }
    for week in range(scenario.weeks):
        titles = ("WEEK_DATA", "REQUIREMENTS", "SHIFT_OFF_REQUESTS")
        _, needs, requests = _sections(folder / f"week-{week}.txt", *titles)
        rows["demand"] += scenario.demand(week, needs)
        rows["wishes"] += scenario.wishes(week, requests)
    return {name: pd.DataFrame(own, dtype=object) for name, own in rows.items() if own}


def solution_in(ward: Ward, source: object) -> list[Worked] | None:
    """Read a folder that has ``sol-week0.txt`` onwards, unless it also has ``schedule.csv``."""
    folder = _folder_with(source, "sol-week0.txt")
    if folder is None or _folder_with(source, "schedule.csv"):
        return None
    worked = []
    for week in range(_weeks(ward)):
        _, lines = _sections(folder / f"sol-week{week}.txt", "SOLUTION", "ASSIGNMENTS")
        for line in _body(lines):
            nurse = line.name(0, "a nurse", ward.contracts)
            day = ward.first_day + timedelta(
                7 * week + _WEEKDAYS.index(line.name(1, "a weekday", _WEEKDAYS))
            )
            shift = line.name(2, "a shift type", ward.shift_named)
            worked.append(Worked(nurse, day, shift, line.name(3, "a skill", ward.skills_asked)))
    return worked


def solution_files(ward: Ward, worked: Iterable[Worked]) -> dict[str, str]:
    """Write a roster as the competition's file for each week."""
    by_week: dict[int, list[str]] = {week: [] for week in range(_weeks(ward))}
    for nurse, day, shift, skill in worked:
        week = (day - ward.first_day).days // 7
        if week in by_week:
            by_week[week].append(f"{nurse} {_WEEKDAYS[day.weekday()]} {shift} {skill}\n")
    files = {}
    for week, lines in by_week.items():
        head = f"SOLUTION\n{week} {ward.inrc_scenario}\n\nASSIGNMENTS = {len(lines)}\n"
        files[f"sol-week{week}.txt"] = head + "".join(lines)
    return files


def _weeks(ward: Ward) -> int:
    return (ward.days + 6) // 7
