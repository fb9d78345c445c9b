"""Reading a ward from its tables.

The core's Reader parses each cell. This file looks up the names that one table takes from another,
checks what no single cell can show, and builds the `Ward`. All mistakes are raised together.
"""

import re
from dataclasses import replace
from datetime import date, timedelta
from fractions import Fraction
from typing import Any

from edsched.core import bundled, clock
from edsched.core.reading import cells
from edsched.core.reading.names import Names, names_in, spell_alike
from edsched.core.reading.reader import Reader, Row
from edsched.core.reading.schema import Dated
from edsched.core.reading.sources import FilePath, Source, open_sheets
from edsched.core.wording import listed
from edsched.core.writing.instance_files import write_instance
from edsched.rostering.tables import curtois_qu, grid, inrc
from edsched.rostering.tables.columns import (
    LEAVE_WORDS,
    MOST_DAYS,
    OFF,
    SETTINGS,
    SICK,
    SICK_WORDS,
    TABLES,
)
from edsched.rostering.tables.days import Days
from edsched.rostering.tables.instance import MOST_PAIRINGS, Ward, duties_of, kinds_of
from edsched.rostering.tables.notes import notes_on
from edsched.rostering.tables.read_demand import read_demand
from edsched.rostering.tables.read_rules import read_rules, singular
from edsched.rostering.tables.rows import (
    CONTRACT,
    Contract,
    Nurse,
    Post,
    Request,
    Shift,
    Wish,
    Worked,
)

_HEADING = re.compile(r"(?i)\b(staff|nurses|team|band|grade|seniors|juniors|rns|hcas)\b|^sum$")
_MOST_DAYS_OF_HISTORY = 731
_DAYS_WITHOUT_A_MONTH = 31  # a history's bare day numbers lie within so many days before the first


def read(source: Source) -> Ward:
    """Read a ward from its tables.

    Parameters
    ----------
    source : path or dict of str to pandas.DataFrame
        A folder of CSV files, a workbook, DataFrames by name, a text file in the format of
        Curtois and Qu (2014), or a folder in that of INRC-II.

    Returns
    -------
    Ward
        The ward, with ``notes`` on anything that was assumed or passed over.

    Raises
    ------
    InputError
        With every mistake found, each by table, row and column.

    Examples
    --------
    >>> from edsched import rostering
    >>> tables = rostering.example("problem-1").tables()
    >>> tables["nurses"] = tables["nurses"].head(8)
    >>> len(rostering.read(tables).nurses)
    8
    """
    if translated := inrc.tables_in(source):
        return replace(read(translated), notes=())
    path = curtois_qu.path_of(source)
    if path:
        return curtois_qu.read(path)
    reader = Reader(open_sheets(source))
    reader.load(TABLES)
    settings = reader.settings(SETTINGS)
    settings["days"] = _length(reader, settings)
    settings.pop("last_day", None)
    tables = _Tables(reader, settings.get("first_day"), settings["days"])
    parts: dict[str, Any] = {"nurses": tables.nurses()}
    parts["shifts"] = tables.shifts()
    parts["demand"] = read_demand(
        reader, tables.rows["demand"], parts["nurses"], tables.shift_or_kind, tables.kinds
    )
    names = (tables.nurse_names, tables.shift_or_kind)
    parts["rules"] = read_rules(reader, tables.rows["rules"], parts["nurses"], *names)
    parts["requests"] = tables.requests()
    parts["wishes"] = tables.wishes()
    parts["history"] = tables.history(settings.get("first_day"))
    row = reader.setting_rows.get("max_shifts")
    if row and "max_shifts" in settings:
        settings["max_shifts"] = tables.caps(row, settings["max_shifts"])
    reader.finish()
    for_all = Contract(**{rule: settings.pop(rule) for rule in CONTRACT})
    ward = Ward(for_all=for_all, **parts, **settings)
    return replace(ward, notes=(*reader.notes, *notes_on(ward, tables.rows)))


def _length(reader: Reader, settings: dict[str, Any]) -> int:
    """Take the length from ``days`` or ``last_day``. After a mistake it is 1, to read on."""
    first, last, days = (settings.get(name) for name in ("first_day", "last_day", "days"))
    if not (first and last):
        are_read = "days" in settings and "last_day" in settings  # one with a mistake is not there
        if are_read and not (days or last):
            reader.missing_setting("days")
        return days or 1
    between = (last - first).days + 1
    row = reader.setting_rows["last_day"]
    if not 1 <= between <= MOST_DAYS:
        reader.mistake(row, "last_day", f"{last} is not in the ten years from {first}.")
        return 1
    if days and days != between:
        problem = f"it gives {between} days, and days is {days}. Give only one."
        reader.mistake(row, "last_day", problem)
    return between


