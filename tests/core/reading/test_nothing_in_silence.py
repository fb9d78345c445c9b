"""Nothing is dropped or guessed in silence: it is read, or named in a note, or refused."""

import gzip
from datetime import date, time
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from openpyxl.styles import Font
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from edsched import InputError, dual_resource, rostering, theatre
from edsched.core.reading.sources import open_sheets
from edsched.rostering.tables.schedule import read_schedule
from tests import saved

CASES = Path(__file__).parents[2] / "cases"
WARD = {
    "nurses": "nurse,rate;Ann Day,1;Bob,1",
    "shifts": "shift,start,end;D,07:00,19:00;N,19:00,07:00",
    "demand": "day,shift,required,penalty;Mon,D,1,1;Tue,N,1,1",
    "settings": "setting,value;first_day,2027-02-01;days,14;weekend_rule,no",
}
DAY = {"tasks": "patient,task,minutes,nurses;A,x,9,1;B,x,9,1", "nurses": "nurse;N1"}
WORKED = {("Ann Day", 1, "D"), ("Bob", 2, "N"), ("Ann Day", 3, "N")}


@pytest.fixture
def folder(tmp_path_factory):
    def write(**texts):
        tables = {name: [row.split(",") for row in text.split(";")] for name, text in texts.items()}
        return saved.as_folder(tables, tmp_path_factory.mktemp("in") / "tables")

    return write


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("Name,From,Last day off,shift;Bob,2027-02-02,2027-02-03,off", "as until"),
        ("Name,From,To,Days,shift;Bob,2 Feb,3 Feb,2,off", "did not read Days"),
        ("nurse,day,shift,Asked on;Bob,2027-02-02,off,2027-01-09;Bob,2027-02-03,off,", "Asked on"),
        (
            "nurse,day,shift,Status,OK,Band;Bob,2/2,off,approved,y,5;Bob,3/2,off,approved,y,5",
            "Status",
        ),
        ("nurse,day,shift,;Bob,2027-02-02,off,wedding;Bob,2027-02-03,off,", "column 4"),
        ("nurse,day,shift;Bob,2 Feb 27,AL;Bob,Feb 3 2027,Vacation", 'read "AL" as leave'),
        ("w/c 1 Feb;nurse,day,shift;Bob,Tue,off;Bob,Wed,off", 'row 1 ("w/c 1 Feb")'),
        ("Week ending 7/2/2027;Name,Tue,Wed;Bob,off,off", "Week ending"),
        ("Name,1,2,3,25,26;Bob*,,off,off,off,", "outside the roster"),
        ("Name,Mon 1st,Tue 2nd,Wed 3rd,Left;Bob,,off,off,12", "did not read Left"),
        ("Name,1 Feb,2 Feb,3 Feb;Bob,,off,off;Off in all,0,1,1", 'row 3 ("Off in all")'),
        ("Name,01/02,02/02,03/02;Bob,,off,off;Signed: J Smith", "Signed"),
        (
            "Week of 2027-02-01;Name,Mon,Tue,Wed;Bob,,off,off;"
            "Week of 2027-02-08;Name,Mon,Tue,Wed;Bob,,,",
            "Week of 2027-02-08",
        ),
    ],
)
def test_requests_that_are_read_with_a_note(folder, text, note):
    ward = rostering.read(folder(**WARD, requests=text))
    assert ward.dated_requests == tuple(("Bob", date(2027, 2, day), "off") for day in (2, 3))
    assert note in " ".join(ward.notes)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("requests", "nurse,day,shift,Bis;Bob,2027-02-02,off,2027-02-05", '"Bis" .* a second date'),
        ("requests", "nurse,from,Back on,shift;Bob,2027-02-02,2027-02-05,off", '"Back on"'),
        ("requests", "nurse,day,shift,Tage;Bob,2027-02-02,off,3", '"Tage"'),
        ("requests", "nurse,day,shift,No. of days;Bob,2027-02-02,off,3", '"No. of days"'),
        ("requests", "nurse,day,shift,Kind;Bob,Mon,D,avoid", '"Kind" .* "avoid"'),
        ("requests", "nurse,day,shift,OK;Bob,Mon,off,no", '"OK"'),
        (
            "requests",
            "nurse,from,Return to work,shift;Bob,2027-02-02,2027-02-05,off",
            "Return to work",
        ),
        ("history", "Name,30,31,1,2;Bob,D,D,N,N", "2027-02-01 is not in the two"),
        ("shifts", "shift,start,end;D,7:00,15:00;N,2:00,10:00", 'row 3, start: "2:00"'),
        ("requests", "nurse,day,shift,Notes;Bob,Mon,off,Declined", '"Declined"'),
        ("requests", "nurse,day,shift,After;Bob,Mon,off,13:00", '"After"'),
        ("wishes", "nurse,day,shift,until;Bob,2027-02-02,off,2027-02-05", '"until"'),
        ("demand", "day,to,shift,required,penalty;2027-02-01,2027-02-05,D,1,1", '"to"'),
        ("demand", "day,shift,required,penalty;1,D,1,1", "a weekday or a date"),
        ("requests", "Name,1 Feb,2 Feb;Ann Day,off,;Carl,off,off", '"Carl" is not in'),
        ("requests", "Name,1 Feb,2 Feb;Ann Day,off,;Bob - 30 hrs,AL,AL", '"Bob - 30 hrs" is not'),
        ("requests", "Name,1 Feb,2 Feb;Ann Day,off,;,off,off", "row 3, nurse: the cell is blank"),
        ("requests", "Name,1 Feb,2 Fbe,3 Feb;Bob,off,off,off", '"2 Fbe"'),
        ("requests", "Name,1 Feb,2 Feb;Bob,X,", '"X" is not in'),
        ("requests", "nurse,day,shift;Bob,3-5 Feb,off", "is more than one day"),
        ("requests", "nurse,day,shift;Bob,Feb 10-12,off", "is more than one day"),
        ("requests", "nurse,day,shift;Bob,3-5 Feb 2027,off", "is more than one day"),
        ("requests", "nurse,from,Approved on,shift;Bob,2027-02-02,2027-02-05,off", "second date"),
        ("requests", "nurse,day,shift,Cancelled;Bob,Mon,off,x", "delete those that no longer hold"),
        ("requests", "nurse,day,shift,Statut;Bob,Mon,off,refusé", '"refusé"'),
        ("requests", "nurse,day,shift,Notes;Bob,Mon,N,cannot work this one", '"Notes"'),
        ("requests", "Name,1 Feb,2 Feb;Ann Day,off,;Dee,Course,Course", '"Dee" is not in'),
        ("history", "January 2027;Name,30,31,1,2;Bob,D,D,N,N", "2027-02-01 is not in the two"),
        ("nurses", "nurse,rate,Active;Ann,1,yes;Bob,1,no", '"Active" has "no"'),
        ("nurses", "nurse,rate,max week hours (per fortnight);Ann,1,76", "Its unit is not"),
        ("nurses", "nurse,rate;Ann,1;ANN,1", "repeats row 2"),
        ("nurses", "nurse,rate;Ann,1;Bob,0.5;Gesamt,1.5", "the sum of those above"),
        ("shifts", "shift,start,end;D,9,5;N,19,7", 'row 2, end: "5:00" could be'),
        ("shifts", "shift,start,end;D,7:00,7:00;N,7:00,7:00", '"7:00" could be'),
        ("shifts", "shift,start,end;D,9:00,5:00;N,21:00,7:00", 'row 2, end: "5:00"'),
        ("shifts", "shift,start,end;D,7.5,15.5;N,19.5,7.5", '"7.5" is not a time'),
    ],
)
def test_what_could_change_the_answer_is_asked_about(folder, name, text, message):
    with pytest.raises(InputError, match=message):
        rostering.read(folder(**WARD | {name: text}))


