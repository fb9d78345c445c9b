"""What could change the answer is read or refused, and is never merely noted."""

import zipfile
from datetime import date
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from edsched import InputError, dual_resource, rostering, theatre
from edsched.rostering.tables.schedule import read_schedule

CASES = Path(__file__).parents[2] / "cases"
WARD = {
    "nurses": "nurse,rate / Ann Lee,1 / Bob,0.8",
    "shifts": "shift,start,end / Day,07:00,19:00 / Night,19:00,07:00",
    "demand": "day,shift,required,penalty / Mon-Fri,Day,2,1 / Sat|Sun,Day,1,1 / Mon-Sun,Night,1,1",
    "settings": "setting,value / first_day,2027-02-01 / days,14",
}
DAY = {
    "patients": "patient,arrival,triage / 1006,08:00,2",
    "tasks": "patient,task,minutes,nurses / 1006,see,90,1",
    "nurses": "nurse / Ann",
}


@pytest.fixture
def folder(tmp_path_factory):
    def write(texts, **changed):
        path = tmp_path_factory.mktemp("in")
        for name, text in {**texts, **changed}.items():
            (path / f"{name}.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return path

    return write


def case(name):
    return next((CASES / "faults" / name).glob("in*"))


def test_the_cases_that_are_read():
    assert 1500 in [rule.cost for rule in rostering.read(case("thousands-point")).rules]
    ward = rostering.read(case("break-header"))
    assert 4 * ward.paid(ward.first_day, "LD") == 46 * 60
    ward = rostering.read(case("open-ended-leave"))
    assert [day for day in ward.dates if ("N18", day) in ward.away] == [*ward.dates[7:]]
    for name in ("escaped-return", "strict-workbook"):
        assert [nurse.name for nurse in rostering.read(case(name)).nurses] == ["Ann Lee", "Bo"]
    assert [p.triage for p in dual_resource.read(case("triage-words")).patients] == [2, 3, 4]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("formula-zero", "row 2, required: the formula was not calculated"),
        ("part-struck", "row 2, nurse: the cell is struck through"),
        ("year-9999", "first_day: .* is not in the years"),
        ("zone-gmt", '"GMT" is not a place'),
    ],
)
def test_the_cases_that_are_refused(name, message):
    with pytest.raises(InputError, match=message):
        rostering.read(case(name))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("nurses", "Name,FTE / Ann Lee,100 / Bob,80"),
        ("nurses", "Name,FTE (%) / Ann Lee,100% / Bob,80"),
        ("nurses", "Name,FTE % / Ann Lee,1 / Bob,0.8"),
        ("nurses", "nurse,rate / Ann Lee,1.000 / Bob,0.800 / Total FTE,1.8"),
        ("nurses", "nurse,rate,Preferred name,Start date / Ann Lee,1,Ann,2020-01-05 / Bob,0.8,,"),
        ("nurses", 'nurse,rate,note / Ann Lee,1,"dizzy" per pt / Bob,0.8,'),
        ("nurses", "nurse,rate,x\tname\trate\tfte / Ann Lee,1, / Bob,0.8,"),
        ("settings", "setting,value,unit / first_day,2027-02-01, / days,14,days"),
        ("nurses (not read)", "nurse,rate / Cy,1"),
        ("contacts", "name,phone / Bob,555"),
        ("roster", "nurse,day,shift / Bob,2027-02-01,Day"),
    ],
)
def test_a_ward_that_reads_as_the_clean_one(folder, name, text):
    assert rostering.read(folder(WARD, **{name: text})) == rostering.read(folder(WARD))


def test_a_setting_in_another_unit(folder):
    settings = f"{WARD['settings']} / max_week_hours (minutes),2400"
    assert rostering.read(folder(WARD, settings=settings)).for_all.max_week_hours == 40


