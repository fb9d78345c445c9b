"""What staff get: the workbook, the report, the calendars and the template."""

import csv
import json
import os
import re
import shutil
import subprocess
from datetime import datetime
from html.parser import HTMLParser
from pathlib import Path

import icalendar
import openpyxl
import pytest

import edsched as package
from edsched import rostering, theatre
from edsched.core.writing import calendars
from edsched.problems import changed
from tests import saved

HOSTILE = ["=1+1", "<script>alert(1)</script>", r"$\frac{a$", "../../x", "@a;=2+2", "-3"]


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.sources, self.texts = set(), [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module", params=saved.SMALL)
def solved(request, tmp_path_factory):
    problem, folder = package.problem(request.param), tmp_path_factory.mktemp("out")
    instance = saved.renamed(request.param, HOSTILE)
    result = problem.solve(instance, time_limit=1.5)
    package.save(instance, result, folder, calendar=request.param in ("rostering", "theatre"))
    return problem, instance, result, folder


def test_the_csv_and_the_workbook_read_back(solved):
    problem, instance, result, folder = solved
    for name in ("schedule.csv", "schedule.xlsx"):
        verdict = problem.check(instance, folder / name)
        assert verdict.ok and verdict.objective == pytest.approx(result.objective)


def test_no_text_becomes_a_formula_or_a_path(solved):
    folder = solved[-1]
    for delimiter in ",;":
        with (folder / "schedule.csv").open(encoding="utf-8") as file:
            cells = [cell for row in csv.reader(file, delimiter=delimiter) for cell in row]
        assert cells and not any(cell.startswith(tuple("=+-@")) for cell in cells)
    book = openpyxl.load_workbook(folder / "schedule.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n"}
    assert {path.parent for path in folder.parent.rglob("*x.ics")} <= set(
        folder.parent.glob("*/calendars")
    )


def test_the_report_stands_alone_and_text_stays_text(solved):
    problem, _, result, folder = solved
    page = Page((folder / "report.html").read_text(encoding="utf-8"))
    assert "script" not in page.tags and f"{round(result.objective, 2):.10g}" in page.texts
    assert page.sources and all(s.startswith("data:image/png;base64,iVBOR") for s in page.sources)
    assert HOSTILE[1] in page.texts or problem is package.staffing


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_a_browser_shows_the_report(solved, tmp_path):
    flags = "--headless --disable-gpu --disable-background-networking --disable-component-update"
    command = ["chromium", *flags.split(), f"--user-data-dir={tmp_path}", "--dump-dom"]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    shown = subprocess.run([*command, (solved[-1] / "report.html").as_uri()], capture_output=True)
    assert {"h1", "img", "table"} <= (
        tags := Page(shown.stdout.decode()).tags
    ) and "script" not in tags


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_what_libreoffice_saves_still_reads(solved, tmp_path):
    problem, instance, result, folder = solved
    problem.write(instance, tmp_path / "template.xlsx")
    shutil.copy(folder / "schedule.csv", tmp_path / "list.csv")
    files = [tmp_path / "template.xlsx", tmp_path / "list.csv", folder / "schedule.xlsx"]
    office = ["soffice", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless"]
    subprocess.run([*office, "--convert-to", "xlsx", "--outdir", tmp_path / "again", *files])
    assert problem.read(tmp_path / "again/template.xlsx") == instance
    for name in ("list.xlsx", "schedule.xlsx"):
        verdict = problem.check(instance, tmp_path / "again" / name)
        assert verdict.ok and verdict.objective == pytest.approx(result.objective)


def test_an_edit_to_the_workbook_is_checked(edsched):
    edsched("example", "rostering", "ward.xlsx", "--name", "problem-1")
    edsched("solve", "rostering", "ward.xlsx")
    book = openpyxl.load_workbook("results/schedule.xlsx")
    book["schedule"]["B5"], book["schedule"]["C5"] = "ens", "DS|PS"
    book.save("edited.xlsx")
    checked = edsched("check", "rostering", "ward.xlsx", "edited.xlsx")
    assert checked.exit_code == 1
    assert "followed by: N01 works ENS on Mon 2027-01-04" in checked.output
    assert "one shift a day: N01 works DS and PS on Tue 2027-01-05" in checked.output


@pytest.mark.parametrize("problem", saved.SMALL)
def test_the_template_explains_every_column_and_setting(edsched, problem):
    edsched("example", problem, "x.xlsx")
    guide, *sheets = openpyxl.load_workbook("x.xlsx")
    explained = {row[1] for row in guide.values if row[3]}
    for sheet in sheets:
        if sheet.title == "settings":
            assert all(meaning for _, _, meaning in sheet.values)
        else:
            assert all(cell.comment.text and cell.value in explained for cell in sheet[1])


def events(path):
    return icalendar.Calendar.from_ical(Path(path).read_bytes()).walk("VEVENT")


def test_a_shift_keeps_its_clock_time_across_a_clock_change(tmp_path):
    ward = rostering.generate(12, 28, first_day="2027-03-08")  # in America, and then in Europe
    result = rostering.solve(ward, time_limit=2)
    package.save(ward, result, tmp_path, calendar=True)
    hours = {"DS": (8, 16), "EDS": (8, 20), "ENS": (20, 8), "PS": (9, 17)}
    for nurse, own in result.schedule.groupby("nurse"):
        found = events(tmp_path / f"calendars/{nurse}.ics")
        assert [(str(e.start.date()), e["summary"]) for e in found] == list(
            zip(own["day"], own["shift"], strict=True)
        )
        assert all((e.start.hour, e.end.hour) == hours[e["summary"]] for e in found)
        assert all(e.start.tzinfo is None and e.start < e.end for e in found)


def test_theatre_calendars_take_the_date_and_keep_names_apart(tmp_path):
    tables = saved.renamed("theatre", ["a/b", "A\\B", "con", ".."]).tables()
    tables["settings"].loc[99] = ["date", "2027-03-28"]
    day = theatre.read(tables)
    package.save(day, result := theatre.solve(day), tmp_path, calendar=True)
    names = {path.name for path in (tmp_path / "calendars").iterdir()}
    assert {"a-b.ics", "A-B-2.ics", "con-.ics"} < names
    starts = result.schedule.set_index("operation")["start"]
    assert {e["summary"]: e.start for e in events(tmp_path / "calendars/a-b.ics")} == {
        o.name: datetime.fromisoformat(f"2027-03-28 {starts[o.name]}")
        for o in day.operations
        if o.surgeon == "a/b"
    }


def ids(folder):
    return {str(e["uid"]) for path in Path(folder).glob("calendars/*") for e in events(path)}


def days_of(folder, nurse="N01"):
    return {e.start.date(): e["uid"] for e in events(f"{folder}/calendars/{nurse}.ics")}


def moves(old, new):
    """Whether importing the new calendar moves the old one's event on each day that both have."""
    old, new = days_of(old), days_of(new)
    return {old[day] == new[day] for day in old.keys() & new.keys()} == {True}


@pytest.mark.parametrize("problem", ["rostering", "theatre"])
def test_two_wards_or_theatres_share_no_event_even_with_the_same_names(edsched, problem):
    for site in ("north", "south"):
        edsched("example", problem, f"{site}/x.xlsx", "--name", saved.SMALL[problem])
        ran = edsched("solve", problem, f"{site}/x.xlsx", "--calendar")
        shutil.copytree("results", f"{site}/results")
    assert ids("north/results") and not ids("north/results") & ids("south/results")
    assert "will not update the events of the earlier ones" in ran.stderr


def test_a_ward_keeps_its_events_through_edits_and_repairs(edsched):
    def solve(ward, out, *more):
        ran = edsched("solve", "rostering", ward, "--out", out, "--calendar", *more)
        assert ran.exit_code == 0, ran.output
        return ran.stderr

    edsched("example", "rostering", "ward", "--name", "problem-2")
    solve("ward", "first")
    shutil.copytree("ward", "copy")
    solve("copy", "repaired", "--keep", "first/schedule.csv", "--now", "2027-01-06")
    with Path("ward/nurses.csv").open("a", encoding="utf-8") as nurses:
        print("Newcomer,1", file=nurses)
    solve(Path("ward").absolute(), "edited", "--seed", 1)
    assert moves("first", "repaired") and moves("first", "edited")
    name = re.search(r'calendar name "(.*)"', solve("copy", "edited"))[1]
    assert not moves("first", "edited")
    solve("copy", "named", "--calendar-name", name)
    assert moves("first", "named")


def test_in_python_a_ward_is_known_by_its_staff_or_its_name(edsched):
    ward, other = rostering.example("problem-2"), rostering.example("problem-4")
    for folder, instance, name in [
        ("first", ward, None),
        ("edited", changed(ward, weekend_rule=False), None),
        ("other", other, None),
        ("named", ward, seven := "Łódź; ward 7, north"),
        ("restaffed", other, seven),
    ]:
        package.save(instance, rostering.solve(instance), folder, calendar=True, calendar_name=name)
    assert moves("first", "edited") and moves("named", "restaffed")
    assert not ids("first") & (ids("other") | ids("named"))
    Path("named/calendars/mine.ics").write_bytes(b"\xff not ours")
    assert set(calendars.found_in(Path("named")).values()) == {seven}


def test_nobody_gets_a_calendar_without_an_event(tmp_path, capsys):
    tables = theatre.example("d1-makespan").tables()
    tables["operations"] = tables["operations"][:1]
    day = theatre.read({name: table for name, table in tables.items() if name != "needs"})
    package.save(day, theatre.solve(day), tmp_path, calendar=True)
    busy = {path.stem: len(events(path)) for path in (tmp_path / "calendars").iterdir()}
    assert set(busy.values()) == {1}
    idle = re.search("no calendar: (.*)[.]", capsys.readouterr().err)[1].split(", ")
    assert sorted([*busy, *idle]) == sorted(person.name for person in day.staff)


def test_an_earlier_run_does_not_pass_for_this_one(edsched):
    edsched("example", "theatre", "good")
    edsched("example", "theatre", "bad", "--name", "overbooked")
    assert "set date in settings" in edsched("solve", "theatre", "good", "--calendar").output
    assert edsched("solve", "theatre", "bad").exit_code == 3
    (earlier,) = Path("results").glob("earlier-*")
    assert not [*Path("results").glob("schedule.*"), *Path("results").glob("calendars")]
    assert (earlier / "schedule.xlsx").exists() and events(earlier / "calendars/S1.ics")
    assert "c-arm" in Path("results/report.html").read_text("utf-8")


def test_partial_on_the_command_line(edsched):
    edsched("example", "theatre", "day", "--name", "overbooked")
    ran = edsched("solve", "theatre", "day", "--partial")
    summary = json.loads(Path("results/summary.json").read_text("utf-8"))
    assert (ran.exit_code, summary["status"], len(summary["unmet"])) == (3, "partial", 1)
    assert summary["unmet"][0] in ran.output and summary["unmet"][0] in Path(
        "results/report.html"
    ).read_text("utf-8")
    assert edsched("check", "theatre", "day", "results/schedule.xlsx").exit_code == 1
    checked = edsched("check", "theatre", "day", "results/schedule.xlsx", "--partial")
    assert checked.exit_code == 0 and summary["unmet"][0] in checked.output