def _day_by_day(rows: list[Row]) -> list[Row]:
    """Split a row for several days, such as Mon-Fri, into a row for each."""
    return [replace(row, values=row.values | {"day": day}) for row in rows for day in row["day"]]


class _Tables:
    """The rows of a ward's tables. Each public method turns one table into the ward's objects."""

    def __init__(self, reader: Reader, first_day: date | None, days: int) -> None:
        self.reader, self.first_day, self.days = reader, first_day or date.today(), days
        self.rows = {name: reader.rows(name) for name in ("nurses", "shifts")}
        self.skills: dict[str, str] = {}  # each in its first spelling
        self._learn_names()
        self._read_tables_with_days()
        self._read_codes()
        for name in ("requests", "wishes"):  # a row with one mistake may also have a wrong name
            self.nurse_names.cited_in(name, "nurse")
            for row in reader.set_aside(name):
                if row.values.get("shift"):
                    self._choice(row, self.requested)
        self.shift_or_kind.cited_in("demand", "shift")

    def _learn_names(self) -> None:
        """Gather the names of nurses, shifts and kinds, which the other tables refer to."""
        reader = self.reader
        spell_alike(reader, self.rows["nurses"], "nurse")
        self.nurse_names = names_in(reader, "nurses", self.rows["nurses"], "nurse")
        self.shift_names = names_in(reader, "shifts", self.rows["shifts"], "shift")
        self.timed = self._times_and_kinds()
        self.kinds = kinds_of(self.timed)
        skills = {skill: None for row in self.rows["nurses"] for skill in row["skills"]}
        self.posts = grid.posts_by_label((shift.name for shift in self.timed), [*skills])
        doubts = [k for row in reader.set_aside("shifts") for k in row.values.get("kinds", ())]
        self.shift_or_kind = self.shift_names.including(self.kinds, doubts)
        self.shift_or_off = self.shift_or_kind.including([OFF]).cited_in("shifts", "followed_by")
        self.leave = next((word for word in LEAVE_WORDS if word not in self.shift_or_kind), OFF)
        words = [self.leave] if SICK in self.shift_or_kind else [self.leave, SICK]
        also = f"{reader.label('shifts')}, and is not {OFF}, {' or '.join(words)}"
        self.requested = self.shift_or_off.including(words, label=also)

    def _read_tables_with_days(self) -> None:
        """Read the other tables. Demand, requests and the history may each be a list or a grid."""
        reader, rows = self.reader, self.rows
        days = Days(self.first_day, self.days, weekly=True)
        past = Days(self.first_day - timedelta(_DAYS_WITHOUT_A_MONTH), _DAYS_WITHOUT_A_MONTH)
        several = Dated(days.several)
        until = Dated(Days(self.first_day, self.days).parse, is_open_end=True)
        codes = self.requested.including(grid.DAY_OFF_CODES)
        layout = grid.shifts_by_days(self.shift_or_kind, days)
        rows["demand"] = _day_by_day(reader.rows("demand", layout, day=several))
        rows["wishes"] = _day_by_day(reader.rows("wishes", day=several))
        rows["rules"] = reader.rows("rules", days=several)
        layout = grid.nurses_by_days(self.nurse_names, codes, grid.day_axis(days))
        rows["requests"] = _day_by_day(reader.rows("requests", layout, day=several, until=until))
        codes = codes.including(self.posts)
        layout = grid.of_a_roster(
            self.nurse_names, self.nurse_names, codes, grid.day_axis(past), blank=OFF
        )
        rows["history"] = reader.rows("history", layout, day=Dated(past.parse))

    def _read_codes(self) -> None:
        """Put our words in place of the usual codes, such as AL for leave and RD for a day off."""
        shifts = self.shift_or_kind
        for table, taken, codes, meaning in (
            ("history", shifts, grid.AWAY_CODES, self.leave),
            ("requests", shifts, LEAVE_WORDS, self.leave),
            ("requests", shifts, () if SICK in shifts else SICK_WORDS, SICK),
            ("history", shifts.including([self.leave]), grid.DAY_OFF_CODES, OFF),
            ("requests", shifts.including([self.leave]), grid.OFF_CODES, OFF),
            ("wishes", shifts, grid.OFF_CODES, OFF),
        ):
            grid.read_codes(self.reader, self.rows[table], taken, codes, meaning)

    def _skills(self, row: Row) -> tuple[str, ...]:
        spelt = (self.skills.setdefault(cells.plain(skill), skill) for skill in row["skills"])
        return tuple(dict.fromkeys(spelt))

    def caps(self, row: Row, caps: tuple[tuple[str, int], ...]) -> tuple[tuple[str, int], ...]:
        return tuple((self.shift_or_kind.find(row, "max_shifts", s) or "", n) for s, n in caps)

    def _question_blank_rates(self) -> None:
        """Among rows that have one, a row without a rate may be a heading, and not a nurse."""
        blank = [row for row in self.rows["nurses"] if row["rate"] is None]
        if len(blank) in (0, len(self.rows["nurses"])):
            return
        for row in blank:
            if _HEADING.search(row["nurse"]):
                problem = f'the cell is blank, and "{row["nurse"]}" may be nobody.'
                self.reader.mistake(row, "rate", f"{problem} Delete the row, or give 1.")
        names = listed([row["nurse"] for row in blank], 30)
        self.reader.notes.append(f"{blank[0].table}: full time, as rate is blank: {names}.")

    def nurses(self) -> tuple[Nurse, ...]:
        rates = [row["rate"] or Fraction(1) for row in self.rows["nurses"]]
        self._question_blank_rates()
        if len(rates) > 2 and 1 < rates[-1] == sum(rates[:-1]):
            problem = "it is the sum of those above. Delete a total, or move a nurse further up."
            self.reader.mistake(self.rows["nurses"][-1], "rate", problem)
        nurses = []
        for row, rate in zip(self.rows["nurses"], rates, strict=True):
            own = {rule: row[rule] for rule in CONTRACT}
            own["max_shifts"] = self.caps(row, row["max_shifts"])
            nurses.append(
                Nurse(row["nurse"], rate, self._skills(row), Contract(**own), row["hours_owed"])
            )
        return tuple(nurses)

    def _times_and_kinds(self) -> list[Shift]:
        """Make the shifts, as yet without ``followed_by``, since that may name their kinds."""
        shifts = []
        spelling: dict[str, str] = {}
        for row in self.rows["shifts"]:
            start, end = row["start"], row["end"]
            unpaid, paid = row["break_minutes"], row["paid_hours"]
            while end <= start:
                end += clock.DAY
            if start > clock.DAY:
                self.reader.mistake(row, "start", "expected a time from 00:00 to 24:00.")
            elif end - start > clock.DAY:
                self.reader.mistake(row, "end", "the shift would last more than 24 hours.")
            elif unpaid and unpaid >= end - start:
                self.reader.mistake(row, "break_minutes", "the break would fill the whole shift.")
            elif unpaid and paid is not None and round(60 * paid) != end - start - unpaid:
                left = clock.format_length(end - start - unpaid)
                self.reader.mistake(row, "paid_hours", f"the break leaves {left}. Give only one.")
            kinds = dict.fromkeys(spelling.setdefault(cells.plain(k), k) for k in row["kinds"])
            for kind in kinds.keys() & {r["shift"] for r in self.rows["shifts"] if r is not row}:
                self.reader.mistake(row, "kinds", f'"{kind}" is the name of another shift.')
            own = (self._skills(row), (*kinds,), unpaid, paid, bool(row["on_call"]))
            shifts.append(Shift(row["shift"], start, end, (), *own))
        if len(duties_of(shifts)) > 1 + len(shifts) + MOST_PAIRINGS:
            problem = f"shifts could share a date in over {MOST_PAIRINGS} ways, which is the limit."
            last_on_call = [row for row in self.rows["shifts"] if row["on_call"]][-1]
            self.reader.mistake(last_on_call, "on_call", problem)
        return shifts

    def shifts(self) -> tuple[Shift, ...]:
        found = []
        for row, shift in zip(self.rows["shifts"], self.timed, strict=True):
            after: list[str] = []
            for text in row["followed_by"]:
                name = self.shift_or_off.find(row, "followed_by", text) or ""
                after += self.kinds.get(name, [name])
            found.append(replace(shift, followed_by=tuple(dict.fromkeys(after))))
        return tuple(found)

    def _choice(self, row: Row, whole: Names) -> tuple[str, bool]:
        """Read a cell such as ``leave``, ``L|off`` or ``not E``. Return the names, and whether the
        cell is against them. Some words of ``whole``, such as leave, can only stand alone."""
        text, nots = re.subn(r"^not? (?=\w)", "", row["shift"], flags=re.IGNORECASE)
        parts = re.split(r" ?\| ?| n?or ", text)
        if row["shift"] in whole or (len(parts) == 1 and not nots):
            return whole.find(row, "shift") or "", False
        parts = [singular(part, whole) for part in parts if part]
        names = (self.shift_or_off.find(row, "shift", part) or "" for part in parts)
        return "|".join(dict.fromkeys(names)), bool(nots)

    def requests(self) -> tuple[Request, ...]:
        """A row with ``until`` is a request for each day up to that one."""
        found = []
        for row in self.rows["requests"]:
            nurse, first = self.nurse_names.find(row, "nurse") or "", row["day"]
            shift, is_against = self._choice(row, self.requested)
            one = Request(nurse, first, shift, is_against=is_against)
            if shift in (SICK, self.leave) and shift not in self.shift_or_off:
                one = Request(nurse, first, OFF, is_sick=shift == SICK, is_leave=shift != SICK)
            if row["until"] is None:
                found.append(one)
            elif isinstance(first, date) and first <= row["until"]:
                found += [replace(one, day=day) for day in self._days_between(first, row["until"])]
            else:
                self.reader.mistake(row, "until", "it needs a date in day, on or before it.")
        return tuple(found)

    def _days_between(self, first: date, last: date) -> list[date]:
        """A span with an open end, such as 2099-12-31, is cut to the years around the roster."""
        if (last - first).days > MOST_DAYS:
            first = max(first, self.first_day - timedelta(_MOST_DAYS_OF_HISTORY))
            last = min(last, self.first_day + timedelta(self.days + 365))
        return [first + timedelta(n) for n in range((last - first).days + 1)]

    def wishes(self) -> tuple[Wish, ...]:
        found = []
        for row in self.rows["wishes"]:
            nurse = self.nurse_names.find(row, "nurse") or ""
            shift, is_against = self._choice(row, self.shift_or_off)
            if is_against and row["wish"] != "for":
                self.reader.mistake(row, "wish", 'against "not" could mean either. Give only one.')
            is_for = row["wish"] == "for" and not is_against
            found.append(Wish(nurse, row["day"], shift, is_for, row["weight"]))
        return tuple(found)

    def history(self, first_day: date | None) -> tuple[Worked, ...]:
        """Last period's roster may be pasted in whole, with nurses who have left."""
        rows = self.nurse_names.without_leavers(self.rows["history"], "nurse")
        rows = [r for r in rows if r["shift"] != OFF or not first_day or r["day"] < first_day]
        names, found = self.shift_names.including([OFF, self.leave, *self.posts]), []
        earlier: dict[tuple[str, date], tuple[Row, list[str]]] = {}
        duties = [sorted(duty) for duty in duties_of(self.timed)]
        for row in rows:
            nurse = self.nurse_names.find(row, "nurse") or ""
            own = [names.find(row, "shift", name) or "" for name in cells.names(row["shift"])]
            posts = [self.posts.get(name, Post(name, row["skill"])) for name in own]
            found += [Worked(nurse, row["day"], *post) for post in posts]
            first, both = earlier.setdefault((nurse, row["day"]), (row, []))
            both += [post.shift for post in posts]
            if len(both) > 1 and all(both) and sorted(both) not in duties:
                if first is row:
                    self.reader.mistake(row, "shift", "these shifts cannot share a date.")
                else:
                    self.reader.mistake(row, "day", f'"{row["day"]}" repeats row {first.number}.')
            if first_day and not 0 < (first_day - row["day"]).days <= _MOST_DAYS_OF_HISTORY:
                problem = f"{row['day']} is not in the two years before {first_day}."
                self.reader.mistake(row, "day", problem)
        return tuple(found)


