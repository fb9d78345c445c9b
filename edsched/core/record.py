"""What a folder's summary.json records of the files beside it, by which an edit can be told."""

import json
from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from edsched.core.errors import InputError
from edsched.core.provenance import hash_of

SCHEDULE, WORKBOOK, SUMMARY = "schedule.csv", "schedule.xlsx", "summary.json"


def summary_in(folder: Path) -> dict[str, Any]:
    """Empty if there is none, or if it is not ours."""
    with suppress(OSError, ValueError):
        summary = json.loads((folder / SUMMARY).read_bytes())
        if isinstance(summary, dict) and "format_version" in summary:
            return summary
    return {}


def files_in(folder: Path) -> dict[str, str]:
    """The hash of each file as it was written, by its name within the folder."""
    written = summary_in(folder).get("files", {})
    return {
        name: digest
        for name, digest in written.items()
        if (folder / name).resolve().is_relative_to(folder.resolve())
    }


def require_no_edits_beside(schedule: Path, rows_of: Callable[[Path], Iterable[Hashable]]) -> None:
    """Of schedule.csv and schedule.xlsx, the one to build on is the one that was edited."""
    twin = _edited_twin(schedule.expanduser())
    if twin is None:
        return
    with suppress(InputError):  # it names what the instance lacks, so they cannot be compared
        if Counter(rows_of(schedule)) == Counter(rows_of(twin)):
            return
    raise InputError(
        f"{twin} has been edited, and {schedule} lacks those edits. Give the edited one, or move "
        "it away."
    )


def _edited_twin(schedule: Path) -> Path | None:
    """Of schedule.csv and schedule.xlsx: the other one, if someone has saved it again."""
    twin_name = {SCHEDULE: WORKBOOK, WORKBOOK: SCHEDULE}.get(schedule.name)
    if twin_name is None or not (schedule.is_file() and schedule.with_name(twin_name).is_file()):
        return None
    twin, written = schedule.with_name(twin_name), files_in(schedule.parent)
    if twin_name in written:
        return twin if hash_of(twin) != written[twin_name] else None
    return twin if twin.stat().st_mtime > schedule.stat().st_mtime else None
