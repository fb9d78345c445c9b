"""A bare list, a log of many dates, and lengths from a history."""

import numpy as np
import pandas as pd
import pytest

from edsched import InputError, theatre
from tests.helpers import table

LOG = table(
    "Date,OR_Suite,Service,CPT_Description,Booked_Time 2027-01-04,1,Eye,Cataract,45 "
    "2027-01-04,2,Eye,Cataract,45 2027-01-04,2,ENT,Septoplasty,90 2027-01-05,1,Eye,Cataract,45"
).assign(Wheels_In=lambda log: log["Date"] + " 08:05")


def test_a_list_and_a_number_of_rooms_are_enough():
    day = theatre.read(table("operation,minutes A,60 B,60 C,120"), rooms=2)
    assert theatre.solve(day).objective == 120 and theatre.read(day.tables()) == day


def test_a_log_asks_for_its_date():
    with pytest.raises(InputError, match=r"2 dates: 2027-01-04.*Which is meant"):
        theatre.read(LOG)
    day = theatre.read({"operations": LOG, "settings": table("setting,value date,2027-01-04")})
    assert day == theatre.read(LOG, date="2027-01-04")
    assert [o.name for o in day.operations] == ["Cataract 1", "Cataract 2", "Septoplasty"]
    assert [room.name for room in day.rooms] == ["1", "2"]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("B,Knee,60,-5,", "row 3, sd_minutes"),
        ("B,Knee,60,,robto", "row 3, skills.*robot"),
        ("B,Hpi,,,", 'row 3, minutes.*history has no "Hpi"'),
    ],
)
def test_bad_rows_are_named(row, message):
    tables = {
        "operations": table(f"operation,procedure,minutes,sd_minutes,skills A,Hip,,, {row}"),
        "staff": table("name,role,skills A1,anaesthetist, N1,nurse,robot N2,nurse,"),
        "history": table("procedure,minutes Hip,100 Hip,120"),
    }
    with pytest.raises(InputError, match=message):
        theatre.read(tables, rooms=1)


def test_a_history_fills_only_what_is_blank():
    history = table(
        "procedure,start,end " + "Hip,23:00,01:00 hip,8:00,10:00 " * 99 + "Hip,9:30,9:20"
    )
    operations = table("operation,procedure,minutes,sd_minutes A,Hip,, B,Hip,90,7")
    learnt, typed = theatre.read({"operations": operations, "history": history}, rooms=1).operations
    assert (learnt.typed[0], typed.typed[0], typed.sd_minutes) == (120, 90, 7)
    assert learnt.sd_minutes < 5


def test_intervals_hold_four_fifths_even_of_rare_procedures():
    random = np.random.default_rng(0)
    kinds = pd.DataFrame({"procedure": [f"P{n}" for n in range(400)], "department": [*"AB"] * 200})
    kinds["log"] = 4 + (kinds["department"] == "B") + random.normal(0, 0.3, 400)
    past, future = (kinds.sample(n, replace=True, random_state=n) for n in (600, 4_000))
    for cases in (past, future):
        cases["minutes"] = np.exp(cases.pop("log") + random.normal(0, 0.3, len(cases))).round()
    found = theatre.lengths(past, future)
    within = future["minutes"].reset_index(drop=True).between(found["low"], found["high"])
    assert within.groupby(found["cases"].clip(upper=2)).mean().between(0.74, 0.86).all()
    without = theatre.lengths(past.drop(columns="department"), future)
    assert (found["high"] / found["low"]).mean() < 0.9 * (without["high"] / without["low"]).mean()


def test_two_surgeons_are_not_taken_for_a_third():
    cases = pd.DataFrame({"operation": [*"AB"], "surgeon": ["Kay; Lee", "Lee"], "minutes": 60})
    with pytest.raises(InputError, match=r"row 2, surgeon.*several surgeons"):
        theatre.read(cases, rooms=2)


def read(operations, settings="rooms,1", **tables):
    texts = tables | {"operations": operations, "settings": f"setting,value {settings}"}
    return theatre.read({name: table(text) for name, text in texts.items()})


def test_an_early_time_is_not_tomorrows_in_rooms_with_no_hours():
    day = read("operation,minutes,earliest_start A,60,07:30")
    assert theatre.solve(day).objective == 60 and theatre.read(day.tables()) == day
    own = theatre.simulate(day, table("operation,start,room A,07:00,OR1"))
    assert own.rooms.loc["OR1", "likely_end"] == "08:00"


@pytest.mark.parametrize(
    ("operations", "more", "message"),
    [
        ("operation,minutes,sd_minutes A,60,30%", {}, "row 2, sd_minutes.*length_cv"),
        ("operation,minutes A,1.5", {}, "row 2, minutes.*hours"),
        ("operation,minutes,surgeon A,60,Kay&Lee B,60,Kay&Wu", {}, "row 2.*several surgeons"),
        ("operation,minutes A,60", {"settings": "rooms,1 closes,5:00"}, "row 3, closes.*17:00"),
        ("operation Hip", {"history": "procedure,minutes,sd Hip,90,9"}, "one past case"),
    ],
)
def test_what_may_mean_something_else_is_refused(operations, more, message):
    with pytest.raises(InputError, match=message):
        read(operations, **more)


def test_means_may_have_decimals_and_skills_need_no_staff():
    day = read("operation,mean_minutes,stdev,skills A,62.4,12.5min,robot")
    assert (day.operations[0].typed[0], day.operations[0].sd_minutes) == (63, 12.5)
    assert theatre.solve(day).objective == 65


def test_a_logs_other_tables_and_its_plan_may_span_its_dates():
    tables = {
        "operations": table("operation,minutes,date,room A,60,2027-01-04,10 B,60,2027-01-05,9"),
        "equipment": table("resource,kind,quantity laser,renewable,1"),
        "needs": table("operation,resource,quantity A,laser,1 B,laser,1"),
    }
    plan = table("operation,room A,9").assign(start="04/01/2027 09:00")
    day = theatre.read(tables, date="2027-01-04")
    assert [room.name for room in day.rooms] == ["9", "10"]
    assert theatre.check(day, plan).objective == 120
    tables["operations"]["earliest_start"] = tables["operations"]["date"] + " 10:00"
    day = theatre.read(tables, date="2027-01-04")
    assert theatre.solve(day).objective == 180 and theatre.read(day.tables()) == day


def test_a_spreadsheet_may_drop_a_past_times_zero():
    history = table("procedure,case_start,case_end " + "Hip,830,1030 Hip,1300,1500 " * 50)
    assert theatre.lengths(history).loc[0, ["cases", "minutes"]].tolist() == pytest.approx(
        [100, 120], abs=0.5
    )


def test_a_new_procedure_with_minutes_varies_only_as_one_procedure_does():
    history = "procedure,minutes " + "Eye,18 Eye,22 Liver,360 Liver,440 " * 50
    day = read("operation,minutes New,100", history=history)
    assert day.operations[0].sd_minutes == pytest.approx(10, abs=1)
