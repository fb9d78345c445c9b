"""Layouts that wards really use. Each is read as meant or refused, and never in silence misread."""

from datetime import date

import openpyxl
import pytest

from edsched import InputError, rostering, staffing, theatre
from edsched.rostering.tables.schedule import read_schedule
from tests import saved
from tests.helpers import table


def grid(text):
    return [line.strip().split(",") for line in text.strip().splitlines()]


@pytest.fixture
def ward_with(tmp_path):
    def read(**texts):
        tables = saved.grids(rostering.example())
        del tables["requests"]
        tables |= {name: grid(text) for name, text in texts.items()}
        return rostering.read(saved.as_folder(tables, tmp_path / "ward"))

    return read


def asked(ward):
    return sorted((nurse, day.day, shift) for nurse, day, shift in ward.dated_requests)


@pytest.mark.parametrize(
    "text",
    [
        "nurse,day,date,shift\nN01,Tue,2027-01-05,off\nN01,Wed,2027-01-06,off",
        "nurse,from,to,shift\nN01,2027-01-05,2027-01-06,off",
        "nurse,day,shift,phone\nN01,5/1/2027,off,01-13-2020\nN01,6/1/2027,off,\nN02,30/1/2027,off,",
        "nurse,2027-01-04,2027-01-05\nN01,,off\n,,\nnurse,2027-01-06,2027-01-07\nN01,off,",
        "2027-01-05,2027-01-06,nurse\noff,off,N01\n,,N02",
        "nurse,2027-01-05,2027-01-06,Total hours\nN01,off,off,0\nOn duty,9,9,",
    ],
    ids=["weekday and date", "leave", "a number like a date", "blocks", "names last", "margins"],
)
def test_requests(ward_with, text):
    assert asked(ward_with(requests=text)) == [("N01", 5, "off"), ("N01", 6, "off")]


def test_a_sheet_with_a_longer_name_is_read_and_any_other_is_named(ward_with):
    ward = ward_with(**{"Leave requests": "nurse,day,shift\nN01,2027-01-05,off", "Budget": "a,b"})
    assert asked(ward) == [("N01", 5, "off")]
    assert any("Did not read" in note and "Budget" in note for note in ward.notes)


def test_a_last_row_of_totals_is_no_nurse(ward_with):
    assert len(ward_with(nurses="nurse,rate\nA,1\nB,0.5\nTotal,1.5").nurses) == 2


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("requests", "nurse,Mon,Tue,Mon,Tue\nN01,off,,,", "a weekday is there twice"),
        ("nurses", "nurse,rate\nA,full\nA,1", "row 2"),
        ("nurses", "nurse,rate,max hours (week)\nA,1,40", 'not that of "max_hours"'),
        ("shifts", "shift,start,end,not followed by\nDS,8:00,16:00,DS", "only its opposite"),
        ("columns", "header,column\nNowhere,rate", '"Nowhere"'),
    ],
)
def test_what_could_be_misread_is_refused(ward_with, name, text, message):
    with pytest.raises(InputError, match=message):
        ward_with(**{name: text})


def test_a_roster_with_numbers_under_weekdays_and_a_merged_cell(tmp_path):
    book = openpyxl.Workbook()
    for row in grid(",Mon,Tue,Wed\nnurse,11,12,13\nN01,DS,,\nN02,,PS,"):
        book.active.append(row)
    book.active.merge_cells("B3:D3")
    book.save(tmp_path / "rota.xlsx")
    worked = read_schedule(rostering.example(), tmp_path / "rota.xlsx")
    days = [date(2027, 1, number) for number in (11, 12, 13)]
    assert worked == [*(("N01", day, "DS", "") for day in days), ("N02", days[1], "PS", "")]


def test_a_folder_may_hold_a_table_as_a_workbook(tmp_path):
    tables = saved.grids(ward := rostering.example())
    nurses = {"Sheet1": tables.pop("nurses")}
    saved.as_workbook(nurses, saved.as_folder(tables, tmp_path / "ward") / "nurses.xlsx")
    assert rostering.read(tmp_path / "ward") == ward


def test_a_blank_column_of_the_template_hides_no_synonym():
    tables = (day := theatre.example("d1-makespan")).tables()
    operations = tables["operations"].rename(columns={"minutes": "Duration"}).assign(minutes="")
    assert theatre.read(tables | {"operations": operations}) == day


def test_a_nurse_cannot_be_the_surgeon():
    tables = theatre.example("d1-makespan").tables()
    staff = tables["staff"]
    tables["operations"].loc[0, "surgeon"] = staff[staff["role"] == "nurse"].iloc[0, 0]
    with pytest.raises(InputError, match=r"row 2, surgeon: .* has the role nurse"):
        theatre.read(tables)


def test_arrivals_by_the_hour_from_0_to_23():
    tables = staffing.example().tables()
    rate = tables["arrivals"].columns[1]
    one, other = (
        table(f"time,{rate} " + " ".join(f"{hour}{minutes},2" for hour in range(24)))
        for minutes in ("", ":00")
    )
    assert staffing.read(tables | {"arrivals": one}) == staffing.read(tables | {"arrivals": other})
