"""The tables of a department: their columns, what these mean, and their usual other names."""

import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from edsched.core.clock import DAY, format_time
from edsched.core.reading import cells, datetimes, schema
from edsched.core.reading.layout.grids import Axis, GridLayout
from edsched.core.reading.schema import Column, Table, extra, settings_table
from edsched.staffing.tables.periods import hour_or_time, minutes_of

DAYS = {"all": range(7), "weekdays": range(5), "weekends": range(5, 7)}

ROLES = PHYSICIAN, NURSE = "physician", "nurse"
HORIZONS = CYCLIC, SINGLE_DAY, WEEK = "cyclic", "single_day", "week"
LAWS = EXPONENTIAL, LOGNORMAL = "exponential", "lognormal"
OBJECTIVES = WAIT, COST = "wait", "cost"
MEASURES = SEEN, STAY = "seen", "stay"
TREATED = "treated"  # one more thing that a target may be about
LEVELS = range(1, 6)  # of triage
NO_PATIENT = 6  # the triage of desk work, which so comes after every patient
MOST_ROLES, MOST_PRIORITY = 30, 9
CAPACITY_LAWS = POISSON, PLUS_ONE, EXPONENTIALS = "poisson", "poisson_plus_one", "exponentials"
FITS = ARRIVAL, _, NO_FIT = "arrival", SEEN, "none"
FOUR_HOURS = 240  # minutes: the usual standard for a stay
STATISTICS = ("mean", "median", "p90")
MOST_PATIENTS = 5_000  # in a day
_TO = " ?(?:-|–|—|to) ?"
_NO_LIMIT = "no none never nolimit unlimited"
_EVERYONE = "all any both allpatients overall"

T = TypeVar("T")


class Hours(NamedTuple):
    """A part of every day."""

    start: int  # minutes since midnight
    minutes: int

    def __str__(self) -> str:
        return f"{format_time(self.start)}-{format_time((self.start + self.minutes) % DAY)}"


def between(start: int, end: int) -> Hours:
    """An end at or before its start is on the next day."""
    return Hours(start % DAY, (end - start - 1) % DAY + 1)


def _or_none(parse: Callable[[str], T], words: str) -> Callable[[str], T | None]:
    """A parser that takes ``words`` for a blank."""
    return lambda text: None if cells.squash(text) in words.split() else parse(text)


def _hours(text: str) -> Hours:
    ends = re.split(_TO, text)
    if len(ends) != 2:
        raise ValueError("is not a part of the day, such as 08:00-22:00.")
    start, end = map(minutes_of, ends)
    if end <= start <= DAY // 2 and re.fullmatch(r"[1-9]\d?([:.]\d\d)?", ends[1]):
        raise ValueError("may end before noon or after it. Write 17:00 or 5pm, or 05:00 or 5am.")
    return between(start, end)


def _open(text: str) -> Hours | None:
    hours = _hours(text)
    return hours if hours.minutes < DAY else None


def weekdays(text: str) -> tuple[int, ...]:
    """From ``Mon``, ``Sat|Sun``, ``Mon-Fri`` or ``weekends``."""
    found: list[int] = []
    for part in cells.tags(re.sub("&| and ", "|", text)):
        if named := DAYS.get(part.casefold(), DAYS.get(f"{part.casefold()}s")):
            found += named
            continue
        ends = [datetimes.parse_weekday(end) for end in re.split(" ?(?:-|–| to ) ?", part)]
        first, last = ends[0], ends[-1]
        if first is None or last is None or len(ends) > 2:
            raise ValueError("is not a day of the week, or several, such as Mon-Fri.")
        found += [(first + n) % 7 for n in range((last - first) % 7 + 1)]
    return tuple(dict.fromkeys(found))


def _share(text: str) -> float:
    """A number above 1 is a percentage."""
    text = text.lstrip(">≥= ")
    is_bare_percentage = "%" not in text and cells.number(0, 100)(text) > 1
    return _real(0, 1)(f"{text}%" if is_bare_percentage else text)


def _triage_or_none(text: str) -> int:
    return NO_PATIENT if cells.squash(text) in ("none", "nopatient") else cells.triage(text)


def _roles(text: str) -> tuple[str, ...]:
    return () if cells.squash(text) in ("", "none", "nobody", "noone") else cells.names(text)