def test_the_columns_table_says_that_a_column_does_not_matter(folder):
    tables = {"requests": "nurse,day,shift,Tage;Bob,Mon,off,3", "columns": "header,column;Tage,"}
    assert len(rostering.read(folder(**WARD, **tables)).requests) == 1


def test_a_title_keeps_another_month_out_of_the_roster(folder):
    ward = rostering.read(folder(**WARD, requests="March 2027;Name,1,2,3;Bob,off,off,off"))
    assert not ward.dated_requests and "outside the roster" in " ".join(ward.notes)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("Name,Mon 1st,Tue 2nd,Wed 3rd;Ann Day,D,X,N;Bob,DO,N,R", 'read "X" as a day off'),
        ("Name,1,2,3;Ann Day,D,,N;Bob,,N,;Key,D,N,;,D = day,N = night,", 'row 4 ("Key"), row 5'),
        ("Name,1/2,2/2,3/2;Ann Day,D,O,N;Bob,,N,;Approved by,J Smith,2027-02-01,", "Approved by"),
        ("Name,Line,1 Feb,2 Feb,3 Feb;Ann Day,D,D,,N;Sum,,1,0,1;Bob (0.8),N,,N,", "read Line"),
        ("Day,Ann Day,Bob,On duty;Mon 1,D,,1;Tue 2,,N,1;Wed 3,N,,1;Hours,24,12,", "On duty"),
    ],
)
def test_rosters_as_wards_keep_them(folder, text, note):
    ward, path = rostering.read(folder(**WARD)), folder(plan=text) / "Plan.csv"
    worked = read_schedule(ward, path)
    assert {(nurse, day.day, shift) for nurse, day, shift, _ in worked} == WORKED
    assert note in " ".join(rostering.check(ward, path).notes)


