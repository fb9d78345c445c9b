"""This file describes a ward's tables: their columns, what these mean, and their other names.

One description serves reading, writing and the example workbook. An `extra` column may be left out.
"""

import re
from dataclasses import replace
from datetime import date
from fractions import Fraction

from edsched.core.reading import cells, datetimes, schema
from edsched.core.reading.schema import DATE, Column, Table, extra, settings_table

OFF, SICK, LEAVE, NIGHT = "off", "sick", "leave", "night"
AWAY_WORDS = ("away", "absent")  # which give no reason
LEAVE_WORDS = (
    *(LEAVE, "annual leave", "AL", "A/L", "holiday", "hol", "vacation", "vac", "PTO", "ML"),
    *("maternity leave", "parental leave", "study leave", "unpaid leave", *AWAY_WORDS),
)
SICK_WORDS = (SICK, "sick leave", "off sick", "sickness", "ill")
USUAL_WEEK_HOURS, USUAL_REST_HOURS = Fraction(48), Fraction(11)
WORKING_DAYS = 5  # so many days away are a week away
SATURDAY, SUNDAY = 5, 6
HOURS_OF_WORK = ("max_week_hours", "min_hours", "max_hours", "target_week_hours")
ON_EACH_SHIFT, IN_ALL, EACH_WEEK, IN_ANY = "on each shift", "in all", "each week", "in any 7 days"
IN_A_ROW, WEEKENDS_IN_A_ROW, WEEKENDS_IN_ALL = "in a row", "weekends in a row", "weekends in all"
DAY_0 = date(2001, 1, 1)  # any Monday, for a benchmark whose days have only numbers
MOST_RULES = 2_000
LONGEST_SPAN, MOST_DAYS = 366, 3_660  # the days in a rule's span, and in a roster
KEEP_APART = f'To keep two apart, put both in who, with the count "{ON_EACH_SHIFT}" and max 1.'


def shift_name(text: str) -> str:
    if text.casefold() == OFF:
        raise ValueError("means a day off, and cannot name a shift.")
    return cells.name(text)


def caps(text: str) -> tuple[tuple[str, int], ...]:
    found = [re.fullmatch(r"(.+?) ?[=:] ?(\d{1,9})", part) for part in cells.names(text)]
    pairs = tuple((match[1], int(match[2])) for match in found if match)
    if len(dict(pairs)) < len(found):
        raise ValueError("is not a list of shifts with one cap each, such as N=4|L=10.")
    return pairs


def rate(text: str) -> Fraction:
    if re.fullmatch(r"[1-9]\d|100", text):
        raise ValueError(f"is not a number from 0.01 to 2. If it is a percentage, write {text}%.")
    return cells.number(0.01, 2)(text)


def kinds(text: str) -> tuple[str, ...]:
    return tuple(map(shift_name, cells.tags(text)))


class _Count(cells.Keyword):
    """What a rule counts. ``in any 7 days`` may have another number."""

    def __call__(self, text: str) -> str:
        if "hour" in text.casefold():
            raise ValueError(
                "is not a count of shifts. For hours, see max_week_hours and max_hours."
            )
        if not (span := re.fullmatch(r"(?:in )?any (\d{1,9}) (day|week)s?", text.casefold())):
            return super().__call__(text)
        days = 7 * int(span[1]) if span[2] == "week" else int(span[1])
        if not 1 <= days <= LONGEST_SPAN:
            raise ValueError(f"is not a span of 1 to {LONGEST_SPAN} days.")
        return f"in any {days} days"


def _for_all(rule: Column) -> Column:
    """Describe a nurse's column as the setting that holds for all."""
    if rule.name in HOURS_OF_WORK:
        return replace(rule, doc=f"{rule.doc} Times a nurse's rate.")
    if rule.name == "min_rest_hours":
        return replace(rule, doc=f"{rule.doc} Blank: 11, except where followed_by allows less.")
    return rule


