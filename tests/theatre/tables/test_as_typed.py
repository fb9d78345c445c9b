"""Lists as a theatre types them: each gives the right plan, or a question."""

import io

import pandas as pd
import pytest

from edsched import InputError, theatre
from edsched.problems import save
from edsched.theatre import report
from tests.theatre.test_emergencies import starts

SESSIONS = "room,from,until\nT1,08:00,12:00\nT1,13:00,17:00"


def frame(text):
    return pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)


def read(cases, **tables):
    tables = {name: frame(text) for name, text in {"operations": cases, **tables}.items()}
    return theatre.read(tables, rooms=None if "rooms" in tables else 3)


@pytest.mark.parametrize("priority", ["emergency", "urgent"])
def test_a_patients_new_case_is_not_taken_for_the_one_that_is_over(priority):
    plan = theatre.solve(read("mrn,procedure,minutes\n7,Cataract,30")).schedule
    washout = f"mrn,procedure,minutes,priority\n7,Washout,30,{priority}"
    with pytest.raises(InputError, match="no longer in the operations"):
        theatre.solve(read(washout), keep=plan, now="11:00")
    both = theatre.solve(read(f"{washout}\n7,Cataract,30,high"), keep=plan, now="11:00")
    assert starts(both) == {"7 Cataract": "08:00", "7 Washout": "11:00"}


def test_a_plan_that_names_only_the_patient_does_not_mean_their_emergency():
    plan = frame("operation,start,room\n7,08:00,OR1")
    washout = "mrn,procedure,minutes,priority\n7,Washout,30,emergency"
    with pytest.raises(InputError, match='same case as "7 Washout"'):
        theatre.solve(read(washout), keep=plan, now="11:00")
    both = theatre.solve(read(f"{washout}\n7,Cataract,30,"), keep=plan, now="11:00")
    assert starts(both) == {"7 Cataract": "08:00", "7 Washout": "11:00"}


def test_the_side_tells_two_cases_apart():
    header, left, right = "mrn,procedure,side,minutes", "7,Hand,L,30", "7,Hand,R,30"
    first = theatre.solve(read(f"{header}\n{left}\n{right}"))
    again = theatre.solve(read(f"{header}\n{right}\n{left}"), keep=first.schedule, now="08:15")
    assert starts(again) == starts(first)


@pytest.mark.parametrize(
    ("title", "cell", "field", "value"),
    [
        ("Primary Surgeon", "Hale", "surgeon", "Hale"),
        ("Attending", "Na", "surgeon", "Na"),
        ("Theatre Number", "2", "rooms", ("2",)),
        ("Case type", "Emergency", "priority", "emergency"),
        ("Case type", "Hernia", "procedure", "Hernia"),
        ("Name", "Ann Zed", "patient", "Ann Zed"),
        ("Surname,Forename", "Zed,Ann", "patient", "Zed Ann"),
        ("PAS No", "123", "mrn", "123"),
        ("PACU time", "30", "recovery_minutes", 30),
        ("Referring doctor", "Roy", "patient", ""),
    ],
)
def test_a_title_is_read_by_its_words(title, cell, field, value):
    day = read(f"operation,minutes,{title}\nA,60,{cell}")
    assert getattr(day.operations[0], field) == value


@pytest.mark.parametrize(
    ("title", "cell"),
    [("Planned Duration", 90), ("Est. time (mins)", 90), ("Case Length (hrs)", 1.5)],
)
def test_a_length_is_read_by_its_words(title, cell):
    day = read(f"operation,{title},Surgery Date\nA,{cell},2027-01-11")
    assert (day.operations[0].minutes, str(day.date)) == (90, "2027-01-11")


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("Surgeon 2", "Ito"),
        ("Assistant", "Ito"),
        ("Emergency", "Y"),
        ("NCEPOD", "Immediate"),
        ("Admission", "Emergency"),
        ("Session", "PM"),
        ("Start time", "13:30"),
        ("Location", "T1"),
        ("Estimated Duration", "90"),
    ],
)
def test_a_title_that_could_change_the_plan_is_refused(title, cell):
    with pytest.raises(InputError, match=f'"{title}"'):
        read(f"operation,surgeon,minutes,{title}\nA,Hale,60,{cell}")


def test_a_subtotal_is_no_case_and_a_total_hip_is_one():
    rows = ["T1,1,Hip,60", "T1,2,Knee,30", "T1,,Total booked,90", "T2,3,Eye,20", "T2,,Total,20"]
    day = read("\n".join(["room,mrn,procedure,minutes", *rows, "T2,,Total hip,45"]))
    assert [o.procedure for o in day.operations] == ["Hip", "Knee", "Eye", "Total hip"]
    assert len(read("operation,minutes\nHip,60\nSubtotal colectomy,120").operations) == 2


