"""Nurse rostering: the integer linear program of Trilling, Guinet and Le Magny (2006).

L. Trilling, A. Guinet and D. Le Magny, "Nurse scheduling using integer linear programming and
constraint programming", 12th IFAC Symposium INCOM 2006, pages 651-656, hal-00173072.

Give every shift of every day its nurses, within the hospital's rules C1 to C6. Each shift has a
penalty, and a nurse's load is the sum of their penalties divided by their working rate. Bring the
highest load and the lowest as close together as they can be.

Tables
------
nurses    nurse, rate (1 is full time)
shifts    shift, start, end (HH:MM), followed_by (such as ENS|off; blank is anything)
demand    day (Mon to Sun, or an ISO date, which overrides its weekday), shift, required, penalty
requests  nurse, day, shift (off, or a shift to fix). This table is optional.
settings  setting, value: first_day, days, max_week_hours, max_week_nights, weekend_rule.
          One with no row is as in `PAPERS_SETTINGS`. A rule whose row is blank is as in edsched:
          48 hours whatever the rate, no limit on nights, and a min_rest_hours that is refused.
A blank rate or penalty is 1.

Usage
-----
    tables = {path.stem: pd.read_csv(path) for path in Path("problem-2").glob("*.csv")}
    model = build(tables)
    pyo.SolverFactory("highs").solve(model, options={"time_limit": 60})
    schedule(model)

Symbols
-------
i, j, h  nurses, days (dates), weeks (from 0)    R_i   rate
k        duties: a shift and what follows it     R_jk  required
X_ijk    takes                                   P_jk  penalty
P_min    lowest                                  N_k   hours
P_max    highest

The paper's CP model, its equations 13 to 21, is in edsched/rostering/cp.py.
"""

from datetime import date, timedelta
from typing import Any

import pandas as pd
import pyomo.environ as pyo

Model = Any  # a Pyomo model gains its attributes at run time
Tables = dict[str, pd.DataFrame]

COLUMNS = {
    "nurses": ["nurse", "rate"],
    "shifts": ["shift", "start", "end", "followed_by"],
    "demand": ["day", "shift", "required", "penalty"],
    "requests": ["nurse", "day", "shift"],
    "settings": ["setting", "value"],
}
PAPERS_SETTINGS = {
    "first_day": "2027-01-04",  # the paper has no dates, and starts on a Monday
    "days": "7",
    "max_week_hours": "48",  # for full time
    "max_week_nights": "3",
    "weekend_rule": "yes",
    "min_rest_hours": "0",  # rest comes from followed_by alone
}
PAPERS_RULES = ["max_week_hours", "max_week_nights", "weekend_rule", "min_rest_hours"]
WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
THURSDAY = 3
OFF = "off"
ONE_DAY, MINUTES_A_DAY = timedelta(days=1), 24 * 60


def build(
    tables: Tables, *, strict_succession: bool = False, ignore_other_rules: bool = False
) -> Model:
    """The paper's model of a ward.

    Parameters
    ----------
    tables : dict of str to pandas.DataFrame
        DataFrames by name, as at the top of this file.
    strict_succession : bool
        Keep equation 11 as the printed equality.
    ignore_other_rules : bool
        Leave out the rules that the paper does not have, for you to add them.

    Returns
    -------
    pyomo.environ.ConcreteModel
        Its parameters are mutable, so ``model.required[day, "DS"] = 3`` changes it.

    Raises
    ------
    ValueError
        If the tables hold something that the paper's model does not know.
    """
    if not ignore_other_rules:
        refuse_other_rules(tables)
    model = pyo.ConcreteModel("published")
    sets_and_parameters(model, tables)
    variables(model)
    fairness(model)
    cover(model)
    weekly_limits(model)
    weekends(model)
    succession(model, strict_succession)
    requests(model)
    return model


def variables(model: Model) -> None:
    """The paper splits its emergency day shift in two, EDS and EDS′, by what comes next: a night
    or a rest. Here every shift is split by its followed_by, and the parts are called duties."""
    model.takes = pyo.Var(model.nurses, model.days, model.duties, domain=pyo.Binary)

    @model.Expression(model.nurses, model.days, model.shifts)
    def works(model: Model, nurse: str, day: date, shift: str) -> Any:
        """1 if the nurse works the shift, whatever follows it."""
        return sum(model.takes[nurse, day, shift, then] for then in model.may_follow[shift])

    @model.Expression(model.nurses, model.days)
    def on_duty(model: Model, nurse: str, day: date) -> Any:
        """1 if the nurse works on the day."""
        return sum(model.takes[nurse, day, duty] for duty in model.duties)


