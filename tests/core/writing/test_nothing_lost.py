"""A folder holds one whole plan, and no earlier plan or edit is lost to a later run."""

import signal
from pathlib import Path

import icalendar
import openpyxl
import pandas as pd
import pytest

from edsched import rostering
from edsched.core.drawing import style
from edsched.problems import changed
from tests import saved
from tests.helpers import table

FILES = {"schedule.csv", "schedule.xlsx", "schedule.png", "report.html", "summary.json"}
SOLVE = ("solve", "rostering", "march")


@pytest.fixture
def ward(edsched):
    """Two nurses take turns at one shift, in the first week of March or of April."""
    march = rostering.read(
        {
            "nurses": table("nurse,rate Ann,1 Bo,1"),
            "shifts": table("shift,start,end D,07:00,15:00"),
            "demand": table("day,shift,required,penalty Mon-Thu,D,1,1"),
            "settings": table("setting,value first_day,2027-03-01 days,4"),
        }
    )
    rostering.write(march, "march")
    rostering.write(changed(march, first_day="2027-04-05"), "april")
    return march


def names(folder="results"):
    return {path.name for path in Path(folder).iterdir() if path.is_file()}


def swap_the_first_day():
    """In the workbook. Returns who has lost the shift."""
    book = openpyxl.load_workbook("results/schedule.xlsx")
    sheet = book["schedule"]
    loser = "Ann" if sheet["B5"].value else "Bo"
    sheet["B5"], sheet["B6"] = sheet["B6"].value, sheet["B5"].value
    book.save("results/schedule.xlsx")
    return loser


def cancelled(folder):
    return {
        (path.stem, str(event.start.date()))
        for path in Path(folder).glob("calendars/*.ics")
        for event in icalendar.Calendar.from_ical(path.read_bytes()).walk("VEVENT")
        if event["status"] == "CANCELLED"
    }


def test_only_an_unedited_plan_of_the_same_input_is_replaced(edsched, ward):
    edsched(*SOLVE), edsched(*SOLVE)
    assert not [*Path("results").glob("earlier-*")]
    swap_the_first_day()
    edited = Path("results/schedule.xlsx").read_bytes()
    edsched(*SOLVE, "--calendar", "--calendar-name", "ward")
    edsched("solve", "rostering", "april", "--calendar", "--calendar-name", "ward")
    first, second = sorted(Path("results").glob("earlier-*"))
    assert names() == names(first) == names(second) == FILES
    assert (first / "schedule.xlsx").read_bytes() == edited
    assert rostering.check(ward, second / "schedule.csv").ok and not cancelled("results")


def test_ctrl_c_while_files_are_made_leaves_one_whole_plan(edsched, ward, monkeypatch):
    edsched(*SOLVE)
    png = style.png
    monkeypatch.setattr(style, "png", lambda *given: signal.raise_signal(2) or png(*given))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert edsched("solve", "rostering", "april").exit_code == 0
    finally:
        signal.signal(signal.SIGINT, handler)
    assert names() == FILES and "2027-04-05" in Path("results/report.html").read_text("utf-8")
    assert edsched("check", "rostering", "april", "results/schedule.xlsx").exit_code == 0


def test_keep_stops_at_edits_in_the_workbook_beside_it(edsched, ward):
    def repair(name):
        return edsched(*SOLVE, "--keep", f"results/{name}", "--now", "2027-03-02", "--out", "new")

    edsched(*SOLVE)
    openpyxl.load_workbook("results/schedule.xlsx").save("results/schedule.xlsx")
    assert repair("schedule.csv").exit_code == 0
    swap_the_first_day()
    refused = repair("schedule.csv")
    assert refused.exit_code == 2 and "schedule.xlsx" in refused.output
    assert repair("schedule.xlsx").exit_code == 0
    assert edsched("check", *SOLVE[1:], "results/schedule.csv", "--out", "new").exit_code == 2


