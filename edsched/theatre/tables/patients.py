"""Finds whose case each row is, and gives it a name that holds from one plan to the next."""

import re
from collections import Counter, defaultdict
from itertools import combinations

from edsched.core.reading.layout import headers
from edsched.core.reading.names import bare
from edsched.core.reading.reader import Reader, Row
from edsched.theatre.tables.columns import OF_A_PATIENT
from edsched.theatre.tables.spellings import NOBODY, may_be_one_person


def identify_patients(reader: Reader, cases: list[Row]) -> None:
    """Spell each patient one way, and question a record number that does not fit its name."""
    _take_from_operation(reader, cases)
    for row in cases:
        row.values["mrn"] = row["mrn"] or row["nhs_number"]
    for column in ("patient", "mrn"):
        first: dict[str, str] = {}
        for row in cases:
            typed = "" if NOBODY.fullmatch(row[column]) else row[column]
            row.values[column] = typed and first.setdefault(bare(typed).lstrip("0"), typed)
    numbered = {row["patient"] for row in cases if row["patient"] and row["mrn"]}
    first_with: dict[str, Row] = {}
    for row in cases:
        if row["patient"] and row["mrn"]:
            other = first_with.setdefault(row["mrn"], row)
            names = (row["patient"], other["patient"])
            if names[0] != names[1] and not may_be_one_person(*names):
                problem = f'"{row["mrn"]}" is also that of "{names[1]}", in row {other.number}.'
                reader.mistake(row, "mrn", f"{problem} Correct the number or the name.")
        elif row["patient"] in numbered:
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
    """A case with no name takes its patient's, its procedure and its side, whatever else is listed.

    Returns the names that only a row's position tells apart.
    """
    _take_as_procedures(reader, cases)
    has_names = any(row["operation"] for row in cases)
    unnamed = defaultdict(list)
    for row in (row for row in cases if not row["operation"]):
        if patient := _patient(row):
            unnamed[case_name(patient, row["procedure"], row["side"])].append(row)
        elif row["procedure"] and not has_names:
            unnamed[row["procedure"]].append(row)
        else:
            reader.mistake(row, "operation", "the cell is blank, and needs a value.")
    by_position = []
    for name, rows in unnamed.items():
        for one, other in combinations(rows if _patient(rows[0]) else (), 2):
            if one.values == other.values:
                advice = "Delete it, or if it is another case, give each its side or procedure."
                reader.mistake(other, "procedure", f"the row repeats row {one.number}. {advice}")
        for number, row in enumerate(rows, 1):
            row.values["operation"] = name if len(rows) == 1 else f"{name} {number}"
            if len(rows) > 1:
                by_position.append(row["operation"])
    return tuple(by_position)


def case_name(*parts: str) -> str:
    return " ".join(filter(None, parts))


def _take_as_procedures(reader: Reader, cases: list[Row]) -> None:
    """Beside patients, a column Operation in which Cataract repeats holds procedures."""
    if any(row["procedure"] for row in cases) or not all(map(_patient, cases)):
        return
    times = Counter(row["operation"] for row in cases)
    repeated = [name for name in times if times[name] > 1]
    if repeated and all(re.search(r"[^\W\d]{3}", n) and not is_plain_id(n) for n in repeated):
        reader.notes.append(f"{cases[0].table}: read operation as procedure, since it repeats.")
        for row in cases:
            row.values["procedure"], row.values["operation"] = row["operation"], ""


def is_plain_id(name: str) -> bool:
    """Say whether a name is like O1, B or Case 12, and so no person's name or record number."""
    return bool(re.fullmatch(r"(?i)([a-z]{0,2}|case|operation)[ _-]?\d{1,4}|[a-z]", name))


def _patient(row: Row) -> str:
    return str(row["mrn"] or row["patient"])
