"""Tables in; a frozen, validated ward out."""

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
from edsched.rostering.tables import curtois_qu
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
from edsched.rostering.tables.grid import (
    AWAY_CODES,
    DAY_OFF_CODES,
    OFF_CODES,
    day_axis,
    nurses_by_days,
    read_codes,
    shifts_by_days,
)
from edsched.rostering.tables.instance import MOST_PAIRINGS, Ward, duties_of, kinds_of
from edsched.rostering.tables.notes import notes_on
from edsched.rostering.tables.read_rules import read_rules, singular
from edsched.rostering.tables.rows import (
    CONTRACT,
    Contract,
    Demand,
    Nurse,
    Request,
    Shift,
    When,
    Wish,
    Worked,
    when_text,
)

_HEADING = re.compile(r"(?i)\b(staff|nurses|team|band|grade|seniors|juniors|rns|hcas)\b|^sum$")
_MOST_DAYS_OF_HISTORY, _LONGEST_REQUEST = 731, 3_660
_DAYS_WITHOUT_A_MONTH = 31  # before the first, among which a history's bare numbers are looked for


def read(source: Source) -> Ward:
    """Read a ward from its tables.

    Parameters
    ----------
    source : path or dict of str to pandas.DataFrame
        A folder of CSV files, a workbook, DataFrames by name, or a text file in the format of
        Curtois and Qu (2014).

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
    if (path := curtois_qu.path_of(source)) is not None:
        return curtois_qu.read(path)
    reader = Reader(open_sheets(source))
    reader.load(TABLES)
    settings = reader.settings(SETTINGS)
    settings["days"] = _length(reader, settings)
    settings.pop("last_day", None)
    tables = _Tables(reader, settings.get("first_day"), settings["days"])
    nurses, shifts, demand = tables.nurses(), tables.shifts(), tables.demand()
    rules = read_rules(
        reader, tables.rows["rules"], tables.nurse_names, nurses, tables.shift_or_kind
    )
    requests, wishes = tables.requests(), tables.wishes()
    history = tables.history(settings.get("first_day"))
    row = reader.setting_rows.get("max_shifts")
    if row and "max_shifts" in settings:
        settings["max_shifts"] = tables.caps(row, settings["max_shifts"])
    reader.finish()
    ward = Ward(
        nurses=nurses,
        shifts=shifts,
        demand=demand,
        requests=requests,
        wishes=wishes,
        history=history,
        rules=rules,
        for_all=Contract(**{rule: settings.pop(rule) for rule in CONTRACT}),
        **settings,
    )
    return replace(ward, notes=(*reader.notes, *notes_on(ward, tables.rows)))


def _length(reader: Reader, settings: dict[str, Any]) -> int:
    """From ``days`` or ``last_day``. It is 1 after a mistake, so that reading can go on."""
    first, last, days = (settings.get(name) for name in ("first_day", "last_day", "days"))
    if not (first and last):
        if settings.get("days", 1) is None and settings.get("last_day", 1) is None:
            reader.missing_setting("days")
        return days or 1
    between, row = (last - first).days + 1, reader.setting_rows["last_day"]
    if not 1 <= between <= MOST_DAYS:
        reader.mistake(row, "last_day", f"{last} is not in the ten years from {first}.")
        return 1
    if days and days != between:
        reader.mistake(
            row, "last_day", f"it gives {between} days, and days is {days}. Give only one."
        )
    return between


def _day_by_day(rows: list[Row]) -> list[Row]:
    return [replace(row, values=row.values | {"day": day}) for row in rows for day in row["day"]]


class _Tables:
    """The rows of a ward's tables, joined up by their names."""

    def __init__(self, reader: Reader, first_day: date | None, days: int) -> None:
        self.reader, self.first_day, self.days = reader, first_day or date.today(), days
        self.rows = {name: reader.rows(name) for name in ("nurses", "shifts")}
        spell_alike(reader, self.rows["nurses"], "nurse")
        self.nurse_names = names_in(reader, "nurses", self.rows["nurses"], "nurse")
        self.shift_names = names_in(reader, "shifts", self.rows["shifts"], "shift")
        self.skills: dict[str, str] = {}  # each in its first spelling
        self.timed = self._times_and_kinds()
        self.kinds = kinds_of(self.timed)
        doubts = [k for row in reader.set_aside("shifts") for k in row.values.get("kinds", ())]
        self.shift_or_kind = self.shift_names.including(self.kinds, doubts)
        self.shift_or_off = self.shift_or_kind.including([OFF]).cited_in("shifts", "followed_by")
        self.leave = next((word for word in LEAVE_WORDS if word not in self.shift_or_kind), OFF)
        words = [self.leave] if SICK in self.shift_or_kind else [self.leave, SICK]
        also = f"{reader.label('shifts')}, and is not {OFF}, {' or '.join(words)}"
        self.requested = self.shift_or_off.including(words, label=also)
        first, codes = self.first_day, self.requested.including(DAY_OFF_CODES)
        ours, dates = Days(first, days, weekly=True), Days(first, days)
        past = Days(first - timedelta(_DAYS_WITHOUT_A_MONTH), _DAYS_WITHOUT_A_MONTH)
        grid = shifts_by_days(self.shift_or_kind, ours)
        self.rows["demand"] = _day_by_day(reader.rows("demand", grid, day=Dated(ours.several)))
        self.rows["wishes"] = _day_by_day(reader.rows("wishes", day=Dated(ours.several)))
        self.rows["rules"] = reader.rows("rules", days=Dated(ours.several))
        grid = nurses_by_days(self.nurse_names, codes, day_axis(ours))
        self.rows["requests"] = _day_by_day(
            reader.rows(
                "requests",
                grid,
                day=Dated(ours.several),
                until=Dated(dates.parse, is_open_end=True),
            )
        )
        grid = nurses_by_days(self.nurse_names, codes, day_axis(past), blank=OFF)
        self.rows["history"] = reader.rows("history", grid, day=Dated(past.parse))
        shifts = self.shift_or_kind
        read_codes(reader, self.rows["history"], shifts, AWAY_CODES, self.leave)
        read_codes(reader, self.rows["requests"], shifts, LEAVE_WORDS, self.leave)
        if SICK not in shifts:
            read_codes(reader, self.rows["requests"], shifts, SICK_WORDS, SICK)
        for name, usual in (("history", DAY_OFF_CODES), ("requests", OFF_CODES)):
            read_codes(reader, self.rows[name], shifts.including([self.leave]), usual)
        read_codes(reader, self.rows["wishes"], self.shift_or_kind, OFF_CODES)
        for name in ("requests", "wishes"):
            self.nurse_names.cited_in(name, "nurse")
        self.shift_or_kind.cited_in("demand", "shift")
        for name in ("requests", "wishes"):
            for row in (row for row in reader.set_aside(name) if row.values.get("shift")):
                self._choice(row, self.requested)

    def _skills(self, row: Row) -> tuple[str, ...]:
        return tuple(
            dict.fromkeys(self.skills.setdefault(cells.plain(s), s) for s in row["skills"])
        )

    def caps(self, row: Row, caps: tuple[tuple[str, int], ...]) -> tuple[tuple[str, int], ...]:
        return tuple((self.shift_or_kind.find(row, "max_shifts", s) or "", n) for s, n in caps)

    def _question_blank_rates(self) -> None:
        """Among rows that have one, a row without a rate may be a heading, and not a nurse."""
        blank = [row for row in self.rows["nurses"] if row["rate"] is None]
        if len(blank) in (0, len(self.rows["nurses"])):
            return
        for row in (row for row in blank if _HEADING.search(row["nurse"])):
            problem = (
                f'the cell is blank, and "{row["nurse"]}" may be nobody. Delete the row, or give 1.'
            )
            self.reader.mistake(row, "rate", problem)
        names = listed([row["nurse"] for row in blank], 30)
        self.reader.notes.append(f"{blank[0].table}: full time, as rate is blank: {names}.")

    def nurses(self) -> tuple[Nurse, ...]:
        rates = [row["rate"] or Fraction(1) for row in self.rows["nurses"]]
        self._question_blank_rates()
        if len(rates) > 2 and 1 < rates[-1] == sum(rates[:-1]):
            problem = "it is the sum of those above. Delete a total, or move a nurse further up."
            self.reader.mistake(self.rows["nurses"][-1], "rate", problem)
        return tuple(
            Nurse(
                row["nurse"],
                rate,
                self._skills(row),
                replace(
                    Contract(**{rule: row[rule] for rule in CONTRACT}),
                    max_shifts=self.caps(row, row["max_shifts"]),
                ),
            )
            for row, rate in zip(self.rows["nurses"], rates, strict=True)
        )

    def _times_and_kinds(self) -> list[Shift]:
        """The shifts without ``followed_by``, which may name their kinds."""
        shifts, spelling = [], dict[str, str]()
        for row in self.rows["shifts"]:
            start, end, unpaid, paid = (
                row[c] for c in ("start", "end", "break_minutes", "paid_hours")
            )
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
            self.reader.mistake(
                [r for r in self.rows["shifts"] if r["on_call"]][-1], "on_call", problem
            )
        return shifts

    def shifts(self) -> tuple[Shift, ...]:
        found = []
        for row, shift in zip(self.rows["shifts"], self.timed, strict=True):
            named = (
                self.shift_or_off.find(row, "followed_by", s) or "" for s in row["followed_by"]
            )
            after = dict.fromkeys(s for name in named for s in self.kinds.get(name, (name,)))
            found.append(replace(shift, followed_by=(*after,)))
        return tuple(found)

    def demand(self) -> tuple[Demand, ...]:
        """A row for a kind is a row for each of its shifts."""
        found: dict[tuple[When, str], Row] = {}
        for row in self.rows["demand"]:
            name = self.shift_or_kind.find(row, "shift")
            shifts = self.kinds.get(name, (name,)) if name else ()
            note = f"{row.table}: a row for {name} holds for each of {', '.join(shifts)}."
            if len(shifts) > 1 and note not in self.reader.notes:
                self.reader.notes.append(note)
            for shift in shifts:
                first = found.setdefault((row["day"], shift), row)
                if first is not row:
                    problem = (
                        f"{shift} on {when_text(row['day'])} is already in row {first.number}."
                    )
                    self.reader.mistake(row, "shift", problem)
        demand = []
        for (day, shift), row in found.items():
            weekly = found.get((day.weekday(), shift), row) if isinstance(day, date) else row
            penalty, under, over = (
                weekly[column] if row[column] is None else row[column]
                for column in ("penalty", "under_cost", "over_cost")
            )
            penalty = Fraction(1) if penalty is None else penalty
            demand.append(Demand(day, shift, row["required"], penalty, under, over))
        return tuple(demand)

    def _choice(self, row: Row, whole: Names) -> tuple[str, bool]:
        """One of the ``whole`` cells, or names with | between. Also whether "not" comes first."""
        if row["shift"] in whole:
            return whole.find(row, "shift") or "", False
        text, nots = re.subn(r"^not? (?=\w)", "", row["shift"], flags=re.IGNORECASE)
        parts = re.split(r" ?\| ?| n?or ", text)
        if len(parts) == 1 and not nots:
            return whole.find(row, "shift") or "", False
        names = (
            self.shift_or_off.find(row, "shift", singular(part, whole)) or ""
            for part in parts
            if part
        )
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
        if (last - first).days > _LONGEST_REQUEST:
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
        names, found = self.shift_names.including([OFF, self.leave]), []
        earlier: dict[tuple[str, date], tuple[Row, list[str]]] = {}
        duties = [sorted(duty) for duty in duties_of(self.timed)]
        for row in rows:
            nurse = self.nurse_names.find(row, "nurse") or ""
            own = [names.find(row, "shift", name) or "" for name in cells.names(row["shift"])]
            found += [Worked(nurse, row["day"], name) for name in own]
            first, both = earlier.setdefault((nurse, row["day"]), (row, []))
            both += own
            if len(both) > 1 and all(both) and sorted(both) not in duties:
                if first is row:
                    self.reader.mistake(row, "shift", "these shifts cannot share a date.")
                else:
                    self.reader.mistake(row, "day", f'"{row["day"]}" repeats row {first.number}.')
            if first_day and not 0 < (first_day - row["day"]).days <= _MOST_DAYS_OF_HISTORY:
                self.reader.mistake(
                    row, "day", f"{row['day']} is not in the two years before {first_day}."
                )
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
