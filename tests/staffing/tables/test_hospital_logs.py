"""Invented logs, with the titles and words of NHS and US exports."""

import numpy as np
import pandas as pd
import pytest

from edsched import InputError, staffing
from edsched.problems import changed
from edsched.staffing.tables.history.log import outcomes
from tests.helpers import table
from tests.staffing.departments import plan

RANDOM = np.random.default_rng(0)
MINUTES = np.sort(RANDOM.integers(14 * 1440, size=560))
CAME = pd.Series(pd.Timestamp("2027-03-01") + pd.to_timedelta(MINUTES, "min"))
WAIT = RANDOM.integers(5, 90, len(CAME))
STAY = WAIT + RANDOM.integers(30, 400, len(CAME))
LEVEL = RANDOM.integers(1, 6, len(CAME))
LOG = pd.DataFrame({"Arrival": CAME})


def real_means(log):
    return {row.measure: row.mean for row in staffing.read(log).observed if row.triage is None}


def test_each_time_goes_with_its_own_date_where_all_titles_share_a_prefix():
    events = {"Arrival": 0, "Conclusion": STAY - 25, "Seen_For_Treatment": WAIT, "Departure": STAY}
    log = pd.DataFrame()
    for event, minutes in events.items():
        moments = CAME + pd.to_timedelta(minutes, "min")
        prefix = event if event == "Arrival" else f"EC_{event}"
        log[f"{prefix}_Date"] = moments.dt.strftime("%Y-%m-%d")
        log[f"{prefix}_Time"] = moments.dt.strftime("%H:%M")
    assert real_means(log) == pytest.approx({"seen": WAIT.mean(), "stay": STAY.mean()}, abs=0.1)


def as_clock(minutes):
    return [f"{each // 60}:{each % 60:02}" for each in minutes]


@pytest.mark.parametrize(
    "lengths",
    [
        {"Door to Provider (min)": WAIT, "ED LOS (min)": STAY},
        {"Wait to be seen": WAIT, "Length of stay": STAY, "Hospital LOS": 3 * STAY},
        {"Minutes to doctor": WAIT, "Time in department (hours)": (STAY / 60).round(2)},
        {"Door to Provider": as_clock(WAIT), "LOS": as_clock(STAY)},
        {"Door to Doc (sec)": 60 * WAIT, "Boarding LOS": WAIT, "Total Time": STAY},
    ],
)
def test_lengths_give_the_real_times(lengths):
    expected = {"seen": WAIT.mean(), "stay": STAY.mean()}
    assert real_means(LOG.assign(**lengths)) == pytest.approx(expected, abs=0.1)


def test_a_stay_that_may_be_in_hours_or_days_is_questioned():
    with pytest.raises(InputError, match='in which unit is "LOS"'):
        staffing.read(LOG.assign(LOS=STAY // 60))


@pytest.mark.parametrize(
    "names",
    [
        "Immediate,Very urgent,Urgent,Standard,Non-urgent",
        "Resuscitation,Emergent,Urgent,Less Urgent,Non Urgent",
        "RED,ORANGE,YELLOW,GREEN,BLUE",
    ],
)
def test_triage_in_words_is_as_in_numbers(names):
    in_words = LOG.assign(Acuity=np.array(names.split(","))[LEVEL - 1])
    assert staffing.read(in_words) == staffing.read(LOG.assign(Acuity=LEVEL))


@pytest.mark.parametrize(
    "names", ["Blue,Red,Yellow,Green,White", "Emergent,Emergent,Urgent,Non-urgent,Non-urgent"]
)
def test_other_scales_with_the_same_words_are_not_read(names):
    in_words = LOG.assign(Acuity=np.array(names.split(","))[LEVEL - 1])
    assert staffing.read(in_words) == staffing.read(LOG)


@pytest.mark.parametrize(
    ("text", "outcome"),
    [
        ("Discharged after observation", outcomes.OTHER),
        ("Discharged to ward", outcomes.ADMITTED),
        ("Admitted from home", outcomes.ADMITTED),
        ("Admission avoided", outcomes.OTHER),
        ("Left w/o being seen", outcomes.LEFT_UNSEEN),
        ("Left prior to triage", outcomes.LEFT_UNSEEN),
        ("Left before treatment complete", outcomes.OTHER),
    ],
)
def test_outcomes(text, outcome):
    assert outcomes.of(text) == outcome


def test_a_unit_that_nobody_visits_at_night_is_closed_then():
    by_day = LOG[CAME.dt.hour.between(8, 19)]
    assert str(staffing.read(by_day).open) == "08:00-00:00"
    always = {"history": by_day, "settings": table("setting,value open,always")}
    assert staffing.read(always).open is None
    assert staffing.read(LOG).open is None


def test_a_plan_is_not_held_to_a_table_that_was_never_given():
    own = plan("physician,08:00,20:00,1 nurse,08:00,20:00,1")
    checked = str(staffing.check(staffing.read(LOG), own))
    assert "usual shifts that we assume" in checked and "table shifts" not in checked


def test_one_blank_cost_is_refused_but_a_saved_department_opens(tmp_path):
    staff = table("role,service_minutes,hourly_cost physician,30,85 nurse,30,")
    tables = {
        "history": LOG,
        "staff": staff,
        "shifts": table("start,end 00:00,00:00"),
        "settings": table("setting,value objective,cost"),
    }
    with pytest.raises(InputError, match="since another role has one"):
        staffing.read(tables)
    staffing.write(changed(staffing.example("iowa-targets"), staff=staff), tmp_path / "saved")
    assert [role.price for role in staffing.read(tmp_path / "saved").staff] == [85, 1]


def test_a_blank_beside_yes_is_not_admitted():
    log = LOG.assign(Admitted=np.resize(["Yes", "", "", ""], len(LOG)))
    assert staffing.read(log).admit_share == 0.25


def test_a_triage_room_is_not_a_level():
    log = LOG.assign(**{"Triage Room": WAIT % 3 + 1, "Acuity": LEVEL})
    assert staffing.read(log) == staffing.read(LOG.assign(Acuity=LEVEL))


def test_an_event_that_few_patients_have_is_not_the_arrival():
    ambulance = (CAME - pd.Timedelta("20min")).where(LEVEL < 3)
    log = pd.DataFrame({"Ambulance Arrival": ambulance, "Registration Time": CAME})
    assert staffing.read(log) == staffing.read(LOG)


def test_times_of_day_under_the_title_of_a_length_are_times():
    seen = CAME + pd.to_timedelta(WAIT, "min")
    log = pd.DataFrame({"Time in ED": CAME, "Time to Doctor": seen.dt.strftime("%H:%M")})
    assert real_means(log) == pytest.approx({"seen": WAIT.mean()}, abs=0.1)


def test_two_lengths_that_differ_are_questioned():
    with pytest.raises(InputError, match="either could be"):
        staffing.read(LOG.assign(**{"LOS": STAY, "Room LOS": STAY - WAIT}))