_HOURS = cells.hours(200_000)
_DAYS = cells.whole(0, 10_000_000)
_WEEK_HOURS = "max_hours_per_week max_weekly_hours"
_WEEK_NIGHTS = "max_nights_per_week max_weekly_nights"
_CONTRACT = (
    extra("max_week_hours", cells.hours(168), "The most hours from Monday to Sunday.", _WEEK_HOURS),
    extra(
        "max_week_nights", cells.whole(0, 7), "The most nights from Monday to Sunday.", _WEEK_NIGHTS
    ),
    extra("min_hours", _HOURS, "The least hours in the whole roster.", "min_total_hours"),
    extra("max_hours", _HOURS, "The most hours in the whole roster.", "max_total_hours"),
    extra(
        "target_week_hours",
        cells.hours(168),
        "The hours a week to aim at, on average over the roster.",
        "target_weekly_hours target_hours_per_week",
    ),
    extra(
        "min_days_on",
        _DAYS,
        "The shortest run of working days.",
        "min_consecutive_days min_consecutive_shifts",
    ),
    extra(
        "max_days_on",
        _DAYS,
        "The longest run of working days.",
        "max_consecutive_days max_consecutive_shifts",
    ),
    extra("min_days_off", _DAYS, "The shortest run of days off.", "min_consecutive_days_off"),
    extra("max_days_off", _DAYS, "The longest run of days off.", "max_consecutive_days_off"),
    extra("max_weekends", _DAYS, "The most weekends with a shift on Saturday or Sunday."),
    extra("min_rest_hours", cells.hours(168), "The least time between shifts.", "min_rest"),
    extra(
        "min_weekly_rest_hours",
        cells.hours(168),
        "The longest unbroken rest from Monday to Sunday is at least this.",
        "min_weekly_rest weekly_rest weekly_rest_hours",
    ),
    extra(
        "max_shifts", caps, "The most of each shift in the roster, such as N=4|L=10.", default=()
    ),
)
_COVER_COSTS = (
    extra("under_cost", cells.cost, "The cost of each nurse too few. With none, it cannot happen."),
    extra("over_cost", cells.cost, "The cost of each nurse too many. With none, it cannot happen."),
)
NURSE = Column("nurse", doc="A name or an ID.", also=schema.FOR_NURSE)
_DAY = Column(  # once the settings are read, `days.Days` parses it
    "day",
    DATE,
    doc="Mon to Sun for every week, a date, or several, such as Mon-Fri.",
    also="date weekday",
)
_SHIFT_NAMES = "shift_name shift_code shift_type duty"
TABLES = {
    "nurses": Table(
        (
            NURSE,
            Column(
                "rate",
                rate,
                None,
                doc="1 is full time, and 0.8 is four days in five. Blank: 1.",
                also="fte wte work_rate working_rate",
                is_a_figure=True,
            ),
            extra("skills", cells.tags, "What they are trained for, separated by |.", "skill", ()),
            *(replace(rule, doc=f"{rule.doc} Blank: as in settings.") for rule in _CONTRACT),
            extra(
                "hours_owed",
                cells.number(-10_000, 10_000),
                "Added to their target in this roster. Below 0 if they have worked ahead.",
                "owed_hours hours_owed_next",
            ),
        ),
        "A row for each nurse.",
        also="nurse staff employees",
        cannot_say=(
            (
                "hours hrs weekly_hours hours_per_week hrs_per_week contracted_hours",
                "For the hours that are agreed for a week, name it target_week_hours, and give "
                "part-timers a rate.",
            ),
        ),
    ),
    "shifts": Table(
        (
            Column("shift", shift_name, doc="A short name.", also=f"{_SHIFT_NAMES} name code"),
            Column(
                "start",
                datetimes.parse_time,
                doc="From 00:00 to 24:00, the end of its day.",
                also=schema.START.also,
            ),
            Column(
                "end",
                datetimes.parse_time,
                doc="At or before the start means next day.",
                also=schema.END.also,
            ),
            Column(
                "followed_by",
                cells.names,
                (),
                "What may come next day, off included, separated by |. Blank: anything.",
            ),
            extra("skills", cells.tags, "What everyone on it needs.", "skill required_skills", ()),
            extra(
                "kinds",
                kinds,
                "Such as night|long. A kind may stand wherever a shift's name may. If no shift has "
                "one, nights have the kind night.",
                "kind",
                (),
            ),
            extra(
                "break_minutes",
                cells.minutes(0, 1_440),
                "An unpaid break, which does not count as hours.",
                "unpaid_break unpaid_break_minutes unpaid_minutes break breaks meal_break",
            ),
            extra(
                "paid_hours",
                cells.hours(24),
                "Or else: the hours that it counts as.",
                "hours hours_paid",
            ),
            extra(
                "on_call",
                cells.yes_no,
                "It may share a date with a shift that it does not overlap, and breaks no rest.",
            ),
        ),
        "A row for each kind of shift.",
        also="shift shifttypes",
    ),
    "demand": Table(
        (
            _DAY,
            Column("shift", doc="As in shifts.", also=_SHIFT_NAMES),
            Column(
                "required",
                cells.whole(0, 10_000),
                doc="How many nurses it needs.",
                also="needed need demand nurses nurses_needed nurses_required cover count per_day",
            ),
            Column(
                "penalty",
                cells.cost,
                None,
                "How hard it is. A nurse's load adds these up. Blank: 1.",
                "burden points",
            ),
            *_COVER_COSTS,
            extra(
                "skill",
                cells.name,
                "Those who fill this row work in this skill, and fill no other. Blank: anyone.",
                "skills",
                "",
            ),
            extra(
                "minimum",
                cells.whole(0, 10_000),
                "So many must be there, whatever under_cost is.",
                "min",
            ),
        ),
        "A row for each shift on each day, or for each skill on it. A date overrides its "
        "weekday. A grid with shifts down the side and days along the top will do, and has "
        "penalties of 1.",
        also="cover coverage",
        each_row="Each row asks for a number of nurses, in the skill that its column skill names.",
    ),
    "requests": Table(
        (
            NURSE,
            replace(_DAY, also=f"{_DAY.also} from start start_date first_day"),
            Column(
                "shift",
                doc="off, leave, sick, a shift to fix, a choice such as L|off, or not E.",
                also=f"{_SHIFT_NAMES} request type leave_type absence absence_type",
            ),
            extra(
                "until", DATE, "For leave: its last date.", "to till through end end_date last_day"
            ),
        ),
        "What must be granted. A grid with nurses down the side and days along the top will do.",
        optional=True,
        also="request",
        each_row="Each request is granted as it stands, for one whole day, or up to the date in "
        "until. What is for or against a shift belongs in wishes.",
    ),
    "wishes": Table(
        (
            NURSE,
            _DAY,
            Column("shift", doc="A shift, or off.", also=_SHIFT_NAMES),
            Column(
                "wish",
                cells.Keyword("for", "against", want="for", prefer="for", avoid="against"),
                "for",
                "Blank: for.",
                "for_or_against preference kind type",
            ),
            Column("weight", cells.cost, Fraction(1), "The cost of refusing it. Blank: 1.", "cost"),
        ),
        "What may be refused, at a cost.",
        optional=True,
        also="wish preferences",
        each_row="Each wish is for one whole day, or for a weekday in every week.",
        sparse=True,
    ),
    "rules": Table(
        (
            Column(
                "rule",
                doc="Its name in the ward's words, for messages and costs.",
                also="name rule_name",
            ),
            Column(
                "who",
                cells.names,
                (),
                "Nurses or skills, separated by |. Blank: everyone.",
                "nurse nurses staff skill skills",
            ),
            Column(
                "shifts",
                cells.names,
                (),
                "Shifts, kinds or off. Blank: any shift.",
                "shift kind kinds",
            ),
            Column("days", DATE, (), "Weekdays or dates. Blank: all.", "day date dates weekdays"),
            Column(
                "count",
                _Count(
                    *(ON_EACH_SHIFT, IN_ALL, EACH_WEEK, IN_ANY, IN_A_ROW),
                    *(WEEKENDS_IN_A_ROW, WEEKENDS_IN_ALL),
                    per_shift=ON_EACH_SHIFT,
                    each_shift=ON_EACH_SHIFT,
                    on_every_shift=ON_EACH_SHIFT,
                    in_total=IN_ALL,
                    total=IN_ALL,
                    per_week=EACH_WEEK,
                    every_week=EACH_WEEK,
                    weekly=EACH_WEEK,
                    days_in_a_row=IN_A_ROW,
                    shifts_in_a_row=IN_A_ROW,
                    consecutive=IN_A_ROW,
                    consecutive_weekends=WEEKENDS_IN_A_ROW,
                    weekends_in_total=WEEKENDS_IN_ALL,
                    total_weekends=WEEKENDS_IN_ALL,
                ),
                "",
                "What min and max limit. The 7 may be another number.",
            ),
            Column("min", cells.whole(0, 10_000), None, "The least.", "minimum least at_least"),
            Column("max", cells.whole(0, 10_000), None, "The most.", "maximum most at_most"),
            Column(
                "with",
                cells.names,
                (),
                "Nurses or skills, of whom one must be on the same shift as each of who.",
            ),
            Column(
                "days_off_after",
                cells.whole(0, LONGEST_SPAN),
                None,
                "For in a row: days with no shift after each run.",
            ),
            Column(
                "cost",
                cells.cost,
                None,
                "For each unit by which it is missed. Blank: it must hold.",
                "weight penalty price",
            ),
        ),
        "The ward's own rules, a row for each.",
        optional=True,
        also="rule wardrules",
        each_row="Every row is a rule, which must hold unless it has a cost.",
        cannot_say=(
            (
                "except exceptions exempt exclude excluding unless not",
                "List those that a rule holds for in who, shifts and days.",
            ),
            ("without not_with never_with apart_from", KEEP_APART),
            (
                "from until valid_from valid_until valid_to start_date end_date start end to",
                "Give a rule's dates in days, such as 2027-02-01 to 2027-02-14.",
            ),
        ),
        sparse=True,
    ),
    "history": Table(
        (
            NURSE,
            Column("day", DATE, doc="A date before first_day.", also="date"),
            Column("shift", doc="What they worked.", also=_SHIFT_NAMES),
            extra("skill", str, "As in schedule.csv. No rule looks at it.", default=""),
        ),
        "Last period's roster, as a list or a grid. Rest, runs and loads carry on from it.",
        optional=True,
        also="previous lastroster",
        sparse=True,
    ),
    "settings": settings_table(optional=False),
}
SETTINGS = (
    Column("first_day", DATE, doc="The roster's first date.", also="start_date first_date"),
    Column("days", cells.whole(1, MOST_DAYS), None, "How many days it lasts.", "number_of_days"),
    extra("last_day", DATE, "Or else: its last date.", "end_date last_date"),
    extra(
        "max_week_hours",
        cells.hours(168),
        "The most hours from Monday to Sunday, times a nurse's rate. Blank: 48, whatever the rate.",
        _WEEK_HOURS,
    ),
    _CONTRACT[1],
    Column(
        "weekend_rule",
        cells.yes_no,
        False,
        "Whether Saturday's shift is also Sunday's, with Monday and Tuesday then off.",
    ),
    *map(_for_all, _CONTRACT[2:]),
    *_COVER_COSTS,
    extra(
        "fairness_weight",
        cells.cost,
        "The cost of the highest load less the lowest.",
        default=Fraction(1),
    ),
    extra(
        "mix_weight",
        cells.cost,
        "The cost of each shift off a nurse's share of it.",
        default=Fraction(0),
    ),
    extra(
        "hours_weight",
        cells.cost,
        "The cost of an hour off target_week_hours.",
        default=Fraction(1),
    ),
    extra(
        "hours_from_history",
        cells.yes_no,
        "Whether a blank hours_owed is what the history lacks of the nurse's target.",
        default=False,
    ),
    extra(
        "change_cost", cells.cost, "In a repair, the cost of a change. Blank: change the fewest."
    ),
    extra("day_numbers", cells.yes_no, "Whether schedules number days from 0.", default=False),
    extra("inrc_scenario", str, "A name, to write the roster in the format of INRC-II too."),
    extra(
        "time_zone",
        datetimes.parse_time_zone,
        "Such as Europe/Paris, for true hours when the clocks change.",
    ),
    extra(
        "look_ahead_days",
        cells.whole(0, 28),
        "End so that this many days of the next roster can keep the rules. Blank: 7 if requests "
        "has dates in that week, else 0.",
        "look_ahead",
    ),
)
