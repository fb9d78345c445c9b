"""Describes the tables of a theatre's day, for reading them and for the template.

A `Column` has a name, a parser, a default, what it means, and its usual other names. An `extra`
column may be left out, and is then not written either. `titles` judges any other name.
"""

from dataclasses import replace
from fractions import Fraction

from edsched.core.clock import DAY
from edsched.core.reading import cells, datetimes, schema
from edsched.core.reading.datetimes import Moment
from edsched.core.reading.layout.headers import WordedTable
from edsched.core.reading.schema import DATE, MOMENT, Column, Dated, Table, extra, settings_table
from edsched.theatre.tables import titles

ROLES = SURGEON, ANAESTHETIST, NURSE = "surgeon", "anaesthetist", "nurse"
RANKED = HIGH, MEDIUM, LOW = "high", "medium", "low"
EMERGENCY = "emergency"  # weighs as high, and stands outside the order of priorities
RENEWABLE, CONSUMABLE = "renewable", "consumable"
MAKESPAN, WEIGHTED, RISK = "makespan", "weighted", "risk"
USUAL_TEAM = {ANAESTHETIST: 1, NURSE: 2}
ROOM, THEATRE = "room", "theatre"
BEST_SCORE = 9
USUAL_SLOTS = (30, 15, 10, 5)

_ANAESTHETIST = "anesthetist anaesthesiologist anesthesiologist anaesthetists anesthetists"
_GRADES = {
    *("consultant", "attending", "locum", "senior", "lead", "charge", "staff", "registered"),
    *("theatre", "or", "scrub", "circulating"),
}


class _Role(cells.Keyword):
    """A role, with or without a grade: Consultant Surgeon, or Scrub Nurse."""

    def __call__(self, text: str) -> str:
        role = " ".join(word for word in cells.words(text) if word not in _GRADES)
        return super().__call__(role or text)


_OTHER_SPELLINGS = dict.fromkeys(_ANAESTHETIST.split(), ANAESTHETIST)
_ROLES = _Role(*ROLES, nurses=NURSE, surgeons=SURGEON, **_OTHER_SPELLINGS)
_OPERATION = Column(
    "operation",
    doc="A name or an ID.",
    also="operation_id case case_id surgery op id encounter_id case_number",
)
_PROCEDURE = (
    "procedure_name opname cpt_description procedure_description planned_procedure "
    "primary_procedure"
)
_ANAESTHETIC = "anesthetic anaesthesia anesthesia anaesthetic_type anaesthesia_type anesthesia_type"
_PRIORITIES = cells.Keyword(
    *RANKED, EMERGENCY, med=MEDIUM, elective=MEDIUM, routine=MEDIUM, urgent=HIGH, emergent=EMERGENCY
)
OF_A_PATIENT = (
    extra("patient", str, "A name or a record number.", "patient_name pt pt_name full_name", ""),
    extra(
        "mrn",
        str,
        "A record number, beside a name.",
        "patient_mrn medical_record_number record_number record_no hospital_number hospital_no "
        "hosp_no hospital_id patient_id patient_number patient_no unit_number unit_no urn "
        "ur_number chart_number",
        "",
    ),
    extra("nhs_number", str, "Stands in for a blank mrn.", "nhs_no chi_number chi nhi", ""),
)
_DEPARTMENT = "specialty speciality service"
_FOR_ROOM = "theatre theater or operating_room or_suite"
_BOOKED_ROOM = "rooms theatres booked_room booked_theatre or_room theatre_name theatre_no"
_ROOM = Column("room", cells.name, doc="Its name.", also=f"{_FOR_ROOM} name")
_RESOURCE = Column("resource", doc="Its name.", also="equipment item name")
_QUANTITY = Column(
    "quantity", cells.whole(0, 1_000_000), doc="How many.", also="qty count amount number"
)


def _weights(text: str) -> tuple[Fraction, ...]:
    weights = tuple(map(cells.cost, cells.names(text)))
    if len(weights) != len(RANKED):
        raise ValueError("is not three weights, such as 100|10|1.")
    return weights


def _length(text: str) -> float:
    return float(cells.length(1, DAY)(text))


def _deviation(text: str) -> float:
    if text.endswith("%"):
        raise ValueError("is a share, and not minutes. For deviations, see length_cv.")
    return float(cells.length(0, DAY)(text))


class _Limit(Column):
    """A limit on a case's start, which may also be a date alone."""

    is_time = True


def _time_or_date(minutes: int) -> Dated:
    """Make a parser for a moment. A date with no time stands for so many minutes into it."""

    def parse(text: str, date_order: str | None) -> Moment:
        try:
            return datetimes.parse_moment(text, date_order)
        except ValueError:
            if datetimes.in_either_order(datetimes.parse_date, text):
                return Moment(datetimes.parse_date(text, date_order), minutes)
            raise

    return Dated(parse)


