"""Describes the tables of a unit: their columns, what these mean, and their usual other names."""

from dataclasses import replace

from edsched.core.care import breaks, targets
from edsched.core.clock import DAY
from edsched.core.reading import cells, schema
from edsched.core.reading.schema import DATE, MOMENT, Column, Table, extra, settings_table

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
_NO_DEADLINE = (
    "deadline earliest_start latest_start target target_minutes within within_min within_minutes",
    "Give a task its max_wait_minutes, or a triage level a row in targets.",
)
_NO_SKILLS = ("skills skill", "Give staff with other skills a role of their own.")
_IN_TWO_COLUMNS = ("hours", "Give the hours as from and until.")
TABLES = {
    "places": Table(
        (
            Column("place", cells.name, doc="A box, a room or an area.", also="location room name"),
            Column("type", cells.name, "", "A name for places that are alike.", "place_type"),
            Column("capacity", _amount, doc="Patients at once, or unlimited.", also="size beds"),
            extra("from", MOMENT, "When it opens. Blank: already.", f"{schema.FOR_FROM} open"),
            extra("until", MOMENT, "When it closes. Blank: never.", f"{schema.FOR_UNTIL} close"),
            extra(
                "cleaning_minutes",
                cells.minutes(0, DAY),
                "For how long it stays taken after a patient leaves it.",
                "cleaning cleaning_time turnover turnover_minutes",
                0,
            ),
            extra("surge_cost", cells.cost, "The cost of each minute of a patient there.", "", 0),
            extra("max_minutes", cells.minutes(0, 7 * DAY), "The longest visit.", "max_stay"),
        ),
        "A row for each place where a patient can be.",
        also="place locations rooms",
        cannot_say=[_IN_TWO_COLUMNS, ("date", "Give from and until their dates.")],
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
            extra("from", MOMENT, "When they come on duty. Blank: already.", schema.FOR_FROM),
            extra("until", MOMENT, "When they go off duty. Blank: never.", schema.FOR_UNTIL),
            extra("date", DATE, "The date on which the shift starts.", "shift_date"),
            *breaks.COLUMNS,
            extra(
                "call_in_cost",
                cells.cost,
                "For extra staff: paid once for each of them who does any task.",
                "on_call_cost call_out_cost",
            ),
        ),
        "A row for each role, or for each of its shifts. Members are numbered on through them.",
        also="roles",
        cannot_say=[_IN_TWO_COLUMNS, _NO_SKILLS],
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
                "The roles that will do, separated by |. Blank for a wait, or for care that "
                "needs nobody.",
                "role staff",
                needed=True,
            ),
            Column("after", cells.names, (), "Tasks that must end first, separated by |."),
            Column("starts_with", str, "", "An earlier task with which this one starts."),
            extra(
                "same_staff_as",
                str,
                "An earlier task, whose member of staff does this one too.",
                "same_staff same_doctor",
                "",
            ),
            extra(
                "max_wait_minutes",
                cells.minutes(0, 7 * DAY),
                "The longest from the end of the last task with a length, or from arrival.",
                "max_wait longest_wait",
            ),
        ),
        "A row for each task of each pathway, in order.",
        also="pathway",
        cannot_say=[_NO_DEADLINE, _NO_SKILLS],
    ),
    "patients": Table(
        (
            schema.PATIENT,
            schema.ARRIVAL,
            replace(schema.TRIAGE, default=5, doc=f"{schema.TRIAGE.doc} Blank: 5."),
            _PATHWAY,
            Column(
                "weight",
                cells.cost,
                None,
                "The cost of a minute's wait for a doctor, not body weight. Blank: 6 − triage.",
            ),
            extra(
                "latest_arrival",
                MOMENT,
                "For an appointment: the plan chooses when they come, from arrival to this.",
                "arrive_by",
            ),
        ),
        "A row for each patient.",
        also="patient arrivals",
        cannot_say=[
            _NO_DEADLINE,
            ("max_wait_minutes max_wait", "Give it for a task, in the pathways table."),
        ],
    ),
    "targets": targets.table("the first doctor is seen"),
    "settings": settings_table(),
}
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
        replace(schema.PATIENT, default="", needed=True),
        Column("task"),
        Column("place", default="", needed=True),
        Column("role", default="", needed=True),
        Column("member", cells.whole(0, 10**6), default=None, needed=True),
        *(Column(name, MOMENT, default=None, also=f"{name}_time", needed=True) for name in TIMES),
    )
)