def fairness(model: Model) -> None:
    """Minimize the highest load less the lowest."""
    model.lowest = pyo.Var(domain=pyo.NonNegativeReals)
    model.highest = pyo.Var(domain=pyo.NonNegativeReals)
    model.objective = pyo.Objective(expr=model.highest - model.lowest, doc="(1)")

    @model.Expression(model.nurses)
    def nurse_load(model: Model, nurse: str) -> Any:
        """The nurse's penalties, divided by their rate."""
        points = sum(
            model.penalty[day, shift] * model.works[nurse, day, shift]
            for day in model.days
            for shift in model.shifts
        )
        return points / model.rate[nurse]

    @model.Constraint(model.nurses, doc="(2)")
    def above_lowest(model: Model, nurse: str) -> Any:
        """No load is below the lowest."""
        return model.lowest <= model.nurse_load[nurse]

    @model.Constraint(model.nurses, doc="(3)")
    def below_highest(model: Model, nurse: str) -> Any:
        """No load is above the highest."""
        return model.nurse_load[nurse] <= model.highest


def cover(model: Model) -> None:
    """Rules C1 and C2."""

    @model.Constraint(model.days, model.shifts, doc="(4)")
    def cover(model: Model, day: date, shift: str) -> Any:
        """Each shift has exactly the nurses that it needs."""
        staffed = sum(model.works[nurse, day, shift] for nurse in model.nurses)
        return staffed == model.required[day, shift]

    @model.Constraint(model.nurses, model.days, doc="(5)")
    def one_shift_a_day(model: Model, nurse: str, day: date) -> Any:
        """A nurse works at most one shift a day, which equations 9 and 10 take for granted."""
        return model.on_duty[nurse, day] <= 1


def weekly_limits(model: Model) -> None:
    """Rules C3 and C4."""

    # Mended: the printed equation limits the hours of the whole roster, but C3 says each week.
    @model.Constraint(model.nurses, model.weeks, doc="(6)")
    def hours_per_week(model: Model, nurse: str, week: int) -> Any:
        """A nurse works at most 48 hours a week, times their rate."""
        worked = sum(
            model.hours[day, shift] * model.works[nurse, day, shift]
            for day in model.week_days[week]
            for shift in model.shifts
        )
        return worked <= model.max_week_hours[nurse] * model.rate[nurse]

    @model.Constraint(model.nurses, model.weeks, doc="(7)")
    def nights_per_week(model: Model, nurse: str, week: int) -> Any:
        """A nurse works at most three nights a week."""
        if not model.nights:
            return pyo.Constraint.Skip
        days = model.week_days[week]
        worked = sum(model.works[nurse, day, night] for day in days for night in model.nights)
        return worked <= model.max_week_nights[nurse]


def weekends(model: Model) -> None:
    """Rule C5."""

    @model.Constraint(model.nurses, model.sundays, model.shifts, doc="(8)")
    def same_weekend_shift(model: Model, nurse: str, sunday: date, shift: str) -> Any:
        """Saturday's shift is also Sunday's."""
        saturday = sunday - ONE_DAY
        if saturday not in model.days:
            return pyo.Constraint.Skip
        return model.works[nurse, saturday, shift] == model.works[nurse, sunday, shift]

    # Mended: the printed sum has four of the five duties, so PS could fall on a day of rest.
    @model.Constraint(model.nurses, model.sundays, [1, 2], doc="(9)")
    def rest_after_weekend(model: Model, nurse: str, sunday: date, later: int) -> Any:
        """Whoever works on Sunday has Monday and Tuesday off."""
        day = sunday + later * ONE_DAY
        if day not in model.days:
            return pyo.Constraint.Skip
        return model.on_duty[nurse, sunday] + model.on_duty[nurse, day] <= 1