def test_totals_and_names_that_look_like_them(folder):
    nurses = "nurse,rate;Mei Sum,1;Bob,0.5;Subtotal A,1.5;Al,1;Bo Sum,0.8;Average,0.83"
    ward = rostering.read(folder(**WARD | {"nurses": nurses}))
    assert [nurse.name for nurse in ward.nurses] == ["Mei Sum", "Bob", "Al", "Bo Sum"]
    tables = theatre.example("d1-makespan").tables()
    last = tables["operations"].iloc[-1, 0]
    day = theatre.read({name: frame.replace(last, "Total hip") for name, frame in tables.items()})
    assert day.operations[-1].name == "Total hip"


@pytest.mark.parametrize(
    ("text", "arrivals"),
    [
        ("patient,arrival,AM/PM,triage;A,12:40,PM,1;B,1:05,PM,1", [760, 785]),
        ("patient,Visit date,arrival,triage;A,2027-02-01,2340,1;B,2027-02-02,105,1", [1420, 1505]),
        ("patient,arrival,triage;A,8.25,1;B,8.40,1", [505, 520]),
        ("patient,arrival,triage;A,0.35,1;B,0.375,1", [504, 540]),
        ("patient,arrival,triage;A,23:40,1;B,1:05,1", [1420, 1505]),
        ("patient,arrival,triage,DOB;A,8:00,1,1950-01-01;B,9:00,1,1990-01-01", [480, 540]),
    ],
)
def test_arrivals(folder, text, arrivals):
    assert [
        p.arrival for p in dual_resource.read(folder(**DAY, patients=text)).patients
    ] == arrivals


def test_arrivals_that_are_in_doubt(folder):
    for text, message in {
        "patient,arrival,triage,Tag;A,8:00,1,2027-02-01;B,9:00,1,2027-02-02": "several dates",
        "patient,arrival,triage,Day;A,8:00,1,Mon;B,9:00,1,Tue": "several days",
        "patient,arrival,triage (5 is first);A,9:00,1;B,9:00,1": "the other way round",
        "patient,arrival,triage;A,0,1;B,120,1": '"120" is not a time',
        "patient,arrival,triage,Status;A,8:00,1,;B,9:00,1,Cancelled": '"Cancelled"',
    }.items():
        with pytest.raises(InputError, match=message):
            dual_resource.read(folder(**DAY, patients=text))
    for text, note in {
        "patient,arrival,triage;A,12:40,1;B,01:05,1": "row 3, arrival: read as before noon",
        "patient,arrival,triage;A,1:05,1;B,13:30,1": "row 2, arrival: read as before noon",
        "patient,arrival,triage;A,00:20,1;B,23:40,1": "read 1 arrival as after midnight",
        "patient,arrival,triage (by nurse);A,9:00,1;B,9:00,1": "From 1, the most urgent",
    }.items():
        assert note in dual_resource.read(folder(**DAY, patients=text)).notes[0]