def test_check_makes_the_files_of_an_edited_plan_in_its_own_folder(edsched, ward):
    edsched(*SOLVE, "--calendar")
    loser = swap_the_first_day()
    edited = Path("results/schedule.xlsx").read_bytes()
    edsched("check", "rostering", "march", "results/schedule.xlsx", "--out", "results")
    assert names() == FILES and Path("results/schedule.xlsx").read_bytes() == edited
    first_day = pd.read_csv("results/schedule.csv").query("day == '2027-03-01'")
    assert len(first_day) == 1 and loser not in set(first_day["nurse"])
    assert cancelled("results") == {(loser, "2027-03-01")}


def test_the_files_of_a_broken_plan_say_so(edsched, ward):
    Path("plan.csv").write_text("nurse,day,shift\nAnn,2027-03-01,D\nAnn,2027-03-09,D", "utf-8")
    assert edsched("check", "rostering", "march", "plan.csv", "--out", "results").exit_code == 1
    report = Path("results/report.html").read_text("utf-8")
    assert "breaks rules" in report and "Every rule holds" not in report
    assert b"STATUS:TENTATIVE" in Path("results/calendars/Ann.ics").read_bytes()


@pytest.mark.parametrize("problem", saved.SMALL)
def test_check_writes_the_same_plan_in_every_problem(edsched, problem):
    plan = Path(__file__).parents[2] / "stored" / "format-1" / problem
    edsched("check", problem, plan / "instance", plan / "schedule.csv", "--out", "results")
    assert names() >= FILES
    assert len(pd.read_csv("results/schedule.csv")) == len(pd.read_csv(plan / "schedule.csv"))


def test_a_repair_cancels_the_shifts_that_it_removed(edsched, ward):
    rows = "".join(f"\n{nurse},2027-03-0{n},D" for n, nurse in enumerate(["Ann", "Bo"] * 2, 1))
    Path("plan.csv").write_text(f"nurse,day,shift{rows}", "utf-8")
    rostering.write(changed(ward, requests=table("nurse,day,shift Bo,2027-03-04,sick")), "ill")
    edsched("solve", "rostering", "ill", "--keep", "plan.csv", "--now", "2027-03-04", "--calendar")
    assert cancelled("results") == {("Bo", "2027-03-04")}


def test_no_table_of_an_earlier_simulation_stays(edsched):
    edsched("example", "staffing", "ed", "--name", "weekend-4-12h")
    Path("results").mkdir()
    Path("results/simulated-targets.csv").write_text("met\nTrue", "utf-8")
    plan = Path(__file__).parents[3] / "data/plans/conventional-weekend.csv"
    edsched("simulate", "ed", plan, "--replications", 2, "--days", 1, "--out", "results")
    assert "simulated-targets.csv" not in names() and "simulation.csv" in names()
    assert [path.name for path in Path("results").glob("earlier-*/*")] == ["simulated-targets.csv"]


def test_a_calendar_of_the_users_own_is_set_aside(edsched, ward):
    Path("results/calendars").mkdir(parents=True)
    Path("results/calendars/Ann.ics").write_bytes(b"mine")
    edsched(*SOLVE, "--calendar")
    assert [path.read_bytes() for path in Path("results").glob("earlier-*/*/*")] == [b"mine"]


def test_shifts_are_cancelled_across_a_run_with_no_calendars(edsched, ward):
    def solve(name, nurse, *calendar):
        fixed = table(f"nurse,day,shift {nurse},2027-03-02,D")
        rostering.write(changed(ward, requests=fixed), name)
        edsched("solve", "rostering", name, *calendar)

    solve("first", "Ann", "--calendar-name", "ward")
    solve("second", "Bo")
    solve("third", "Bo", "--calendar-name", "ward")
    assert ("Ann", "2027-03-02") in cancelled("results")


def test_a_sick_day_that_is_only_in_the_kept_roster_is_refused(edsched, ward):
    Path("plan.csv").write_text("nurse,day,shift\nAnn,2027-03-01,D\nAnn,2027-03-02,sick", "utf-8")
    ran = edsched(*SOLVE, "--keep", "plan.csv", "--now", "2027-03-02")
    assert ran.exit_code == 2 and "requests" in ran.output
