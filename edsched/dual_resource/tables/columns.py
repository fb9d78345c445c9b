"""Describes the tables of a day: their columns, what these mean, and their usual other names."""

from edsched.core.clock import DAY
from edsched.core.reading import cells, schema
from edsched.core.reading.schema import DATE, MOMENT, Column, Table, extra, settings_table

_NO_LIMITS = (
    "earliest_start latest_start max_wait_minutes max_wait deadline due not_before start_by "
    "target target_minutes",
    "A plan cannot be held to limits on a start or a wait.",
)
_NO_SKILLS = (
    "skills skill required_skills skills_needed qualification qualifications",
    "A plan lets any nurse do any task.",
)
_NO_BREAKS = (
    "break_minutes break breaks break_from break_until break_start break_end lunch",
    "A plan places no breaks. Give a nurse one row before a break, and one after it.",
)
TABLES = {
    "patients": Table(
        (schema.PATIENT, schema.ARRIVAL, schema.TRIAGE),
        "A row for each patient.",
        also="patient arrivals",
        cannot_say=[_NO_LIMITS, _NO_SKILLS],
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
                cells.whole(1, 1_000),
                doc="How many nurses it takes at once.",
                also="nurses_needed nurses_required number_of_nurses nurse_count staff",
            ),
        ),
        "A row for each task, with each patient's in their order of care.",
        also="task",
        cannot_say=[_NO_LIMITS, _NO_SKILLS],
    ),
    "nurses": Table(
        (
            Column("nurse", cells.name, doc="A name or an ID.", also=schema.FOR_NURSE),
            Column(
                "from", MOMENT, None, "When they come on duty. Blank: already.", schema.FOR_FROM
            ),
            Column("until", MOMENT, None, "When they go off duty. Blank: never.", schema.FOR_UNTIL),
            extra("date", DATE, "The date on which the spell starts.", "shift_date"),
        ),
        "A row for each nurse, or one for each of their spells on duty.",
        also="nurse staff",
        cannot_say=[_NO_SKILLS, _NO_BREAKS],
    ),
    "settings": settings_table(),
}
TARGETS = {"targets": Table((), optional=True, also="target")}  # refused by name
SETTINGS = (
    Column(
        "keep_helper", cells.yes_no, False, "Whether a helper stays for the patient's next task."
    ),
)
SCHEDULE = Table(
    (
        schema.PATIENT,
        Column("task"),
        schema.START,
        schema.END,
        Column("nurses", cells.names, (), also="nurse", needed=True),
    )
)