@pytest.mark.parametrize(
    "text",
    [
        "shift,Mon,Tue,Wed,Thu,Fri,Sat,Sun,Total / Day,2,2,2,2,2,1,1,12 / Night,1,1,1,1,1,1,1,7"
        " / Total,3,3,3,3,3,2,2,19",
        "day,Day,Night / Mon-Fri,2,1 / Sat,1,1 / Sun,1,1",
        "Week of 1 Feb 2027 / ,Weekdays,Weekend / Day,2,1 / Night,1,1",
    ],
)
def test_demand_as_a_grid(folder, text):
    grid, listed = rostering.read(folder(WARD, demand=text)), rostering.read(folder(WARD))
    assert set(grid.demand) == set(listed.demand)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("nurses", "nurse,rate / Ann Lee,1 / Bob,80", "If it is a percentage, write 80%"),
        ("nurses", "nurse,rate / Ann Lee,1 / Vacancy 2,1", '"Vacancy 2" is nobody'),
        ("nurses", "nurse,Pensum / Ann Lee,100 / Bob,80", "If it is the rate"),
        ("nurses", "nurse,Status / Ann Lee,Full time / Bob,Part time", "If it is the rate"),
        ("demand", "day,shift,required,hardness / Mon,Day,1,1.5", "could change what a row means"),
        ("nurses", "nurse,rate / Ann,0.5 / Bob,0.5 / Sum,1", "row 4: it could be a total"),
        ("nurses", "nurse,rate (hours) / Ann Lee,1", 'not that of "rate"'),
        ("nurses", "nurse,rate,Contracted hours / Ann Lee,1,30", "name it target_week_hours"),
        ("nurses", "nurse,rate / Ann Lee,1 / Sum,", "row 3, rate: the cell is blank"),
        ("nurses", "nurse,rate / Night staff, / Ann Lee,1", '"Night staff" may be nobody'),
        ("nurses", "nurse,rate,until / Ann Lee,1,2027-02-05", "looks like a rule"),
        ("nurses", "nurse,rate,Days only / Ann Lee,1,x", "looks like a rule"),
        ("nurses", "nurse,rate,Start date / Ann Lee,1,2027-02-08", "looks like a rule"),
        ("demand", "day,shift,required,penalty,Senior / Mon,Day,2,1,1", '"Senior" could change'),
        ("demand", "day,shift,required (%),penalty / Mon,Day,100,1", "Its unit"),
        ("demand", "day,shift,required,penalty,under_cost (k€) / Mon,Day,1,1,2", "Its unit"),
        ("demand", "shift,Mon,Tue / Day,2,2 / Twilight,1,1", '"Twilight" is not in'),
        ("demand", "shift,Mon,Tue,Holidays / Day,2,2,1", '"Holidays" is not a day'),
        ("settings", "setting,value,unit / first_day,2027-02-01, / days,4,weeks", "Its unit"),
        ("Sheet7", "Name,Date,Shift / Bob,2027-02-02,off", "has the columns of the requests"),
        ("Annual leave", "Name,2 Feb,3 Feb / Bob,AL,AL", "looks like rules"),
        ("history", "nurse,day,shift / Ann Le,2027-01-31,Night", 'Did you mean "Ann Lee"'),
        ("history", 'nurse,day,shift / "Lee, Ann",2027-01-31,Night', 'Did you mean "Ann Lee"'),
        ("requests", 'nurse,day,shift / Bob,"Tuesday, Feb 1, 2027",off', "wrong weekday"),
        ("requests", 'nurse,day,shift / Bob,"Tuesday, Feb 1",off', "wrong weekday"),
        ("requests", "nurse,day,shift / Bob,32-Jan-27,off", "not in the calendar"),
        ("requests", "nurse,Year,Month,Day,shift / Bob,2027,13,2,off", "month 13"),
        ("wishes", "nurse,day,shift,weight / Bob,Mon,off,1.200", "thousands or decimals"),
    ],
)
def test_a_ward_that_is_refused(folder, name, text, message):
    with pytest.raises(InputError, match=message):
        rostering.read(folder(WARD, **{name: text}))


@pytest.mark.parametrize("title", ["Break,30", "Break (h),0.5", "Unpaid break in hours,0.5"])
def test_a_break_in_any_unit(folder, title):
    shifts = "shift,start,end,{} / Day,07:00,19:00,{} / Night,19:00,07:00,"
    ward = rostering.read(folder(WARD, shifts=shifts.format(*title.split(","))))
    assert ward.shifts[0].break_minutes == 30


@pytest.mark.parametrize(
    ("typed", "weight"),
    [
        (["1.200", "2,5"], 1200),
        (["1.200", "2.5"], 1.2),
        (["1,200", "2,5"], 1.2),
        (["1,200", "2.5"], 1200),
        (["1.125", "2"], 1.125),
        ([1.125, "2,5"], 1.125),
        (["1\N{NO-BREAK SPACE}500", "2"], 1500),
    ],
)
def test_the_numbers_of_a_table_settle_each_other(folder, tmp_path, typed, weight):
    tables = rostering.read(folder(WARD)).tables()
    tables["wishes"] = pd.DataFrame({"nurse": "Bob", "day": "Mon", "shift": "off", "weight": typed})
    ward = rostering.read(tables)
    assert float(ward.wishes[0].weight) == weight
    rostering.write(ward, tmp_path)
    assert rostering.read(tmp_path) == ward


