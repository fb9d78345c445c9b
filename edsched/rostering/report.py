"""What staff see of a roster: the tables of the workbook and the report, and their calendars."""

import re
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from functools import partial
from zoneinfo import ZoneInfo

import pandas as pd

from edsched.core.reading.schedules import Schedule
from edsched.core.writing.presentation import Event, Presentation
from edsched.core.writing.privacy import PERSONAL_RULES, Private
from edsched.rostering.check import WHOLE_WARD, breakdown_of, loads, part_of
from edsched.rostering.check.periods import Schedules, by_nurse, minutes_in
from edsched.rostering.check.verdict import refused_wishes
from edsched.rostering.plot import colours, has_prices, hours, period, plot
from edsched.rostering.tables.columns import LEAVE, SATURDAY, SICK
from edsched.rostering.tables.instance import Ward
from edsched.rostering.tables.schedule import read_schedule, table

_COSTS = {
    "fairness": "Cost of uneven loads",
    "under_cover": "Cost of too few nurses",
    "over_cover": "Cost of too many nurses",
    "wishes": "Cost of refused wishes",
    "hours": "Cost of hours off target",
    "mix": "Cost of an uneven mix",
    PERSONAL_RULES: "Cost of personal rules",
}
_CAPTIONS = {
    "loads": "A load adds up a nurse's shifts, each at its penalty, with those of any history. It "
    "is scaled to full time with no days away, so equal loads are fair. Then come the numbers of "
    "shifts in this roster.",
    "hours": "Paid hours in this roster. Days away have lowered any target.",
    "costs": "Points, by which rosters are compared: the fewer the better. The last row adds up "
    "the others.",
}


def present(ward: Ward, schedule: pd.DataFrame) -> Presentation:
    worked = read_schedule(ward, schedule)
    schedules = by_nurse(ward, worked)
    breakdown = breakdown_of(ward, worked)
    personal = private(ward).rules
    costs = dict(_COSTS)
    for rule in ward.rules:
        if rule.cost is not None and rule.name not in personal:
            costs[part_of(rule)] = f"Cost: {rule.name}"
    is_priced = has_prices(breakdown)
    tables = {"loads": loads(ward, worked).reset_index(allow_duplicates=True)}
    tables["hours"] = _hours(ward, schedules)
    refused = [
        (wish.nurse, ward.day_name(day), "for" if wish.is_for else "against", wish.shift)
        for wish, day in refused_wishes(ward, schedules)
    ]
    if refused:
        tables["refused wishes"] = pd.DataFrame(refused, columns=["nurse", "day", "wish", "shift"])
    if is_priced:
        tables["costs"] = _costs(breakdown, costs)
    times = [(shift.name, hours(ward, shift)) for shift in ward.shifts]
    tables["shifts"] = pd.DataFrame(times, columns=["shift", "hours"])
    is_spread = not is_priced and ward.fairness_weight == 1
    return Presentation(
        title="Roster, {} to {}".format(*period(ward)),
        labels={
            "objective": "Highest load less the lowest" if is_spread else "Total cost",
            **costs,
            "changes": "Shifts changed",
            "highest_load": "Highest load",
            "lowest_load": "Lowest load",
            "unmet": "Shifts unfilled",
        },
        sheet=_grid(ward, schedules),
        is_grid=True,
        shaded={ward.day_name(day) for day in ward.dates if day.weekday() >= SATURDAY},
        colours=colours(ward),
        charts=[partial(plot, ward, worked)],
        tables=tables,
        captions={name: _CAPTIONS[name] for name in tables if name in _CAPTIONS},
    )


def _costs(breakdown: pd.DataFrame, labels: Mapping[str, str]) -> pd.DataFrame:
    """Tabulate the costs by nurse, with totals. Parts without a label are the personal rules."""
    titles = [labels.get(part, labels[PERSONAL_RULES]) for part in breakdown.columns]
    costs = breakdown.T.groupby(pd.Index(titles), sort=False).sum().T
    if not costs.loc[WHOLE_WARD].any():
        costs = costs.drop(index=WHOLE_WARD)
    costs["Total"] = costs.sum(axis="columns")
    costs = pd.concat([costs, costs.sum().to_frame("Total").T])
    costs = costs.rename(index={WHOLE_WARD: "Not tied to a nurse"})
    return costs.rename_axis("nurse").reset_index()


def _hours(ward: Ward, schedules: Schedules) -> pd.DataFrame:
    """Tabulate each nurse's hours beside any target, which leave and sick days have lowered."""
    rows = [(nurse, minutes_in(ward, schedule) / 60) for nurse, schedule in schedules.items()]
    totals = pd.DataFrame(rows, columns=["nurse", "hours"])
    weekly = pd.Series([own.target_week_hours for own in ward.contracts.values()], dtype=float)
    totals["target"] = weekly * ward.days / 7
    totals["over or under"] = totals["hours"] - totals["target"]
    return totals.dropna(axis="columns", how="all").round(2)


def _grid(ward: Ward, schedules: Schedules) -> pd.DataFrame:
    def cell(nurse: str, day: date) -> str:
        free = ward.away_word if (nurse, day) in ward.away else ""
        return "|".join(schedules[nurse][day]) or free

    rows = [[nurse, *(cell(nurse, day) for day in ward.dates)] for nurse in schedules]
    return pd.DataFrame(rows, columns=["nurse", *map(ward.day_name, ward.dates)])


def as_table(ward: Ward, schedule: Schedule) -> pd.DataFrame:
    """Read a roster from any file into the form of schedule.csv, without days outside it."""
    return table(ward, [row for row in read_schedule(ward, schedule) if ward.dates_of(row.day)])


def private(ward: Ward) -> Private:
    """A rule is personal if it names a nurse, or is for one nurse or one partner."""
    rules = []
    for rule in ward.rules:
        is_named = any(name in ward.contracts for name in rule.who) or _has_a_name(ward, rule.name)
        groups = (group for group in (rule.who, rule.partners) if group)
        if is_named or any(len(ward.people(*group)) == 1 for group in groups):
            rules += [rule.name, part_of(rule)]
    return Private(rules=rules, reasons=(SICK, LEAVE))


def _has_a_name(ward: Ward, text: str) -> bool:
    """Whether a text has a nurse's name, or a first name or surname, as it is spelt in nurses."""
    names = {part for nurse in ward.contracts for part in re.findall(r"\w{3,}", nurse)}
    return not names.isdisjoint(re.findall(r"\w+", text))


def calendars(ward: Ward, schedule: Schedule) -> tuple[dict[str, list[Event]], list[str]]:
    if ward.day_numbers:
        return {}, ["This roster's days have numbers and no dates, so it has no calendars."]
    zone = ZoneInfo(ward.time_zone) if ward.time_zone else None
    events: dict[str, list[Event]] = {nurse.name: [] for nurse in ward.nurses}
    for nurse, day, name in read_schedule(ward, schedule):
        shift = ward.shift_named[name]
        midnight = datetime.combine(day, time(), zone)
        start = midnight + timedelta(minutes=shift.start)
        end = midnight + timedelta(minutes=shift.end)
        key = f"{day} {name}" if shift.on_call else day.isoformat()
        events[nurse].append(Event(key, start, end, name))
    return events, []
