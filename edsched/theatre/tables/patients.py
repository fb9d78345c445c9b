"""Whose case a row is, and a name for it that stays the same from one plan to the next."""

import re
from collections import Counter, defaultdict

from edsched.core.reading.layout import headers
from edsched.core.reading.reader import Reader, Row
from edsched.core.reading.unused import bare
from edsched.theatre.tables.columns import OF_A_PATIENT

_NOBODY = re.compile(r"(?i)\W*(unknown|tb[acd]|n/?a|none)?\W*")


def identify_patients(reader: Reader, cases: list[Row]) -> None:
    """Spell each patient one way, so that they are one patient."""
    _take_from_operation(reader, cases)
    for row in cases:
        row.values["mrn"] = row["mrn"] or row["nhs_number"]
    for column in ("patient", "mrn"):
        first: dict[str, str] = {}
        for row in cases:
            typed = "" if _NOBODY.fullmatch(row[column]) else row[column]
            row.values[column] = typed and first.setdefault(bare(typed).lstrip("0"), typed)
    numbers = defaultdict(set)
    for row in cases:
        if row["patient"] and row["mrn"]:
            numbers[row["patient"]].add(row["mrn"])
    for row in cases:
        if not row["mrn"] and row["patient"] in numbers:
            problem = f'the cell is blank, and another "{row["patient"]}" has one. Give it.'
            reader.mistake(row, "mrn", problem)


def _take_from_operation(reader: Reader, cases: list[Row]) -> None:
    """The table ``columns`` may have made the operation of a header such as MRN."""
    for title, column in reader.renamed("operations").items():
        meant = headers.meaning(title, OF_A_PATIENT)
        if column == "operation" and meant:
            for row in cases:
                row.values[meant.name] = row[meant.name] or row["operation"]


def name_cases(reader: Reader, cases: list[Row]) -> tuple[str, ...]:
    """A case with no name takes its patient's, with its procedure if they have several.

    With no patient it takes its procedure's. Returns the names that only a row's position tells
    apart.
    """
    has_names = any(row["operation"] for row in cases)
    cases_of = Counter(_patient(row) for row in cases)
    unnamed = defaultdict(list)
    for row in (row for row in cases if not row["operation"]):
        if patient := _patient(row):
            name = patient if cases_of[patient] == 1 else f"{patient} {row['procedure']}".strip()
            unnamed[name].append(row)
        elif row["procedure"] and not has_names:
            unnamed[row["procedure"]].append(row)
        else:
            reader.mistake(row, "operation", "the cell is blank, and needs a value.")
    by_position = []
    for name, rows in unnamed.items():
        for number, row in enumerate(rows, 1):
            row.values["operation"] = name if len(rows) == 1 else f"{name} {number}"
            if len(rows) > 1:
                by_position.append(row["operation"])
    return tuple(by_position)


def _patient(row: Row) -> str:
    return str(row["mrn"] or row["patient"])
