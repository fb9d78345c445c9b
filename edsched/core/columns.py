"""What a problem's tables look like. One description serves reading, writing and the template."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from edsched.core import cells, clock

REQUIRED: Any = object()


@dataclass(frozen=True)
class Dated:
    """A parser that also takes the order of day and month."""

    parse: Callable[[str, str | None], Any]


DATE, MOMENT = Dated(clock.parse_date), Dated(clock.parse_moment)


@dataclass(frozen=True)
class Column:
    """A column or a setting. With a ``default`` it may be blank, and absent unless ``needed``.

    Attributes:
        doc: What it means, for the template.
        also: Usual synonyms, separated by spaces.
        sparse: Leave it out of an instance's ``tables()`` when it is blank throughout.
    """

    name: str
    parse: Callable[[str], Any] | Dated = str
    default: Any = REQUIRED
    doc: str = ""
    also: str = ""
    needed: bool = False
    sparse: bool = False

    @property
    def is_time(self) -> bool:
        return self.parse in (MOMENT, clock.parse_time, clock.parse_time_of_day)


@dataclass(frozen=True)
class Table:
    """A sheet or a file.

    Attributes:
        also: Other names for it.
        sparse: Leave it out of an instance's ``tables()`` when it is empty.
        each_row: For a table of orders, such as requests, where an unknown column could undo one:
            what a row always means.
    """

    columns: Sequence[Column]
    doc: str = ""
    optional: bool = False
    also: str = ""
    sparse: bool = False
    each_row: str = ""


DATE_ORDER = Column(
    "date_order",
    cells.Keyword(clock.DAY_FIRST, clock.MONTH_FIRST, dmy=clock.DAY_FIRST, mdy=clock.MONTH_FIRST),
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


def frames(
    rows: Mapping[str, Sequence[Sequence[Any]]], tables: Mapping[str, Table]
) -> dict[str, pd.DataFrame]:
    """Tables to write or edit, from their rows."""
    made = {}
    for name, own in rows.items():
        columns = tables[name].columns
        if own or not tables[name].sparse:
            frame = pd.DataFrame(own, columns=[column.name for column in columns])
            unused = [c.name for c in columns if c.sparse and (frame[c.name] == "").all()]
            made[name] = frame.drop(columns=unused)
    return made
