"""Cells that hold something, but no value: a spreadsheet's errors, and people who do not exist."""

import re

from edsched.core.reading.formats.workbooks import STRUCK, UNCALCULATED

PEOPLE = {"nurses": "nurse", "staff": "name"}  # the column that names them, in each table of staff
_VACANCY = re.compile(
    r"(?i).*\b(vacanc(y|ies)|vacant|unfilled|unassigned)\b.*"
    r"|\W*(tb[acd]|to be (appointed|confirmed|hired)|open (post|position|line|shift))[\W\d]*"
)
_REMARK = re.compile(  # typed under a list of staff: a footnote, or a sentence
    r"^\*+ ?\w+ |^(?i:notes?|nb|key|(last )?updated|printed|version)\W+\w"
    r"|\w (is|are|was|has|will|by|as of|from|until) \w+ \w"
)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC)!)|Err:5\d\d")


def fault_in(text: str) -> str:
    """Why no column could take this cell, or nothing."""
    if text == UNCALCULATED:
        return (
            "the formula was not calculated. Open the workbook, recalculate it "
            "(Ctrl+Shift+F9 in LibreOffice), and save it."
        )
    if STRUCK in text:
        return "the cell is struck through, or a part is. Delete what no longer holds."
    if _SPREADSHEET_ERROR.fullmatch(text):
        return f"the cell holds the spreadsheet's error {text}."
    return ""


def is_nobody(name: str) -> bool:
    """Whether a name in a list of staff is a vacancy, or a remark typed below the list."""
    return bool(_VACANCY.fullmatch(name) or _REMARK.search(name))
