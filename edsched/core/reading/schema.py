"""What a problem's tables look like. One description serves reading, writing and the template."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import Any

import pandas as pd

from edsched.core.reading import cells, datetimes

REQUIRED: Any = object()

FOR_INFORMATION = " (not read)"  # marks a column that ``check`` does not take from a workbook

# Columns and synonyms that several problems share.
FOR_MINUTES = "duration duration_minutes duration_min duration_mins length mins min"
FOR_FROM = "start start_time starts shift_start available_from begins opens"
FOR_UNTIL = (
    "to till end end_time ends shift_end available_until available_to finish finish_time closes"
)
FOR_NURSE = "name nurse_name nurse_id employee staff person id"
FOR_ROLE = "job job_title position profession staff_type"


@dataclass(frozen=True)
class Dated:
    """A parser that also takes the order of day and month. An open end may be in the year 9999."""

    parse: Callable[[str, str | None], Any]
    is_open_end: bool = False


DATE, MOMENT = Dated(datetimes.parse_date), Dated(datetimes.parse_moment)


@dataclass(frozen=True)
class Column:
    """A column or a setting. With a ``default`` it may be blank, and absent unless ``needed``.

    Attributes
    ----------
    doc
        What it means, for the template.
    also
        Usual synonyms, separated by spaces.
    sparse
        Leave it out of an instance's ``tables()`` when it is blank, or at its default.
    is_a_figure
        Without it, an unread column of small figures is asked about, as it may be this one under a
        name of the user's.
    """

    name: str
    parse: Callable[[str], Any] | Dated = str
    default: Any = REQUIRED
    doc: str = ""
    also: str = ""
    needed: bool = False
    sparse: bool = False
    is_a_figure: bool = False

    @property
    def must_be_there(self) -> bool:
        return self.default is REQUIRED or self.needed

    @property
    def is_time(self) -> bool:
        return self.parse in (MOMENT, datetimes.parse_time, datetimes.parse_time_of_day)


def extra(name: str, parse: Any, doc: str, also: str = "", default: Any = None) -> Column:
    """A column or a setting that may be left out, and is then not written either."""
    return Column(name, parse, default, doc, also, sparse=True)


@dataclass(frozen=True)
class Table:
    """A sheet or a file.

    Attributes
    ----------
    also
        Other names for it.
    sparse
        Leave it out of an instance's ``tables()`` when it is empty.
    each_row
        For a table of orders, such as requests, where an unknown column could undo one: what a row
        always means.
    cannot_say
        Titles of a column that must not go unread, with the reason.
    """

    columns: Sequence[Column]
    doc: str = ""
    optional: bool = False
    also: str = ""
    sparse: bool = False
    each_row: str = ""
    cannot_say: Sequence[tuple[str, str]] = ()


DATE_ORDER = Column(
    "date_order",
    cells.Keyword(
        datetimes.DAY_FIRST,
        datetimes.MONTH_FIRST,
        dmy=datetimes.DAY_FIRST,
        mdy=datetimes.MONTH_FIRST,
    ),
    None,
    "How to read 01/02/2027, if no other date settles it.",
)
RENAMED = Table(
    (
        Column("header", doc="A header as your table has it."),
        Column("column", default="", needed=True, doc="Our name for it. Blank: do not read it."),
        Column("table", default="", doc="The table that has it. Blank: any table."),
    ),
    "Only if your columns have names of their own.",
    optional=True,
)


def settings_table(optional: bool = True) -> Table:
    columns = (
        Column("setting", also="parameter option key name"),
        Column("value", default="", needed=True),
    )
    return Table(
        columns,
        "Choices that hold for the whole instance.",
        optional,
        "parameters config configuration options",
    )


def as_frames(
    rows: Mapping[str, Sequence[Sequence[Any]]], tables: Mapping[str, Table]
) -> dict[str, pd.DataFrame]:
    """Tables to write or edit, from their rows of values."""
    made = {}
    for name, own in rows.items():
        columns = tables[name].columns
        if own or not tables[name].sparse:
            texts = [tuple(map(_as_cell, row)) for row in own]
            frame = pd.DataFrame(texts, columns=[column.name for column in columns])
            unused = [c.name for c in columns if c.sparse and (frame[c.name] == "").all()]
            made[name] = frame.drop(columns=unused)
    return made


def setting_rows(values: Mapping[str, Any], settings: Sequence[Column]) -> list[tuple[str, Any]]:
    """A ``sparse`` one is left out at its default, so that the table lists what matters."""
    return [
        (c.name, values[c.name]) for c in settings if not c.sparse or values[c.name] != c.default
    ]


def _as_cell(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Fraction):
        return float(value)
    if isinstance(value, tuple):
        return "|".join(f"{x[0]}={x[1]}" if isinstance(x, tuple) else str(x) for x in value)
    if isinstance(value, date):
        return value.isoformat()
    return "" if value is None else value


def defaults_of(settings: Sequence[Column]) -> dict[str, Any]:
    return {column.name: column.default for column in settings}


PATIENT = Column("patient", doc="A name or an ID.", also="patient_id patient_name name id mrn")
ARRIVAL = Column(
    "arrival",
    MOMENT,
    doc="When the patient comes: 08:30, or 2027-01-04 08:30.",
    also="arrival_time arrived arrives time_of_arrival intime time",
)
TRIAGE = Column(
    "triage",
    cells.triage,
    doc="From 1, the most urgent, to 5.",
    also="acuity acuity_level triage_level triage_category triage_score esi ctas urgency priority",
)
START = Column("start", MOMENT, also="start_time starts from")
END = Column("end", MOMENT, also="end_time ends finish finish_time until to")
