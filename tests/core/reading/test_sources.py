"""Files as people save them, read through the rostering tables."""

from datetime import datetime, time

import openpyxl
import pytest

from edsched import InputError, rostering
from tests.helpers import table

NAMES = ["Zoé", "NA", "007", "=Al"]


@pytest.fixture
def ward():
    nurses = table("nurse,rate " + " ".join(f"{name},0.8" for name in NAMES))
    return rostering.read(rostering.example().tables() | {"nurses": nurses})


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace(",", "\t").encode(),
        lambda text: text.replace(",", ";").replace(".", ",").encode(),
        lambda text: f"Ward 3\n\n{text}\n,,\n".encode(),
        lambda text: text.replace(",", " , ").encode(),
        lambda text: (text.partition("\n")[0].upper() + "\n" + text.partition("\n")[2]).encode(),
        lambda text: text.replace("\n", ",remark\n").encode(),
    ],
)
def test_a_file_saved_another_way_reads_the_same(ward, tmp_path, save):
    rostering.write(ward, tmp_path)
    for path in tmp_path.iterdir():
        path.write_bytes(save(path.read_text(encoding="utf-8-sig")))
    assert rostering.read(tmp_path) == ward
    assert [nurse.name for nurse in ward.nurses] == NAMES


def test_a_workbook_with_real_dates_and_times_reads_the_same(ward, tmp_path):
    rostering.write(ward, path := tmp_path / "ward.xlsx")
    book = openpyxl.load_workbook(path)
    book["shifts"]["B2"], book["settings"]["B2"] = time(8), datetime(2027, 1, 4)
    book["nurses"].title = " Nurses List"
    book[" Nurses List"].title = "NURSES "
    book.save(path)
    assert rostering.read(path) == ward


def test_a_formula_that_was_never_calculated_is_not_a_blank(ward, tmp_path):
    rostering.write(ward, path := tmp_path / "ward.xlsx")
    book = openpyxl.load_workbook(path)
    book["shifts"]["D2"] = "=D3"
    book.save(path)
    with pytest.raises(InputError, match="sheet shifts, row 2, followed_by: the formula"):
        rostering.read(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no header"),
        (b"PK\x03\x04\x00\x00\x01", "not a text file"),
        (b'nurse,rate\n"A,1\nB,1\n', "row 2: a quotation mark"),
        (b"nurse,rate\nA,0,8\n", "row 2: there are more cells"),
    ],
)
def test_a_damaged_file_is_named(ward, tmp_path, content, message):
    rostering.write(ward, tmp_path)
    (tmp_path / "nurses.csv").write_bytes(content)
    with pytest.raises(InputError, match=f"nurses.csv.*{message}"):
        rostering.read(tmp_path)