def _most_busy(text: str) -> float:
    share = _share(text.lstrip("<≤= "))
    if share < 0.1:
        raise ValueError("is not a share from 10% to 100%.")
    return share


def _day_factors(text: str) -> tuple[float, ...]:
    factors = tuple(map(_real(0, 7), cells.names(text)))
    if len(factors) != 7:
        raise ValueError("is not seven numbers, from Monday to Sunday, separated by |.")
    return factors


def _lengths(text: str) -> tuple[float, ...]:
    lengths = tuple(map(_length(0, 7 * DAY), cells.names(text)))
    if not lengths or 0 in lengths:
        raise ValueError("is not one or more lengths above 0, separated by |.")
    return lengths


def _real(least: float, most: float) -> Callable[[str], float]:
    return lambda text: float(cells.number(least, most)(text))


def _length(least: int = 0, most: int = DAY) -> Callable[[str], float]:
    return lambda text: float(cells.length(least, most)(text))


def _limit(text: str) -> int:
    return cells.minutes(0, 2 * DAY)(text.lstrip("<≤= "))


def _in_hours(most: int) -> Callable[[str], float]:
    return lambda text: float(cells.hours(most)(text))


def _hourly_cost(text: str) -> float:
    if not (cost := cells.cost(re.sub(r"(?i) ?(/|per |an )(h|hr|hour)$", "", text))):
        raise ValueError("is not above 0. With no cost, any number of hours would be as good.")
    return float(cost)


def _period(text: str) -> int:
    minutes = cells.minutes(5, 720)(text)
    if DAY % minutes:
        raise ValueError("does not divide a day into equal periods.")
    return minutes


def _shares(text: str) -> tuple[float, ...]:
    shares = tuple(map(_real(0, 1), cells.names(text)))
    if len(shares) != 5 or not math.isclose(sum(shares), 1, abs_tol=0.005):
        raise ValueError("is not five shares, separated by |, that add up to 1.")
    return shares


_PAPERS_ROLE = cells.Keyword(
    *ROLES,
    doctor=PHYSICIAN,
    doctors=PHYSICIAN,
    physicians=PHYSICIAN,
    md=PHYSICIAN,
    attending=PHYSICIAN,
    nurses=NURSE,
    rn=NURSE,
    registered_nurse=NURSE,
)


def papers_role(text: str) -> str:
    try:
        return _PAPERS_ROLE(text)
    except ValueError as error:
        raise ValueError(f"{error} Other roles need a table routes.") from None


def role_among(roles: Sequence[str]) -> Callable[[str], str]:
    """A parser for one of a department's roles, or its plural."""
    if tuple(roles) == ROLES:
        return _PAPERS_ROLE
    return cells.Keyword(*roles, **{f"{role}s": role for role in roles})


def or_everyone(parse: Callable[[str], T]) -> Callable[[str], T | None]:
    return _or_none(parse, _EVERYONE)


_ROLE = Column(
    "role", cells.name, doc="Who this row is about.", also=f"{schema.FOR_ROLE} staff staff_group"
)
_OF_A_ROUTE = "stream area track pathway route_name"
_ROUTE = Column("route", cells.name, doc="A name, such as minors.", also=_OF_A_ROUTE)
_ANY_ROUTE = extra("route", _or_none(cells.name, _EVERYONE), "Blank: all.", _OF_A_ROUTE)
MAY_BE_A_DOCTOR = re.compile(r"(?i)doctor|physician|attending|consultant|registrar|\bmds?\b")
_OF_A_ROLE = re.compile(rf"{MAY_BE_A_DOCTOR.pattern}|nurs|\brns?\b")


def names_a_role(text: str) -> bool:
    return bool(_OF_A_ROLE.search(text)) or cells.squash(text) in _EVERYONE.split()


_OF_PEOPLE = "count headcount people"
_NO_BREAKS = (
    "break breaks break_minutes unpaid_break lunch",
    "A break belongs to a listed shift: give it in the table shifts.",
)
_OF_DAYS = "day days weekday weekdays"
_START = Column("start", datetimes.parse_time, doc="A time of day.", also=schema.START.also)
_END = Column(
    "end", datetimes.parse_time, doc="At or before the start means next day.", also=schema.END.also
)
_FOR_MEASURES = {
    **dict.fromkeys(("wait", "door_to_doctor", "door_to_provider"), SEEN),
    **dict.fromkeys(("length_of_stay", "los"), STAY),
}
_OF_MEASURES = "seen: from arrival to the first doctor. stay: from arrival to leaving."
_TRIAGE = Column(
    "triage",
    _or_none(cells.triage, _EVERYONE),
    None,
    "1 is the gravest. Blank: all.",
    f"{schema.TRIAGE.also} category level",
)


