import pytest

from edsched import theatre
from tests.helpers import broken_rules, table
from tests.theatre.days import LEGAL, TABLES, changed, day_of


def test_both_objectives():
    verdict = theatre.check(*changed("", ""))
    assert verdict.ok and verdict.measures == {
        "makespan": 180,
        "weighted": 100 * 120 + 180 + 10 * 120,
    }
    assert verdict.objective == verdict.measures["weighted"]


@pytest.mark.parametrize(
    ("rule", "old", "new"),
    [
        ("every operation once", "Y,10:00,10:30,R1,A1,N1|N2,1", ""),
        ("length", "Y,10:00,10:30", "Y,10:00,10:20"),
        ("slot grid", "Y,10:00,10:30", "Y,10:10,10:40"),
        ("window", "Z,08:30,09:30", "Z,08:00,09:00"),
        ("window", "high,,09:00", "high,,07:30"),
        ("surgeon's rooms", "10:30,R1", "10:30,R3"),
        ("team", "N3|N4", "N3"),
        ("team", "A2,N3|N4", "N5,N3|N4"),
        ("affinity", "09:00,R1,A1,N1", "09:00,R1,A1,N5"),
        ("hours", "08:00,10:00,", "08:00,09:00,"),
        ("hours", "R2,08:00,12:00", "R2,09:00,12:00"),
        ("one at a time", "09:30,R2", "09:30,R1"),
        ("one at a time", "N3|N4", "N3|N1"),
        ("recovery bed", "N4,2", "N4,1"),
        ("recovery bed", "N4,2", "N4,7"),
        ("recovery bed", "N4,2", "N4,"),
        ("priority", "60,60,high,,09:00 Y,S1,30,30,low", "60,60,low,,09:00 Y,S1,30,30,high"),
        ("equipment", "Y,10:00,10:30", "Y,11:00,11:30"),
        ("equipment", "Y,laser", "X,laser"),
        ("consumables", "X,tray,2", "X,tray,3"),
    ],
)
def test_each_rule_can_be_broken_alone(rule, old, new):
    assert broken_rules(theatre.check(*changed(old, new))) == {rule}


def test_a_bed_that_is_not_there_is_wrong_even_with_no_recovery():
    plan = table("operation,start,end,room,anaesthetist,nurses,bed X,08:00,09:00,R1,A1,N1|N2,5")
    assert broken_rules(theatre.check(day_of("X,S1,60,0,low,,"), plan)) == {"recovery bed"}


def test_the_theatre_scope_looks_across_rooms():
    tables = TABLES | {
        "operations": TABLES["operations"]
        .replace("high", "low")
        .replace("Y,S1,30,30,low", "Y,S1,30,30,emergency")
    }
    assert theatre.check(day_of(**tables), table(LEGAL))
    wide = day_of(**tables | {"settings": "priority_scope,theatre"})
    assert broken_rules(theatre.check(wide, table(LEGAL))) == {"priority"}


def test_a_night_list_and_lengths_off_the_grid():
    day = day_of("X,S1,50,10,low,01:00,", rooms="R1,20:00,04:00", settings="slot_minutes,20")
    result = theatre.solve(day)
    assert result.schedule[["start", "end"]].values.tolist() == [["25:00", "26:00"]]
    assert result.objective == 380 and "Rounded" in result.notes[0]
    assert theatre.read(day.tables()) == day


def test_a_plan_with_no_beds_is_drawn_with_as_many_as_it_needs():
    cases = table("operation,minutes,recovery_minutes\nA,60,120\nB,60,60\nC,60,60")
    plan = table("operation,start,room\nA,08:00,OR1\nB,09:00,OR1\nC,10:00,OR1")
    figure = theatre.plot(theatre.read(cases, rooms=1), plan)
    rows = [label.get_text() for label in figure.axes[0].get_yticklabels()]
    assert rows == ["OR1", "No bed (1)", "No bed (2)"]
    assert figure.get_suptitle().endswith("the last recovery ends at 12:00")