def example(name: str = "problem-1") -> Ward:
    """One of the wards that come with the package.

    Parameters
    ----------
    name : str
        The paper's wards are ``problem-1`` to ``problem-4``. The others are invented:
        ``surgical-ward``, which is the one to copy, ``medical-ward``, ``ruled-20``, ``ruled-40``,
        ``ward-40x28`` and ``understaffed``.

    Returns
    -------
    Ward
        The ward, as `read` gives it.

    Raises
    ------
    InputError
        If no example has that name.

    Examples
    --------
    >>> from edsched import rostering
    >>> ward = rostering.example("surgical-ward")
    >>> len(ward.nurses), ward.days
    (20, 28)
    """
    return read(bundled.example_folder("rostering", name))


def write(ward: Ward, destination: FilePath) -> None:
    """Save a ward as tables that `read` takes.

    Parameters
    ----------
    ward : Ward
        The ward to save.
    destination : path
        A workbook if the name ends in .xlsx, and otherwise a folder of CSV files.

    Raises
    ------
    InputError
        If a file is already there, or cannot be written.

    Examples
    --------
    >>> from edsched import rostering
    >>> ward = rostering.example("problem-1")
    >>> rostering.write(ward, "my-ward")
    >>> rostering.read("my-ward") == ward
    True
    """
    write_instance(ward.tables(), TABLES, SETTINGS, destination)