TABLES = {
    "arrivals": Table(
        (
            extra("day", weekdays, "For a week: Mon to Sun, or several.", "weekday days", ()),
            Column(
                "time",
                hour_or_time,
                doc="When the step starts.",
                also="hour from start start_time period interval time_of_day hour_of_day "
                "arrival_hour hour_starting hour_ending time_slot",
            ),
            Column(
                "patients",
                _real(0, MOST_PATIENTS),
                doc="The mean arrivals until the next row.",
                also="arrivals mean_arrivals average_arrivals visits attendances count mean "
                "average arrival_rate rate arrivals_per_hour patients_per_hour",
            ),
        ),
        "One whole day, in even steps. Or delete this sheet, and add one named history, with a "
        "date and time for each visit in a column named arrival.",
        also="demand",
    ),
    "staff": Table(
        (
            _ROLE,
            extra("hours", _in_hours(10_000), "A day's budget.", "budget hours_per_day"),
            extra("max_starts", cells.whole(0, 1_000), "The most different start times."),
            extra("min_shift_hours", _in_hours(24), "The shortest shift.", "min_shift"),
            extra("max_shift_hours", _in_hours(24), "The longest shift.", "max_shift"),
            extra(
                "service_minutes",
                _length(1),
                "The mean time with a patient. Not with a table routes.",
                "service_time duration minutes",
            ),
            extra("min_on_duty", cells.whole(0, 1_000), "The fewest at any open time. Blank: 1."),
            extra("hourly_cost", _hourly_cost, "Blank: 1.", "cost_per_hour hourly_rate cost"),
            extra(
                "max_busy",
                _most_busy,
                "The most of its paid time that a role may work. Blank: 0.9.",
                "max_utilization max_utilisation max_load",
            ),
            extra("day_factors", _day_factors, "In a week: on hours, from Mon to Sun.", "", ()),
            extra("doctor", cells.yes_no, "Whether their step counts as being seen.", "is_doctor"),
        ),
        "A row for physicians and one for nurses. With a table routes, any roles.",
        also="roles",
        cannot_say=(
            _NO_BREAKS,
            (_OF_DAYS, "A role's limits are the same on every day."),
            (
                f"{_OF_PEOPLE} fte wte max_on_duty utilization utilisation",
                "A role is limited by its hours a day, by min_on_duty and by max_busy.",
            ),
            ("salary wage wages pay rate price", "Give the cost of an hour as hourly_cost."),
        ),
    ),
    "routes": Table(
        (
            _ROUTE,
            Column("step", str, doc="A name. A route's rows are in order.", also="task activity"),
            Column(
                "roles",
                _roles,
                (),
                "Any one of these, separated by |, the first choice first. Blank: nobody.",
                "role staff who",
                needed=True,
            ),
            Column("minutes", _length(), doc="The mean length.", also=f"{schema.FOR_MINUTES} mean"),
            extra("cv", _real(0, 10), "A lognormal's deviation ÷ its mean. Blank: exponential."),
            extra(
                "share",
                _share,
                "Of the route's patients. Blank: all.",
                "probability of_patients",
                1.0,
            ),
            extra("bed", cells.yes_no, "Whether it takes one until leaving.", "needs_bed", False),
            extra(
                "together_with", _roles, "One of these is needed as well.", "with assisted_by", ()
            ),
            extra("priority", cells.whole(0, MOST_PRIORITY), "Higher goes before triage.", "", 0),
        ),
        "The steps that patients take. With none, they follow the paper's flow.",
        optional=True,
        sparse=True,
        each_row="Each row is a step for all on its route, unless it has a share.",
        cannot_say=(
            ("triage acuity", "Give a level a route of its own, in the table mix."),
            (f"{_OF_PEOPLE} nurses", "A step takes one person, and one more with together_with."),
            ("sd std stdev deviation variance", "Give cv, which is the deviation ÷ the mean."),
            ("order sequence position", "Put a route's rows in order, and delete this column."),
            ("from until start end opens closes", "A route is open at all hours."),
        ),
    ),
    "mix": Table(
        (
            Column(
                "triage",
                _triage_or_none,
                doc="1 is the gravest. none: desk work, with no patient.",
                also=f"{schema.TRIAGE.also} category level",
            ),
            _ROUTE,
            Column("share", _real(0, 2_000), doc="Of all arrivals.", also="percent percentage"),
        ),
        "Who takes which route. A history with a column route gives it.",
        optional=True,
        also="case_mix",
        sparse=True,
        cannot_say=(
            (f"{_OF_DAYS} from until start end hour time", "The mix is the same all day."),
        ),
    ),
    "shifts": Table(
        (
            extra("shift", str, "A name.", "name shift_name", ""),
            extra("role", cells.name, "Blank: all.", f"{_ROLE.also} for who"),
            _START,
            _END,
            extra(
                "break_minutes", cells.minutes(0, DAY), "From the shift's middle.", "break lunch"
            ),
        ),
        "The only shifts that a plan may use. Staff then need no max_starts or lengths.",
        optional=True,
        sparse=True,
        cannot_say=(
            (_OF_DAYS, "A listed shift may be worked on any day."),
            ("breaks unpaid_break", "A shift is paid in full. Give one break, as break_minutes."),
            ("break_from break_until break_start", "A break begins in the middle of its shift."),
            (
                f"{_OF_PEOPLE} min max minimum maximum required",
                "The plan chooses how many work a shift. For a floor, give min_on_duty in staff.",
            ),
            (
                "cost hourly_cost cost_per_hour rate hourly_rate premium",
                "Each role has one cost, in staff.",
            ),
        ),
    ),
    "targets": Table(
        (
            Column(
                "measure",
                cells.Keyword(*MEASURES, TREATED, **_FOR_MEASURES),
                doc=f"{_OF_MEASURES} treated: does not leave unseen.",
            ),
            _TRIAGE,
            Column(
                "minutes",
                _limit,
                None,
                "The limit. Blank for treated.",
                "within limit time_limit target_minutes",
            ),
            Column(
                "share", _share, doc="Of patients, such as 90%.", also="percent percentage target"
            ),
            _ANY_ROUTE,
        ),
        "What share of patients must be seen, or gone, in what time.",
        optional=True,
        also="target",
        sparse=True,
        cannot_say=(
            (_OF_DAYS, "A target is about the patients of all days."),
            (
                "from to start end until shift disposition",
                "A target is about all hours, and chooses its patients by triage and route alone.",
            ),
            ("ccmu", "Give triage, which is 6 − ccmu."),
            ("hours", "Give the limit as minutes, such as 240 or 4 h."),
        ),
    ),
    "observed": Table(
        (
            Column("measure", cells.Keyword(*MEASURES, **_FOR_MEASURES), doc=_OF_MEASURES),
            _TRIAGE,
            *(Column(name, _length(0, 100_000), None, "Minutes.") for name in STATISTICS),
            extra("within_4_hours", _share, "The share of patients."),
            _ANY_ROUTE,
        ),
        "Real times under the present plan, to set beside the simulated. A history gives them.",
        optional=True,
        sparse=True,
    ),
    "fitted": Table(
        (
            _TRIAGE,
            Column("since", cells.Keyword(SEEN, ARRIVAL), doc="From when the minutes count."),
            Column("minutes", _lengths, doc="Until leaving. Each is equally likely."),
            _ANY_ROUTE,
        ),
        "A fit to real stays, which the simulation follows. A history gives it.",
        optional=True,
        sparse=True,
    ),
    "settings": settings_table(),
}
HOURS_BY_WEEKDAYS = GridLayout(  # of arrivals
    Axis("time", lambda x: cells.attempt(hour_or_time, x) is not None, lambda x: x[:1].isdigit()),
    Axis("day", lambda x: bool(cells.attempt(weekdays, x)), lambda x: False),
    "patients",
)
_OF_A_HISTORY = "arrival date time patients visit triage ccmu route seen departure outcome"
HISTORY = Table(tuple(map(Column, _OF_A_HISTORY.split())), optional=True)
_SIMULATION = "For the simulation: "
SETTINGS = (
    Column("day_starts", datetimes.parse_time_of_day, 5 * 60 + 30, "When the first period starts."),
    Column("period_minutes", _period, 30, "Shifts start and end on a grid of this step."),
    Column("exam_share", _real(0, 1), 0.25, "The share of patients who have an exam and return."),
    Column("exam_minutes", cells.minutes(0, DAY), 60, "How long an exam keeps them away."),
    Column(
        "horizon",
        cells.Keyword(*HORIZONS, weekly=WEEK),
        CYCLIC,
        "A day that repeats, one day, or a week.",
    ),
    Column(
        "capacity_law",
        cells.Keyword(*CAPACITY_LAWS),
        POISSON,
        "How many a team can serve.",
        sparse=True,
    ),
    Column("days", cells.Keyword(*DAYS), "all", "The days of a history to average."),
    extra("time_zone", datetimes.parse_time_zone, "Such as Europe/Paris, for a history in UTC."),
    Column("scenarios", cells.whole(1, 100_000), None, "Days to sample. Blank: the method's own."),
    Column(
        "ccmu_shares",
        _shares,
        (0.3, 0.55, 0.1276, 0.0179, 0.0045),
        _SIMULATION + "the shares of classes 1 to 5, of which 5 is the gravest.",
    ),
    Column("blood_share", _real(0, 1), 0.55, _SIMULATION + "the exams that are blood tests."),
    Column("blood_minutes", _length(), 10.0, _SIMULATION + "a nurse's time for one."),
    Column("vital_minutes", _length(), 60.0, _SIMULATION + "the mean time with a vital case."),
    Column("admin_per_patient", _real(0, 20), 1.0, _SIMULATION + "a physician's desk tasks."),
    Column("admin_minutes", _length(), 5.0, _SIMULATION + "the mean length of one."),
    Column("service_law", cells.Keyword(*LAWS), EXPONENTIAL, _SIMULATION + "how times vary."),
    Column("service_cv", _real(0, 10), 0.5, _SIMULATION + "a lognormal's deviation ÷ its mean."),
    extra("objective", cells.Keyword(*OBJECTIVES), "Least wait, or least cost.", "", WAIT),
    extra("handover", cells.yes_no, "Whether shifts overlap. Blank: yes, if they can."),
    extra(
        "open",
        _or_none(_open, f"always 247 24x7 24h 24hours {_NO_LIMIT}"),
        "Such as 08:00-22:00. Blank: always.",
        "opening_hours",
    ),
    extra(
        "quiet_hours",
        _or_none(_hours, _NO_LIMIT),
        "Such as 00:00-06:00. Nobody starts or ends within.",
    ),
    extra(
        "beds",
        _or_none(cells.whole(1, 100_000), _NO_LIMIT),
        _SIMULATION + "from being seen, or a step with a bed, to leaving.",
    ),
    extra("admit_share", _real(0, 1), _SIMULATION + "those who wait for admission.", "", 0.0),
    extra("boarding_minutes", _length(0, 7 * DAY), _SIMULATION + "their mean wait.", "", 120.0),
    extra(
        "patience_minutes",
        _or_none(_length(1, 7 * DAY), _NO_LIMIT),
        _SIMULATION + "the mean time to leaving unseen.",
    ),
    extra(
        "fit_from",
        cells.Keyword(*FITS, no=NO_FIT),
        _SIMULATION + "from when a log's stays are fitted.",
        "",
        ARRIVAL,
    ),
    extra("day_cv", _real(0, 1), _SIMULATION + "how much a day's rate varies.", "", 0.0),
)
OF_THE_PAPERS_FLOW = (  # the settings that a table routes takes the place of
    *("exam_share", "exam_minutes", "capacity_law", "scenarios", "ccmu_shares", "blood_share"),
    *("blood_minutes", "vital_minutes", "admin_per_patient", "admin_minutes"),
    *("service_law", "service_cv"),
)
SCHEDULE = Table(
    (
        Column("day", default="", also="weekday days", sparse=True),
        _ROLE,
        _START,
        _END,
        Column("count", cells.whole(0, 10_000), also="people number headcount"),
    ),
    also="plan",
    cannot_say=(_NO_BREAKS,),
)
