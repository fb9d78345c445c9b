"""Describes the tables of a unit: their columns, what these mean, and their usual other names."""

from edsched.core.clock import DAY
from edsched.core.reading import cells, schema
from edsched.core.reading.schema import MOMENT, Column, Table, settings_table

KINDS = WAIT, CARE, MOVE, OUTSIDE, OFFSTAGE = "wait", "care", "move", "outside", "offstage"
EXACT = (MOVE, OUTSIDE)  # the patient cannot linger before or after these

UNLIMITED = "unlimited"
OBJECTIVES = STAY, MAKESPAN = "stay", "makespan"
TIMES = ("enter", "start", "end", "leave")


def _amount(text: str) -> int | None:
    if text.casefold() in (UNLIMITED, "infinite", "inf", "∞"):
        return None
    try:
        return cells.whole(0, 100_000)(text)
    except ValueError:
        raise ValueError(f"is neither a whole number from 0 to 100,000 nor {UNLIMITED}.") from None


_PATHWAY = Column("pathway", doc="The pathway's name.", also="care_pathway protocol route")
_HOURS = f"from until hours date {schema.FOR_FROM} {schema.FOR_UNTIL}"
_NO_WAITS = (
    "max_wait_minutes max_wait deadline earliest_start latest_start target target_minutes",
    "A plan cannot be held to limits on a start or a wait.",
)
TABLES = {
    "places": Table(
        (
            Column("place", cells.name, doc="A box, a room or an area.", also="location room name"),
            Column("type", cells.name, "", "A name for places that are alike.", "place_type"),
            Column("capacity", _amount, doc="Patients at once, or unlimited.", also="size beds"),
        ),
        "A row for each place where a patient can be.",
        also="place locations rooms",
        cannot_say=[
            (f"{_HOURS} open close", "A place is open all the time."),
            (
                "cleaning_minutes cleaning cleaning_time turnover turnover_minutes",
                "A place is free as soon as a patient leaves it.",
            ),
            ("surge_cost max_minutes", "A place has no cost, and no longest stay."),
        ],
    ),
    "staff": Table(
        (
            Column("role", cells.name, doc="A kind of staff.", also=schema.FOR_ROLE),
            Column(
                "count", _amount, doc="How many, or unlimited.", also="number headcount quantity"
            ),
            Column(
                "doctor",
                cells.yes_no,
                doc="yes if seeing them ends the wait for a doctor, else no.",
                also="is_doctor physician",
            ),
        ),
        "A row for each role.",
        also="roles",
        cannot_say=[
            (_HOURS, "Staff are on duty all the time."),
            (
                "break_minutes break breaks break_from break_until break_start break_end",
                "A plan places no breaks.",
            ),
            ("call_in_cost", "Staff have no cost."),
            ("skills skill", "Give staff with other skills a role of their own."),
        ],
    ),
    "pathways": Table(
        (
            _PATHWAY,
            Column("task", cells.name, doc="A step of it.", also="task_name step activity"),
            Column(
                "kind",
                cells.Keyword(*KINDS, waiting=WAIT),
                doc="A patient may linger around care, but not around a move or a task outside the "
                "unit. Offstage work, such as a lab test, needs no place.",
                also="type task_type",
            ),
            Column(
                "minutes",
                cells.minutes(0, 7 * DAY),
                0,
                "How long it takes. Blank for a wait.",
                schema.FOR_MINUTES,
                needed=True,
            ),
            Column(
                "places",
                cells.names,
                (),
                "The places or types that will do, separated by |.",
                "place location locations",
                needed=True,
            ),
            Column(
                "roles",
                cells.names,
                (),
                "The roles that will do, separated by |. Blank for a wait.",
                "role staff",
                needed=True,
            ),
            Column("after", cells.names, (), "Tasks that must end first, separated by |."),
            Column("starts_with", str, "", "An earlier task with which this one starts."),
        ),
        "A row for each task of each pathway, in order.",
        also="pathway",
        cannot_say=[
            _NO_WAITS,
            ("same_staff_as same_staff same_doctor", "Any member of a role may do a task."),
            ("skills skill", "Give staff with other skills a role of their own."),
        ],
    ),
    "patients": Table(
        (
            schema.PATIENT,
            schema.ARRIVAL,
            schema.TRIAGE,
            _PATHWAY,
            Column(
                "weight",
                cells.cost,
                None,
                "The cost of a minute's wait for a doctor, not body weight. Blank: 6 − triage.",
            ),
        ),
        "A row for each patient.",
        also="patient arrivals",
        cannot_say=[_NO_WAITS, ("latest_arrival", "A patient comes at their arrival.")],
    ),
    "settings": settings_table(),
}
TARGETS = {"targets": Table((), optional=True, also="target")}  # refused by name
SETTINGS = (
    Column("slot_minutes", cells.minutes(1, 240), 5, "Work starts on a grid of this step."),
    Column(
        "objective",
        cells.Keyword(*OBJECTIVES),
        STAY,
        "Minimize the stays and the waits for a doctor, or the time until all are done.",
    ),
)
SCHEDULE = Table(
    (
        schema.PATIENT,
        Column("task"),
        Column("place", default="", needed=True),
        Column("role", default="", needed=True),
        Column("member", cells.whole(0, 10**6), default=None, needed=True),
        *(Column(name, MOMENT, default=None, also=f"{name}_time", needed=True) for name in TIMES),
    )
)
