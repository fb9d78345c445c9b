"""Columns and synonyms that several problems share."""

from edsched.core import cells
from edsched.core.columns import MOMENT, Column

MINUTES = "duration duration_minutes duration_min duration_mins length mins min"
FROM = "start start_time starts shift_start available_from begins opens"
UNTIL = "to till end end_time ends shift_end available_until available_to finish finish_time closes"
NURSE = "name nurse_name nurse_id employee staff person id"
ROLE = "job job_title position profession staff_type"

PATIENT = Column("patient", doc="A name or an ID.", also="patient_id patient_name name id mrn")
ARRIVAL = Column(
    "arrival",
    MOMENT,
    doc="When the patient comes: 08:30, or 2027-01-04 08:30.",
    also="arrival_time arrived arrives time_of_arrival intime time",
)
TRIAGE = Column(
    "triage",
    cells.whole(1, 5),
    doc="From 1, the most urgent, to 5.",
    also="acuity acuity_level triage_level triage_category triage_score esi ctas urgency priority",
)
START = Column("start", MOMENT, also="start_time starts from")
END = Column("end", MOMENT, also="end_time ends finish finish_time until to")