def succession(model: Model, strict: bool) -> None:
    """Rule C6. From Saturday to Sunday, C5 takes its place."""
    # Mended: the printed equations swap EDS and EDS′, and leave open what follows Friday's EDS.
    days = [day for day in list(model.days)[:-1] if day + ONE_DAY not in model.sundays]
    before_rest = [shift for shift in model.shifts if OFF in model.may_follow[shift]]
    followers = {then for _, then in model.duties}
    successors = [shift for shift in model.shifts if shift in followers]

    # Mended: this sum too has four of the five duties in print.
    @model.Constraint(model.nurses, days, before_rest, doc="(10)")
    def rest_follows(model: Model, nurse: str, day: date, shift: str) -> Any:
        """A duty that calls for a rest is followed by a day off."""
        return model.takes[nurse, day, shift, OFF] + model.on_duty[nurse, day + ONE_DAY] <= 1

    # Mended: the printed equality also gives each night from Tuesday to Friday to someone who
    # worked the day before's EDS, which C6 and the CP model do not ask.
    @model.Constraint(model.nurses, days, successors, doc="(11)")
    def shift_follows(model: Model, nurse: str, day: date, then: str) -> Any:
        """A duty that calls for a given shift is followed by that shift."""
        before = [shift for shift in model.shifts if then in model.may_follow[shift]]
        today = sum(model.takes[nurse, day, shift, then] for shift in before)
        tomorrow = model.works[nurse, day + ONE_DAY, then]
        if strict and day.weekday() <= THURSDAY:
            return today == tomorrow
        return today <= tomorrow


def requests(model: Model) -> None:
    """The nurses' preferences, all of which are granted."""

    @model.Constraint(model.asked, doc="(12)")
    def requests(model: Model, nurse: str, day: date, shift: str) -> Any:
        """A nurse has the day off, or the shift, that they asked for."""
        if shift == OFF:
            return model.on_duty[nurse, day] == 0
        return model.works[nurse, day, shift] == 1


def schedule(model: Model) -> pd.DataFrame:
    """The roster of a solved model.

    Parameters
    ----------
    model : pyomo.environ.ConcreteModel
        A model from `build`, after a solver has run on it.

    Returns
    -------
    pandas.DataFrame
        A row for each shift worked: nurse, day and shift.

    Raises
    ------
    ValueError
        If the model is not solved, or a nurse has a fraction of a shift.
    """
    rows = []
    for (nurse, day, shift), works in model.works.items():
        value = pyo.value(works, exception=False)
        if value is None or abs(value - round(value)) > 1e-4:
            raise ValueError(f"Not solved in whole shifts: {works.name} is {value}.")
        if round(value):
            rows.append((nurse, day.isoformat(), shift))
    return pd.DataFrame(rows, columns=["nurse", "day", "shift"])


def sets_and_parameters(model: Model, tables: Tables) -> None:
    """Put the tables' data in the model."""
    model.tables = {name: table.copy() for name, table in tables.items()}  # as they are now
    settings = settings_of(tables)
    days = days_of(settings)
    mondays = [day - day.weekday() * ONE_DAY for day in days]
    week_days = pd.Series(days).groupby(mondays).agg(list).tolist()
    sundays = dates_of("Sun", days) if settings["weekend_rule"] == "yes" else []
    model.days = pyo.Set(initialize=days)
    model.weeks = pyo.Set(initialize=range(len(week_days)))
    model.week_days = pyo.Set(model.weeks, initialize=dict(enumerate(week_days)))
    model.sundays = pyo.Set(initialize=sundays, doc="Those to which the weekend rule applies")

    rate = {row.nurse: float(row.rate or 1) for row in rows_of(tables, "nurses")}
    most_hours = {nurse: float(settings["max_week_hours"] or 48 / rate[nurse]) for nurse in rate}
    most_nights = float(settings["max_week_nights"] or 7)
    model.nurses = pyo.Set(initialize=list(rate))
    model.rate = pyo.Param(model.nurses, initialize=rate, mutable=True)
    model.max_week_hours = pyo.Param(model.nurses, initialize=most_hours, mutable=True)
    model.max_week_nights = pyo.Param(model.nurses, initialize=most_nights, mutable=True)

    shifts = rows_of(tables, "shifts")
    may_follow = {row.shift: row.followed_by.split("|") for row in shifts}
    hours = {(day, row.shift): length(row) / 60 for day in days for row in shifts}
    model.shifts = pyo.Set(initialize=list(may_follow))
    model.nights = pyo.Set(initialize=[row.shift for row in shifts if is_night(row)])
    model.may_follow = pyo.Set(model.shifts, initialize=may_follow)
    model.duties = pyo.Set(initialize=[(s, then) for s in may_follow for then in may_follow[s]])
    model.hours = pyo.Param(model.days, model.shifts, initialize=hours, mutable=True)

    model.required = pyo.Param(model.days, model.shifts, initialize=0, mutable=True)
    model.penalty = pyo.Param(model.days, model.shifts, initialize=0, mutable=True)
    for (day, shift), row in demand_of(tables, days).items():
        model.required[day, shift] = int(row.required)
        model.penalty[day, shift] = float(row.penalty or 1)

    model.asked = pyo.Set(dimen=3)
    for row in rows_of(tables, "requests"):
        model.asked.update((row.nurse, day, row.shift) for day in dates_of(row.day, days))


