"""Logs with several rows for a visit, several later times, other clocks and other shapes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from edsched import InputError, staffing

CASES = Path(__file__).parents[2] / "cases" / "staffing"
MOVES = pd.read_csv(CASES / "bed-moves/in/history.csv", parse_dates=["time_in", "time_out"])
CAME = MOVES.groupby("visit_id")["time_in"].min().reset_index(drop=True)
HOURLY = np.bincount(CAME.dt.hour, minlength=24) / 14
OF_ITS_DAY = CAME.groupby(CAME.dt.date).cumcount().repeat(3).to_numpy() + 101


def after(minutes):
    return CAME + pd.to_timedelta(minutes, "min")


def hourly(department):
    return np.roll(department.mean_arrivals(1), 330).reshape(24, 60).sum(axis=1)


def real(department, measure, triage=None):
    return next(x.mean for x in department.observed if (x.measure, x.triage) == (measure, triage))


def with_a_ward(log):
    last = log[log["location"] == "Observation"]
    ward = last.assign(location="Ward 5", time_in=last["time_out"])
    return pd.concat([log, ward.assign(time_out=ward["time_in"] + pd.Timedelta("2D"))])


LOGS = {
    "as it is": lambda log: log,
    "shuffled": lambda log: log.sample(frac=1, random_state=0),
    "by location": lambda log: log.sort_values("location"),
    "a record number": lambda log: log.rename(columns={"visit_id": "MRN"}),
    "a title that we do not know": lambda log: log.rename(columns={"visit_id": "Fallnummer"}),
    "beside a number for each row": lambda log: log.assign(id=range(len(log))),
    "start and end": lambda log: log.rename(columns={"time_in": "Start", "time_out": "End"}),
    "an end with no date": lambda log: log.assign(time_out=log["time_out"].dt.time),
    "on to a ward": with_a_ward,
    "times beside one date": lambda log: log.assign(
        date=log["time_in"].dt.date,
        time_in=log["time_in"].dt.time,
        time_out=log["time_out"].dt.time,
    ),
    "numbers that start again each day": lambda log: log.assign(visit_id=OF_ITS_DAY),
}


@pytest.mark.parametrize("change", LOGS)
@pytest.mark.parametrize("is_a_file", [True, False])
def test_a_row_for_each_move_is_one_visit(change, is_a_file, tmp_path):
    log = LOGS[change](MOVES)
    log.to_csv(tmp_path / "log.csv", index=False)
    department = staffing.read(tmp_path / "log.csv" if is_a_file else log)
    assert hourly(department) == pytest.approx(HOURLY, abs=1e-3)
    assert real(department, "stay") == 180


@pytest.mark.parametrize(
    "columns",
    [
        {"MRN": OF_ITS_DAY[::3]},  # who all come back on each day
        {"visit number": 1 + np.arange(len(CAME)) % 3},
        {"visit_id": np.where(np.arange(len(CAME)) % 30, CAME.index.astype(str), "unknown")},
        {"name": ["Total", "Sum", *CAME.index[2:].astype(str)]},
    ],
)
def test_other_rows_that_share_a_value_are_visits_of_their_own(columns):
    log = pd.DataFrame(columns | {"arrival": CAME.dt.strftime("%b %d %Y %H:%M")})
    assert staffing.read(log).patients_a_day == pytest.approx(60, abs=0.01)


@pytest.mark.parametrize(
    "other", ["Decision to admit", "Discharge", "Discharge (hospital)", "Left waiting room"]
)
def test_a_stay_ends_on_leaving_the_department(other):
    log = pd.DataFrame({"arrival": CAME, other: after(100), "Left ED for ward": after(180)})
    assert real(staffing.read(log), "stay") == 180


@pytest.mark.parametrize(
    ("columns", "question"),
    [
        ({"Time out": after(100), "Departed": after(180)}, '"Time out" or "Departed"'),
        ({"Discharge": after(np.where(CAME.index % 5, 180, 5000))}, "or the hospital"),
        ({"Admitted": after(100), "Discharge": after(180)}, 'may leave at "Admitted"'),
    ],
)
def test_where_that_is_not_clear_it_is_asked(columns, question):
    log = pd.DataFrame({"arrival": CAME} | columns)
    with pytest.raises(InputError, match=question):
        staffing.read(log)
    assert real(staffing.read(log.rename(columns={log.columns[-1]: "departure"})), "stay") >= 180


@pytest.mark.parametrize(
    ("log", "question"),
    [
        (MOVES.drop(columns="visit_id"), "each may be a move"),
        (MOVES.assign(status=np.where(MOVES.index % 9, "Done", "Cancelled")), 'has "Cancelled"'),
        (pd.DataFrame({"arrival": CAME, "zone": "UTC"}), "In which time zone"),
        (pd.DataFrame({"time": ["0:00", "12:00"], "patients (per week)": 70}), "per week"),
    ],
)
def test_a_column_that_changes_the_demand_is_not_passed_over(log, question):
    with pytest.raises(InputError, match=question):
        staffing.read(log)


def test_a_row_for_each_diagnosis_under_a_title_that_we_do_not_know():
    log = pd.DataFrame({"NDA": CAME.index + 1000, "arrival": CAME})
    assert hourly(staffing.read(log.loc[log.index.repeat(2)])) == pytest.approx(HOURLY, abs=1e-3)


def test_who_is_seen_before_being_registered_has_not_waited():
    department = staffing.read(CASES / "seen-before-arrival/in")
    assert (real(department, "seen", 1), real(department, "seen", 4)) == (3.2, 30)


def test_times_in_utc_need_the_departments_zone():
    with pytest.raises(InputError, match="In which time zone"):
        staffing.read(CASES / "utc-log/in")
    department = staffing.read(CASES / "utc-log/in", time_zone="America/Chicago")
    assert hourly(department).argmax() == 10


@pytest.mark.parametrize("title", ["arrival", "arrival (UTC)"])
def test_the_zone_knows_when_its_clocks_change(title):
    local = after(21 * 1440).dt.tz_localize("Europe/Paris", nonexistent="NaT").dropna()
    utc = local.dt.tz_convert("UTC")
    history = (utc.dt.tz_localize(None) if "UTC" in title else utc).to_frame(title)
    settings = pd.DataFrame({"setting": ["time_zone"], "value": "Europe/Paris"})
    department = staffing.read({"history": history, "settings": settings})
    assert hourly(department) == pytest.approx(np.bincount(local.dt.hour) / 14, abs=1e-3)


@pytest.mark.parametrize("month", ["%m", "%B"])
def test_a_date_may_stand_in_three_columns(month):
    day = pd.DataFrame({"Year": CAME.dt.year, "Month": CAME.dt.strftime(month), "Day": CAME.dt.day})
    by_hour = day.assign(Hour=CAME.dt.hour)
    for log in (
        day.assign(Time=CAME.dt.time),
        by_hour.assign(Minute=CAME.dt.minute),
        by_hour.value_counts().reset_index(name="patients"),
    ):
        assert hourly(staffing.read(log)) == pytest.approx(HOURLY, rel=0.08)


def test_a_site_is_no_total_for_its_name():
    counts = CAME.dt.floor("h").value_counts().rename_axis("hour").reset_index(name="patients")
    other = counts.assign(site="All Saints", patients=2)
    both = pd.concat([counts.assign(site="City"), other])
    wanted = both["patients"].sum() / 14
    assert staffing.read(both).patients_a_day == pytest.approx(wanted, rel=0.01)


def test_a_log_is_found_among_other_sheets():
    department = staffing.read(CASES / "log-with-key-sheet/visits.xlsx")
    assert department.patients_a_day == pytest.approx(40, abs=0.01)
    assert any("Did not read" in note and "Key" in note for note in department.notes)
    log = CAME.to_frame("arrival")
    for first in ("March", "history"):
        with pytest.raises(InputError, match="both have arrivals"):
            staffing.read({first: log[:400], "April": log[400:]})


def test_a_log_without_dates_says_so():
    with pytest.raises(InputError, match="times and no dates"):
        staffing.read(CASES / "log-without-dates/in")


def test_hours_as_ranges():
    assert staffing.read(CASES / "hour-ranges/in").patients_a_day == pytest.approx(88)


@pytest.mark.parametrize(
    ("title", "label"),
    [
        ("hour", lambda hour: hour + 1),
        ("hour ending", lambda hour: f"{(hour + 1) % 24}:00"),
        ("hour", lambda hour: f"{(hour - 1) % 12 + 1}-{hour % 12 + 1}{'ap'[10 < hour < 23]}m"),
        ("hour", lambda hour: f"{hour:02}00-{hour:02}59"),
    ],
)
def test_a_curve_and_a_history_name_their_periods_alike(title, label):
    curve = pd.DataFrame({title: map(label, range(24)), "patients": range(1, 25)})
    history = pd.concat([curve.assign(date=f"2027-03-0{day}") for day in (1, 2)])
    for table in (curve, history):
        assert hourly(staffing.read(table)) == pytest.approx(range(1, 25))


def test_a_rate_is_read_in_its_unit_or_questioned():
    times = {"time": [f"{hour}:00" for hour in range(0, 24, 2)]}
    assert staffing.read(pd.DataFrame(times | {"Patients per hour": 3})).patients_a_day == 72
    with pytest.raises(InputError, match="in an hour, or in each step"):
        staffing.read(pd.DataFrame(times | {"arrival_rate": 3}))