@pytest.mark.parametrize(
    "text",
    [
        "nurse,Year,Month,Day,shift / Bob,2027,2,3,off",
        "Day,Date,Month,nurse,shift / Wed,3,February,Bob,off",
        "nurse,day,shift,until / Bob,1900-01-01,off,2027-02-03",
        "nurse,day,shift,until / Bob,2027-02-03,off,9999-12-31",
    ],
)
def test_dates_in_parts_and_open_ends(folder, text):
    ward = rostering.read(folder(WARD, requests=text))
    assert ("Bob", date(2027, 2, 3), "off") in ward.dated_requests


def test_those_who_have_left_are_named(folder):
    plan = "nurse,day,shift / Cy,2027-02-02,Day / Bob,2027-02-02,Day"
    ward, path = rostering.read(folder(WARD)), folder({"plan": plan}) / "plan.csv"
    worked = read_schedule(ward, path, now=ward.first_day)
    assert len(worked) == 1 and "passed over Cy" in worked.notes[0]


def test_another_problem_has_the_same_reader(folder):
    tasks = "patient,task,Duration (hours),nurses / 1006.0,see,1.5,1"
    assert dual_resource.read(folder(DAY, tasks=tasks)) == dual_resource.read(folder(DAY))
    dated = "patient,arrival,triage / 1006,2027-02-03 08:00,2"
    in_parts = "patient,Year,Month,Day,arrival,triage / 1006,2027,2,3,08:00,2"
    one, other = (dual_resource.read(folder(DAY, patients=text)) for text in (dated, in_parts))
    assert one == other
    with pytest.raises(InputError, match='"Equipment" looks like a rule'):
        dual_resource.read(
            folder(DAY, tasks="patient,task,minutes,nurses,Equipment / 1006,x,9,1,US")
        )


@pytest.mark.parametrize(
    ("last", "count"),
    [
        ("Total hip replacement,120", 3),
        ("Total knee,95", 3),
        ("Total,120", 2),
        ("Total time,2:00", 2),
    ],
)
def test_a_total_hip_is_no_total(folder, last, count):
    path = folder({"operations": f"operation,minutes / Hernia,60 / Cataract,60 / {last}"})
    (path / "settings.csv").write_text("setting,value\nrooms,1\n")
    assert len(theatre.read(path).operations) == count


@pytest.mark.parametrize(
    ("name", "encoding"), [("€5 ✓", "utf-8"), ("Siobhán", "cp1252"), ("Иванова Мария", "cp1251")]
)
def test_short_files_keep_their_letters(folder, name, encoding):
    path = folder(WARD)
    (path / "nurses.csv").write_text(f"nurse,rate\n{name},1\n", encoding=encoding)
    assert rostering.read(path).nurses[0].name == name


def test_a_struck_part_of_text_that_stands_in_its_cell(tmp_path):
    book = openpyxl.load_workbook(case("escaped-return"))
    book["nurses"]["A3"] = CellRichText("Bo ", TextBlock(InlineFont(strike=True), "Cy"))
    book.save(tmp_path / "ward.xlsx")
    with pytest.raises(InputError, match="row 3, nurse: the cell is struck through"):
        rostering.read(tmp_path / "ward.xlsx")


def test_struck_text_in_an_open_document(tmp_path):
    style = (
        '<office:automatic-styles><style:style style:name="gone" style:family="text">'
        '<style:text-properties style:text-line-through-style="solid"/></style:style>'
    )
    with (
        zipfile.ZipFile(CASES / "workbooks" / "awkward.ods") as old,
        zipfile.ZipFile(tmp_path / "ward.ods", "w") as new,
    ):
        for name in old.namelist():
            part = old.read(name)
            if name == "content.xml":
                text = part.decode().replace("<office:automatic-styles>", style)
                part = text.replace("Zoë", '<text:span text:style-name="gone">Al</text:span>Zoë')
            new.writestr(name, part)
    with pytest.raises(InputError, match="row 3, nurse: the cell is struck through"):
        rostering.read(tmp_path / "ward.ods")
