import pytest

from edsched import InputError, theatre
from tests.helpers import broken_rules, table
from tests.theatre.days import HELPERS, day_of

TABLES = {
    "operations": "X,S1,60,60,high,,09:00 Y,S1,30,30,low,, Z,S2,60,30,medium,08:30,",
    "staff": f"S1,surgeon,,,R1|R2 S2,surgeon,08:00,10:00, "
    f"S2,surgeon,10:30,12:00, {HELPERS} N5,nurse,,,",
    "rooms": "R1,08:00,12:00 R2,08:00,12:00 R3,08:00,12:00",
    "affinity": "N5,A1,9 A1,N5,4",
    "equipment": "laser,renewable,1,,11:00 tray,consumable,2,,",
    "needs": "Y,laser,1 Z,laser,1 X,tray,2",
    "settings": "objective,weighted",
}
LEGAL = (
    "operation,start,end,room,anaesthetist,nurses,bed X,08:00,09:00,R1,A1,N1|N2,1 "
    "Y,10:00,10:30,R1,A1,N1|N2,1 Z,08:30,09:30,R2,A2,N3|N4,2"
)


def changed(old, new):
    assert any(old in text for text in (LEGAL, *TABLES.values()))
    tables = {name: text.replace(old, new) for name, text in TABLES.items()}
    return day_of(**tables), table(LEGAL.replace(old, new))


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


def test_spells_in_another_letter_case_are_one_persons():
    staff = f"Kay,surgeon,08:00,09:00, KAY,surgeon,09:00,10:00, {HELPERS}"
    day = day_of("X,KAY,120,0,low,,", staff=staff)
    assert theatre.solve(day).objective == 120 and 'read "KAY" as "Kay"' in day.notes[0]


def test_the_theatre_scope_looks_across_rooms():
    tables = TABLES | {
        "operations": TABLES["operations"]
        .replace("high", "low")
        .replace("Y,S1,30,30,low", "Y,S1,30,30,emergency")
    }
    assert theatre.check(day_of(**tables), table(LEGAL))
    wide = day_of(**tables | {"settings": "priority_scope,theatre"})
    assert broken_rules(theatre.check(wide, table(LEGAL))) == {"priority"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Z,S2", "Z,S22", 'operations, row 4, surgeon: "S22" is not in staff. Did you mean "S2"?'),
        ("Z,S2", "Z,N1", "has the role nurse"),
        ("R1|R2 ", "R1|R9 ", 'staff, row 2, rooms: "R9" is not in rooms'),
        ("Z,laser", "Z,lazer", 'needs, row 3, resource: "lazer" is not in equipment'),
        ("N5,A1,9", "N6,A1,9", 'affinity, row 2, person: "N6"'),
        ("N5,A1,9", "N5,A1,10", "from 0 to 9"),
        ("S2,surgeon,10:30", "S2,surgeon,09:30", "hours that overlap"),
        ("N5,nurse", "n1,nurse", '"N1" repeats row'),
        ("N5,nurse", "a1,nurse", "A1 has another in row"),
        ("R3,08:00", "r1,08:00", '"R1" repeats row 2'),
        ("tray,consumable,2,,", "Laser,renewable,1,,11:00", '"laser" repeats row 2'),
        ("medium,08:30,", "medium,08:30,08:00", "before earliest_start"),
        ("objective,weighted", "weights,1|2", "three weights"),
    ],
)
def test_a_mistake_is_named_with_its_place(old, new, message):
    with pytest.raises(InputError) as refusal:
        changed(old, new)
    assert message in str(refusal.value)


def test_a_need_without_an_equipment_table_is_a_mistake():
    with pytest.raises(InputError, match='"laser" is not in equipment'):
        day_of("X,S1,60,0,low,,", needs="X,laser,1")


@pytest.mark.parametrize(
    ("room", "surgeon", "window", "start"),
    [
        ("13:00,20:00", "00:00,24:00", ",", "13:00"),
        ("19:00,23:00", "07:00,22:00", "07:00,", "19:00"),
        ("08:00,08:00", "00:00,08:00", ",", "24:00"),
        ("08:00,08:00", ",", "22:00,01:00", "22:00"),
    ],
)
def test_times_are_read_beside_the_rooms_hours(room, surgeon, window, start):
    staff = f"S1,surgeon,{surgeon}, {HELPERS}"
    day = day_of(f"X,S1,60,0,low,{window}", rooms=f"R1,{room}", staff=staff)
    assert theatre.solve(day).schedule["start"][0] == start and theatre.read(day.tables()) == day


def test_a_night_list_and_lengths_off_the_grid():
    day = day_of("X,S1,50,10,low,01:00,", rooms="R1,20:00,04:00", settings="slot_minutes,20")
    result = theatre.solve(day)
    assert result.schedule[["start", "end"]].values.tolist() == [["25:00", "26:00"]]
    assert result.objective == 380 and "Rounded" in result.notes[0]
    assert theatre.read(day.tables()) == day
