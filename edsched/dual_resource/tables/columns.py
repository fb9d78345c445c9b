"""Describes the tables of a day: their columns, what these mean, and their usual other names."""

from dataclasses import replace
from fractions import Fraction

from edsched.core.care import breaks, targets
from edsched.core.clock import DAY
from edsched.core.reading import cells, schema
from edsched.core.reading.schema import DATE, MOMENT, Column, Table, extra, settings_table

_FOR_SKILLS = "skill required_skills skills_needed qualification qualifications competencies"
_OF_A_TASK = (
    "earliest_start latest_start max_wait_minutes max_wait not_before start_by skills "
    + _FOR_SKILLS,
    "Give it for a task, in the tasks table.",
)
_NO_DEADLINE = (
    "deadline due target target_minutes within within_min within_minutes",
    "Give a task its latest_start or max_wait_minutes, or a triage level a row in targets.",
)
TABLES = {
    "patients": Table(
        (schema.PATIENT, schema.ARRIVAL, schema.TRIAGE),
        "A row for each patient.",
        also="patient arrivals",
        cannot_say=[_OF_A_TASK, _NO_DEADLINE, ("latest_arrival", "The arrivals are fixed.")],
    ),
    "tasks": Table(
        (
            schema.PATIENT,
            Column("task", doc="What is done.", also="task_name activity care step"),
            Column(
                "minutes", cells.minutes(1, DAY), doc="How long it takes.", also=schema.FOR_MINUTES
            ),
            Column(
                "nurses",
                cells.whole(0, 1_000),
                doc="How many nurses it takes at once. 0 for a drip or a laboratory result.",
                also="nurses_needed nurses_required number_of_nurses nurse_count staff",
            ),
            extra("skills", cells.tags, "One of its nurses has each.", _FOR_SKILLS, ()),
            extra(
                "earliest_start",
                MOMENT,
                "It starts no sooner. The time until then is not waiting.",
                "not_before earliest",
            ),
            extra("latest_start", MOMENT, "It starts no later.", "start_by latest"),
            extra(
                "max_wait_minutes",
                cells.minutes(0, 7 * DAY),
                "The longest from the end of the patient's previous task, or from arrival.",
                "max_wait longest_wait",
            ),
        ),
        "A row for each task, with each patient's in their order of care.",
        also="task",
        cannot_say=[
            _NO_DEADLINE,
            ("same_staff_as", "A patient keeps their lead nurse anyway."),
        ],
    ),
    "nurses": Table(
        (
            Column("nurse", cells.name, doc="A name or an ID.", also=schema.FOR_NURSE),
            Column(
                "from", MOMENT, None, "When they come on duty. Blank: already.", schema.FOR_FROM
            ),
            Column("until", MOMENT, None, "When they go off duty. Blank: never.", schema.FOR_UNTIL),
            extra("date", DATE, "The date on which the spell starts.", "shift_date"),
            extra("skills", cells.tags, "What they may do, separated by |.", _FOR_SKILLS, ()),
            *breaks.COLUMNS,
        ),
        "A row for each nurse, or one for each of their spells on duty.",
        also="nurse staff",
        cannot_say=[("call_in_cost", "A nurse has no cost. Solve with and without them.")],
    ),
    "targets": targets.table("the first task starts"),
    "settings": settings_table(),
}
SETTINGS = (
    Column(
        "keep_helper", cells.yes_no, False, "Whether a helper stays for the patient's next task."
    ),
    extra(
        "handover_cost",
        cells.cost,
        "The cost of a change of a patient's lead nurse. Blank: the lead never changes.",
        "handover_penalty",
    ),
    extra(
        "balance_weight",
        cells.cost,
        "The cost of the highest workload less the lowest, in minutes of tasks an hour.",
        default=Fraction(0),
    ),
    extra(
        "max_busy_minutes",
        cells.minutes(1, DAY),
        "The longest spell of several tasks without a rest. Blank: no limit.",
    ),
    extra("rest_minutes", cells.minutes(1, DAY), "The gap that ends such a spell.", default=10),
)
SCHEDULE = Table(
    (
        replace(schema.PATIENT, default="", needed=True),
        Column("task"),
        schema.START,
        schema.END,
        Column("nurses", cells.names, (), also="nurse", needed=True),
    )
)
