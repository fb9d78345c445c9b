"""Writing files whole or not at all, and finding the data and notebooks that ship with edsched."""

import hashlib
import io
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from edsched.core.errors import InputError, one_of

if TYPE_CHECKING:
    import pandas as pd

    from edsched.core.sources import FilePath


def bundled(folder: str) -> Path:
    """``data`` or ``notebooks``: inside an installed package, beside it in a clone."""
    package = Path(__file__).resolve().parents[1]
    inside = package / "_bundled" / folder
    return inside if inside.is_dir() else package.parent / folder


def example_folder(problem: str, name: str) -> Path:
    root = bundled("data") / problem
    return root / one_of("example", name, sorted(p.name for p in root.iterdir() if p.is_dir()))


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be used as a folder: {error.strerror}.") from None


def write_whole(path: Path, content: bytes | str) -> None:
    """Write beside the target and rename, so that nobody ever sees half a file."""
    make_folder(path.parent)
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
    finally:
        draft.unlink(missing_ok=True)


def csv_text(frame: "pd.DataFrame") -> str:
    return frame.to_csv(index=False, lineterminator="\n")


def write_tables(tables: Mapping[str, "pd.DataFrame"], destination: "FilePath") -> None:
    """A workbook if the destination ends in .xlsx, else a folder. Nothing is overwritten."""
    path = Path(destination).expanduser()
    contents: dict[Path, bytes | str]
    if path.suffix.lower() == ".xlsx":
        contents = {path: _workbook(tables)}
    else:
        contents = {path / f"{name}.csv": csv_text(frame) for name, frame in tables.items()}
    for target in contents:
        if target.exists():
            raise InputError(f"{target}: already exists. Choose another name, or remove it.")
    for target, content in contents.items():
        write_whole(target, content)


def _workbook(tables: Mapping[str, "pd.DataFrame"]) -> bytes:
    import openpyxl
    from openpyxl.styles import Font

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, frame in tables.items():
        sheet = book.create_sheet(name)
        for row in (tuple(frame.columns), *frame.itertuples(index=False)):
            sheet.append([None if cell == "" else cell for cell in row])
        for column in sheet.columns:
            column[0].font = Font(bold=True)
            width = max(len(str(cell.value or "")) for cell in column)
            sheet.column_dimensions[column[0].column_letter].width = width + 4
            for cell in column:
                if isinstance(cell.value, str):
                    cell.data_type = "s"  # a name that starts with = is still a name
        sheet.freeze_panes = "A2"
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def fingerprint(tables: Mapping[str, "pd.DataFrame"]) -> str:
    """A SHA-256 of an instance's tables, the same however its files were saved."""
    text = "".join(f"[{name}]\n{csv_text(frame)}" for name, frame in sorted(tables.items()))
    return hashlib.sha256(text.encode()).hexdigest()
