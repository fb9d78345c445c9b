"""What staff see of a roster: the tables of the workbook and the report, and their calendars."""

import re
from collections import defaultdict
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from functools import partial
from itertools import product
from zoneinfo import ZoneInfo

import pandas as pd

from edsched.core.reading.schedules import Schedule
from edsched.core.writing.presentation import Event, Presentation
from edsched.core.writing.privacy import PERSONAL_RULES, Private
from edsched.rostering.check import WHOLE_WARD, breakdown_of, cover, loads, part_of
from edsched.rostering.check.periods import Schedules, by_nurse, minutes_in, monday, shifts_in
from edsched.rostering.check.verdict import refused_wishes
from edsched.rostering.plot import colours, has_prices, hours, period, plot
from edsched.rostering.tables import grid, inrc
from edsched.rostering.tables.columns import LEAVE, SATURDAY, SICK
from edsched.rostering.tables.instance import Ward
from edsched.rostering.tables.rows import Post, Worked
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
    "unfilled": "The shifts that this roster leaves short, for an agency or a bank to fill.",
    "by shift": "The same roster, to pin up. To change it, edit the schedule itself.",
    "hours": "Paid hours in this roster. Days away have lowered any target, and hours owed have "
    "raised it. To carry on, copy hours owed next to hours_owed in the next roster's nurses.",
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
    unfilled = _unfilled(ward, worked)
    tables = {"by shift": _by_shift(ward, worked)}
    tables["loads"] = loads(ward, worked).reset_index(allow_duplicates=True)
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
    colour_of = colours(ward)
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
        sheet=_grid(ward, worked, schedules),
        is_grid=True,
        shaded={ward.day_name(day) for day in ward.dates if day.weekday() >= SATURDAY},
        colours={str(post): colour_of[post.shift] for post in ward.posts},
        charts=[partial(plot, ward, worked)],
        tables=tables,
        opening={"unfilled": unfilled} if len(unfilled) else {},
        captions=_CAPTIONS,
        copies={"by shift"},
        files=inrc.solution_files(ward, worked) if ward.inrc_scenario else {},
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
    totals["target"] = totals["nurse"].map(dict(ward.targets)) / 60
    totals["over or under"] = totals["hours"] - totals["target"]
    totals["hours owed next"] = totals["target"] - totals["hours"]
    return totals.dropna(axis="columns", how="all").round(2)


def _unfilled(ward: Ward, worked: list[Worked]) -> pd.DataFrame:
    rows = []
    for gap in (gap for gap in cover.gaps(ward, worked) if gap.is_unfilled):
        shift, skill = gap.need.post
        times = hours(ward, ward.shift_named[shift])
        rows.append((ward.day_name(gap.day), shift, times, skill, gap.short))
    table = pd.DataFrame(rows, columns=["day", "shift", "hours", "skill", "nurses wanted"])
    return table if ward.skills_asked else table.drop(columns="skill")


def _posts_in_use(ward: Ward, worked: list[Worked]) -> list[Post]:
    """List the posts that anyone works or any row asks for, with those of a shift together."""
    used = dict.fromkeys([*(row.post for row in ward.demand), *(row.post for row in worked)])
    return [post for shift in ward.shift_named for post in used if post.shift == shift]


def _grid(ward: Ward, worked: list[Worked], schedules: Schedules) -> pd.DataFrame:
    """Lay out nurses by days. Their nights and weekends follow, and each day's cover is below."""
    posts = defaultdict(list)
    for row in worked:
        posts[row.nurse, row.day].append(str(row.post))

    def cell(nurse: str, day: date) -> str:
        free = ward.away_word if (nurse, day) in ward.away else ""
        return "|".join(posts[nurse, day]) or free

    rows: list[list[object]] = []
    for nurse, own in schedules.items():
        weekends = {monday(day) for day, _ in shifts_in(own) if day.weekday() >= SATURDAY}
        totals = [len(shifts_in(own, ward.night_shifts)), len(weekends)]
        rows.append([nurse, *(cell(nurse, day) for day in ward.dates), *totals])
    staffed = cover.staffed(ward, worked)
    for post in _posts_in_use(ward, worked):
        counts = [(staffed[day, post], ward.need_in(day, post).required) for day in ward.dates]
        if any(has or needs for has, needs in counts):
            cells = [has if has == needs else f"{has} of {needs}" for has, needs in counts]
            rows.append([f"{grid.COVER}{post}", *cells, "", ""])
    days = map(ward.day_name, ward.dates)
    return pd.DataFrame(rows, columns=["nurse", *days, grid.NIGHTS, grid.WEEKENDS])


def _by_shift(ward: Ward, worked: list[Worked]) -> pd.DataFrame:
    """Lay out days by shifts, with names in the cells."""
    names = defaultdict(list)
    for row in worked:
        names[row.day, row.post].append(row.nurse)
    posts = _posts_in_use(ward, worked)
    for nurse, day in product(ward.contracts, ward.dates):
        if (nurse, day) in ward.away:
            names[day, Post(ward.away_word)].append(nurse)
    if any(post == Post(ward.away_word) for _, post in names):
        posts.append(Post(ward.away_word))
    rows = [
        [ward.day_name(day), *(", ".join(names[day, post]) for post in posts)] for day in ward.dates
    ]
    return pd.DataFrame(rows, columns=["date", *map(str, posts)])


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
    for nurse, day, name, skill in read_schedule(ward, schedule):
        shift = ward.shift_named[name]
        midnight = datetime.combine(day, time(), zone)
        start = midnight + timedelta(minutes=shift.start)
        end = midnight + timedelta(minutes=shift.end)
        key = f"{day} {name}" if shift.on_call else day.isoformat()
        events[nurse].append(Event(key, start, end, str(Post(name, skill))))
    return events, []