def rows_of(tables: Tables, name: str) -> list[Any]:
    """A table's rows, with every cell as text. What is blank or left out is ""."""
    table = tables.get(name, pd.DataFrame()).reindex(columns=COLUMNS[name])
    return list(table.convert_dtypes().astype("string").fillna("").itertuples())


def settings_of(tables: Tables) -> dict[str, str]:
    """The paper's settings, overridden by the table's. Only the paper's rules may stay blank."""
    settings = dict(PAPERS_SETTINGS)
    for row in rows_of(tables, "settings"):
        if row.value or row.setting in PAPERS_RULES:
            settings[row.setting] = row.value
    return settings


def days_of(settings: dict[str, str]) -> list[date]:
    first_day = date.fromisoformat(settings["first_day"])
    return [first_day + n * ONE_DAY for n in range(int(float(settings["days"])))]


def dates_of(text: str, days: list[date]) -> list[date]:
    """Those of the days that a weekday or a date stands for."""
    if text in WEEKDAYS:
        return [day for day in days if WEEKDAYS[day.weekday()] == text]
    meant = date.fromisoformat(text)
    return [meant] if days[0] <= meant <= days[-1] else []


def demand_of(tables: Tables, days: list[date]) -> dict[tuple[date, str], Any]:
    """The row of demand that holds for each day and shift. Dates come last, and so override."""
    rows = sorted(rows_of(tables, "demand"), key=lambda row: row.day not in WEEKDAYS)
    return {(day, row.shift): row for row in rows for day in dates_of(row.day, days)}


def minutes(time: str) -> int:
    return pd.Timedelta(f"{time}:00") // pd.Timedelta(minutes=1)


def length(shift: Any) -> int:
    """In minutes. An end at or before the start is on the next day."""
    return (minutes(shift.end) - minutes(shift.start)) % MINUTES_A_DAY or MINUTES_A_DAY


def is_night(shift: Any) -> bool:
    """Whether it has three hours or more between 23:00 and 06:00."""
    start = minutes(shift.start)
    hours = [minute // 60 % 24 for minute in range(start, start + length(shift))]
    return len([hour for hour in hours if hour >= 23 or hour < 6]) >= 3 * 60


def refuse_other_rules(tables: Tables) -> None:
    """Name what the model would leave out, since its optimum would then be wrong."""
    unknown = []
    for name, table in tables.items():
        filled = table.replace("", None).dropna(axis="columns", how="all")
        unknown += [f"{name}.{column}" for column in filled if column not in COLUMNS.get(name, [])]
    settings = settings_of(tables)
    unknown += [name for name in settings if name not in PAPERS_SETTINGS]
    if float(settings["min_rest_hours"] or 11) > 0:
        unknown.append("min_rest_hours above 0 (a blank one is 11)")
    if settings["weekend_rule"] not in ("yes", "no"):
        unknown.append("a weekend_rule other than yes or no")

    shifts, days = {row.shift: row for row in rows_of(tables, "shifts")}, days_of(settings)
    for row in shifts.values():
        next_morning = minutes(row.start) + length(row) - MINUTES_A_DAY
        for then in row.followed_by.split("|") if row.followed_by else shifts:
            if then != OFF and then not in shifts:
                unknown.append(f'"{then}" in followed_by')
            elif then != OFF and minutes(shifts[then].start) < next_morning:
                unknown.append(f"that {row.shift} overlaps the next day's {then} (see followed_by)")

    needed = {cell for cell, row in demand_of(tables, days).items() if int(row.required)}
    for row in rows_of(tables, "requests"):
        dates = dates_of(row.day, days)
        if not dates and row.day not in WEEKDAYS:
            unknown.append(f"a request for {row.day}, outside the roster")
        elif row.shift != OFF and any((day, row.shift) not in needed for day in dates):
            unknown.append(f'a request for "{row.shift}", which is not in demand on {row.day}')
    if unknown:
        raise ValueError(f"The paper's model does not know {'; '.join(unknown)}.")