@pytest.mark.parametrize(
    ("cases", "question"),
    [
        ("operation,minutes,surgeon\nA,60,Mr Hale\nB,60,Hale", '"Hale" may be "Mr Hale"'),
        ("operation,minutes,surgeon\nA,60,Mr J Hale\nB,60,John Hale", "may be"),
        ("operation,minutes,room\nA,60,Theatre 1\nB,60,Th 1", '"Th 1" may be "Theatre 1"'),
        ("operation,minutes,room\nA,60,T1\nB,60,\nC,60,T2\nD,60,", "merged cell"),
        ("operation,minutes,room,surgeon\nA,60,T1,Hale\nB,60,,", "merged cell"),
        ("mrn,patient,procedure,minutes\n7,Ann Zed,Hip,60\n7,Bob Yew,Eye,60", "also that of"),
        ("mrn,procedure,minutes\n7,Hip,60\n7,Hip,60", "repeats row 2"),
        ("operation,mrn,minutes\nO1,7,60\nO1,8,60", "repeats row 2"),
    ],
)
def test_what_may_be_a_slip_is_asked_about(cases, question):
    with pytest.raises(InputError, match=question):
        read(cases)


@pytest.mark.parametrize(
    "cases",
    [
        "operation,minutes,surgeon\nA,60,Mr J Hale\nB,60,Mr K Hale",
        "operation,minutes,surgeon\nA,60,TBC\nB,60,TBC",
        "operation,minutes,room\nA,60,Eye 1\nB,60,Main 1",
        "operation,minutes,room\nA,30,T1\nB,30,T1\nC,30,\nD,30,T2\nE,30,",
        "mrn,patient,procedure,minutes\n7,Ann Zed,Hip,30\n7,Zed Ann,Eye,30",
        "mrn,operation,minutes\n7,Cataract,60\n8,Cataract,60",
    ],
)
def test_what_is_clear_is_planned(cases):
    assert theatre.solve(read(cases)).objective == 60


def test_sessions_and_a_staff_of_surgeons_alone():
    staff = "name,role,from\nHale,Consultant Surgeon,13:00"
    tables = {"cases": "operation,surgeon,minutes\nA,Hale,60", "Sessions": SESSIONS, "staff": staff}
    day = theatre.read({name: frame(text) for name, text in tables.items()})
    assert starts(theatre.solve(day)) == {"A": "13:00"}


@pytest.mark.parametrize("objective", ["makespan", "risk"])
@pytest.mark.parametrize(("minutes", "next_start"), [(270, "13:00"), (330, "13:30")])
def test_a_case_that_overruns_its_session_is_kept(objective, minutes, next_start):
    plan = frame("operation,start,end,room\nA,08:00,11:00,T1\nB,11:00,12:00,T1")
    day = read(
        f"operation,surgeon,minutes\nA,Hale,{minutes}\nB,Ito,60",
        rooms=SESSIONS,
        settings=f"setting,value\nobjective,{objective}",
    )
    result = theatre.solve(day, keep=plan, now="11:30", time_limit=1)
    assert starts(result) == {"A": "08:00", "B": next_start} and not result.violations
    assert "keeps T1 open until" in " ".join(result.notes)
    if objective == "risk":
        assert result.measures["overtime"] == minutes - 240


def test_nobody_is_kept_past_their_hours_unasked():
    day = read("operation,surgeon,minutes\nA,Hale,270", staff="name,role,until\nHale,surgeon,12:00")
    with pytest.raises(InputError, match="change their hours"):
        theatre.solve(day, keep=frame("operation,start,room\nA,08:00,OR1"), now="11:30")


def test_free_text_stays_out_of_the_calendars_and_the_summary(tmp_path):
    cases = (
        "Case,Procedure,Surgeon,Minutes,Priority\nAnn Zed,,Ito,30,emergency\nO1,Yew's hip,Ito,30,"
    )
    day = read(cases)
    save(day, theatre.solve(day), tmp_path, calendar=True)
    told = "".join((tmp_path / f).read_text("utf-8") for f in ("summary.json", "calendars/Ito.ics"))
    assert "Ann Zed" not in told and "Yew's" not in told and "SUMMARY:O1" in told


def test_a_postponed_case_is_on_the_list_and_in_the_picture():
    cases = "operation,patient,procedure,minutes\nA,Ann Zed,Hip,60\nB,Bob Yew,Liver,600"
    day = read(cases, rooms=SESSIONS)
    result = theatre.solve(day, partial=True)
    shown = report.present(day, result.schedule)
    assert "Bob Yew, Liver" in result.unmet[0]
    assert {"B", "Bob Yew", "Liver"} <= set(shown.sheet.iloc[1])
    assert "Postponed: B (Bob Yew, Liver)" in shown.charts[0]().get_suptitle()
    assert theatre.check(day, shown.sheet, partial=True).unmet == result.unmet


def test_a_short_case_has_its_whole_label_in_a_replay():
    day = read("mrn,procedure,minutes,sd_minutes\nH100231,Cataract,10,3\nH100232,Hip,480,30")
    figure = theatre.simulate(day, theatre.solve(day).schedule).plot()
    assert {"H100231", "H100232"} <= {text.get_text() for text in figure.axes[0].texts}