_DATE = extra("date", DATE, "For a table of many dates. Choose one in settings.", "session_date")
BOOKED = "booked_minutes booked_time booked_duration booked_length"
_DEVIATION = "sd std_minutes standard_deviation stdev std_dev"
_MINUTES = f"{schema.FOR_MINUTES} surgery_minutes operation_minutes"
TABLES = {
    "operations": WordedTable(
        (
            replace(_OPERATION, default=""),
            Column(
                "surgeon",
                cells.names,
                (),
                "As in staff. Separate several with |.",
                "surgeons surgeon_name surgeon_id consultant",
            ),
            Column(
                "minutes",
                _length,
                None,
                "The mean time in the room. Blank: from the history.",
                f"{_MINUTES} mean_minutes {BOOKED}",
            ),
            Column(
                "recovery_minutes",
                cells.minutes(0, 3 * DAY),
                default=0,
                doc="The time in a recovery bed. Blank: none.",
                also="recovery recovery_time recovery_duration recovery_min pacu_minutes",
            ),
            Column(
                "priority",
                _PRIORITIES,
                default=MEDIUM,
                doc="High goes before medium, and medium before low. An emergency may go anywhere.",
                also="urgency acuity",
            ),
            _Limit(
                "earliest_start", _time_or_date(0), None, "Blank: any time.", "earliest not_before"
            ),
            _Limit(
                "latest_start",
                _time_or_date(DAY - 1),
                None,
                "Blank: any time. A date: any time until its end.",
                "latest start_by not_after",
            ),
            extra("anaesthetists", cells.whole(0, 9), "How many. Blank: 1.", "anesthetists"),
            extra("nurses", cells.whole(0, 9), "How many. Blank: 2."),
            extra("skills", cells.tags, "One of its nurses has each.", "skill", ()),
            extra("procedure", str, "As in the history.", _PROCEDURE, ""),
            extra("sd_minutes", _deviation, "The length's standard deviation.", _DEVIATION),
            extra("turnover_minutes", cells.minutes(0, DAY), "The room's, after it.", "turnover"),
            extra("usual_minutes", _length, "The mean, if that is not what minutes books."),
            _DATE,
            extra(
                "room",
                cells.names,
                "Its booked room, or several to choose from. Blank: any.",
                f"{_FOR_ROOM} {_BOOKED_ROOM}",
                (),
            ),
            *OF_A_PATIENT,
            extra("side", str, "For the printed list.", "laterality", ""),
            extra("anaesthetic", str, "Its kind, for the printed list.", _ANAESTHETIC, ""),
        ),
        "A row for each operation.",
        also="operation cases surgeries",
        columns_for=titles.columns_for,
        is_a_part=titles.is_part_of_a_name,
        doubt=titles.doubt,
    ),
    "staff": Table(
        (
            Column("name", cells.name, doc="A name or an ID.", also="person staff employee id"),
            Column("role", _ROLES, doc="Their job.", also=schema.FOR_ROLE),
            Column("from", MOMENT, None, "When they come. Blank: all day.", schema.FOR_FROM),
            Column("until", MOMENT, None, "When they go. Blank: all day.", schema.FOR_UNTIL),
            Column(
                "rooms",
                cells.names,
                (),
                "A surgeon's rooms, separated by |. Blank: any.",
                "room theatres theatre",
            ),
            extra("skills", cells.tags, "A nurse's, separated by |.", "skill", ()),
            _DATE,
        ),
        "A row for each person, or one for each of their spells on duty. With no rows, there are "
        "enough anaesthetists and nurses.",
        optional=True,
        also="people personnel",
        cannot_say=[
            (
                "break_minutes break breaks break_from break_until break_start break_end lunch",
                "Give a person one row before a break, and one after it.",
            )
        ],
    ),
    "rooms": Table(
        (
            _ROOM,
            Column("from", MOMENT, None, "When it opens: 08:00.", f"{schema.FOR_FROM} open"),
            Column("until", MOMENT, None, "When it closes.", f"{schema.FOR_UNTIL} close"),
            _DATE,
        ),
        "A row for each operating room.",
        optional=True,
        also="room theatres theaters sessions",
        cannot_say=[
            (
                "turnover_minutes turnover cleaning_minutes cleaning",
                "Give turnover_minutes in settings, or for each operation.",
            ),
            ("surgeon surgeons consultant", "Give a surgeon's rooms and hours in staff."),
        ],
    ),
    "affinity": Table(
        (
            Column("person", doc="As in staff.", also="person_1 person_a"),
            Column("other", doc="As in staff.", also="person_2 person_b other_person colleague"),
            Column(
                "score",
                cells.whole(0, BEST_SCORE),
                doc="From 0 to 9. The lower of two directions counts, and a missing pair is 9.",
                also="affinity rating value",
            ),
        ),
        "How well people work together. A grid with names down the side and along the top will do.",
        optional=True,
        also="affinities affinitymatrix",
    ),
    "equipment": Table(
        (
            _RESOURCE,
            Column(
                "kind",
                cells.Keyword(RENEWABLE, CONSUMABLE, reusable=RENEWABLE, disposable=CONSUMABLE),
                doc="A renewable is free again after an operation.",
                also="type",
            ),
            _QUANTITY,
            Column(
                "from", MOMENT, None, "When a renewable comes. Blank: all day.", schema.FOR_FROM
            ),
            Column("until", MOMENT, None, "When it goes. Blank: all day.", schema.FOR_UNTIL),
            _DATE,
        ),
        "What there is only so much of.",
        optional=True,
        also="resources",
    ),
    "needs": Table(
        (_OPERATION, _RESOURCE, _QUANTITY),
        "The equipment that each operation takes.",
        optional=True,
        also="requirements",
    ),
    "history": Table(
        (
            Column(
                "procedure",
                default="",
                doc="Its name.",
                also=f"{_PROCEDURE} case_type",
                needed=True,
            ),
            Column("department", default="", doc="Or specialty. Optional.", also=_DEPARTMENT),
            Column(
                "minutes", default="", doc="How long it took.", also=f"{_MINUTES} actual_minutes"
            ),
            Column("start", str, "", "Or when it began.", "start_time case_start wheels_in in"),
            Column("end", str, "", "And when it ended.", "end_time case_end wheels_out out"),
        ),
        "Past cases, from which a blank minutes or sd_minutes is learnt.",
        optional=True,
        also="pastcases",
        sparse=True,
        cannot_say=[
            (f"sd_minutes {_DEVIATION}", "A row is one past case. Means go in operations.")
        ],
    ),
    "settings": settings_table(),
}
# These stand in for the table of rooms, or for its hours, and become that table.
ROOM_SETTINGS = (
    Column("rooms", cells.whole(1, 500), None, also="number_of_rooms theatres"),
    Column("opens", datetimes.parse_time_of_day, 8 * 60),
    Column("closes", datetimes.parse_time, None),
)
SETTINGS = (
    Column("recovery_beds", cells.whole(0, 10_000), None, "Blank: two for each room.", "beds"),
    Column(
        "affinity_threshold",
        cells.whole(0, BEST_SCORE),
        5,
        "The least score of any pair in a team.",
    ),
    Column(
        "slot_minutes",
        cells.minutes(1, 240),
        None,
        "The grid of starts. Blank: the largest of 30, 15, 10 and 5 that rounds nothing.",
    ),
    Column(
        "objective",
        cells.Keyword(MAKESPAN, WEIGHTED, RISK),
        MAKESPAN,
        "Minimize the last recovery's end, the ends weighted by priority, or overtime and delay.",
    ),
    Column(
        "priority_scope",
        cells.Keyword(ROOM, THEATRE, theater=THEATRE),
        ROOM,
        "Where the order of priorities holds.",
    ),
    Column(
        "weights",
        _weights,
        (Fraction(100), Fraction(10), Fraction(1)),
        "For high, medium and low priority.",
    ),
    extra("date", DATE, "The day's date, for calendars, and to choose it from a log of many."),
    extra("turnover_minutes", cells.minutes(0, DAY), "A room's time between two cases.", "", 0),
    extra("max_overtime_minutes", cells.minutes(0, DAY), "Booked past a room's until.", "", 0),
    extra("keep_rooms", cells.yes_no, "Whether a case's booked room binds.", "", True),
    extra("relief", cells.yes_no, "Whether staff hand over during a case.", "", False),
    extra("delay_weight", cells.cost, "Of a minute's delay.", "", Fraction(1, 2)),
    extra("length_cv", cells.number(0, 3), "A blank sd_minutes, as a share.", "", Fraction(0)),
    extra("scenarios", cells.whole(1, 10_000), "For risk in the MILP.", "", 20),
)
SCHEDULE = Table(
    (
        replace(_OPERATION, also=f"{_OPERATION.also} procedure"),
        schema.START,
        replace(schema.END, default=None),
        _ROOM,
        Column("anaesthetist", cells.names, (), also=_ANAESTHETIST),
        Column("nurses", cells.names, ()),
        Column("bed", cells.whole(0, 10**6), None, also="recovery_bed"),
    ),
    also="plan",
)