def test_files_and_sheets_that_are_not_read_are_named(folder):
    path = folder(**WARD, sheet2="Bob,off")
    pd.DataFrame({"nurse": ["Cy"], "rate": [1]}).to_excel(path / "nurses.xlsx")
    assert "Sheet2, nurses.xlsx" in " ".join(rostering.read(path).notes)


def test_a_packed_table(folder):
    ward = rostering.read(path := folder(**WARD))
    packed = gzip.compress((path / "Nurses.csv").read_bytes())
    (path / "Nurses.csv").unlink()
    (path / "nurses.csv.gz").write_bytes(packed)
    assert rostering.read(path) == ward
    (path / "nurses.csv.gz").write_bytes(packed[:-12])
    with pytest.raises(InputError, match=r"nurses\.csv\.gz: the archive is damaged"):
        rostering.read(path)


def awkward_workbook(path):
    """With 1904 dates, 24:00, an ID with zeros, a merged cell, and an error on a spare sheet."""
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for name, rows in {
        "nurses": [("nurse", "rate"), (7, 0.8), ("Zoë", None)],
        "shifts": [("shift", "start", "end"), ("D", time(16), 1), ("N", 1, time(8))],
        "demand": [("day", "shift", "required", "penalty"), (date(2027, 2, 2), "D", 1, "=1+1")],
        "settings": [("setting", "value"), ("first_day", date(2027, 2, 1)), ("days", 7)],
        "about": [("nurse", "rate", "max_hours"), ("Bob", 1, "=1/0")],
    }.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book["nurses"]["A2"].number_format = "000"
    book["nurses"].merge_cells("B2:B3")
    book["shifts"]["C2"].number_format = book["shifts"]["B3"].number_format = "h:mm"
    book.save(path)
    return path


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_every_format_of_workbook_shows_the_same_cells(suffix):
    """The files are `awkward_workbook` as LibreOffice saved it."""
    ward = rostering.read(path := CASES / "workbooks" / f"awkward.{suffix}")
    assert [(nurse.name, float(nurse.rate)) for nurse in ward.nurses] == [
        ("007", 0.8),
        ("Zoë", 0.8),
    ]
    assert [(shift.start, shift.end) for shift in ward.shifts] == [(960, 1440), (1440, 1920)]
    assert (ward.first_day, ward.need(date(2027, 2, 2), "D").penalty) == (date(2027, 2, 1), 2)
    spare = next(sheet for sheet in open_sheets(path) if sheet.name == "about")
    assert list(spare.load(()).rows)[1][1][2] == "#DIV/0!"


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_a_damaged_workbook_is_named(suffix, tmp_path):
    whole = (CASES / "workbooks" / f"awkward.{suffix}").read_bytes()
    (path := tmp_path / f"ward.{suffix}").write_bytes(whole[: len(whole) // 2])
    with pytest.raises(InputError, match=f"ward.{suffix}: cannot be opened"):
        rostering.read(path)


def test_a_cell_counts_as_it_is_shown(tmp_path):
    book = openpyxl.load_workbook(awkward_workbook(path := tmp_path / "ward.xlsx"))
    book["shifts"]["B2"], book["shifts"]["C2"], book["demand"]["D2"] = time(7), time(3), 1
    book["demand"]["B2"].font = Font(strike=True)
    book.save(path)
    with pytest.raises(InputError) as refusal:
        rostering.read(path)
    assert 'sheet shifts, row 2, end: "3:00" could be' in refusal.value.mistakes[0]
    assert "sheet demand, row 2, shift: the cell is struck through" in refusal.value.mistakes[1]


def test_of_several_sheets_the_one_with_the_rosters_dates_is_checked(folder, tmp_path):
    sheets = {
        "Key": [["D", "day"]],
        "Jan": [["Name", "4 Jan", "5 Jan"], ["Bob", "N", "N"]],
        "Feb": [["Name", "1 Feb", "2 Feb"], ["Bob", "D", "N"]],
    }
    path = saved.as_workbook(sheets, tmp_path / "rota.xlsx")
    verdict = rostering.check(rostering.read(folder(**WARD)), path, partial=True)
    assert verdict.ok and "FEB as the schedule" in verdict.notes[0]
