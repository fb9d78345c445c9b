from datetime import date

import pytest

from edsched import InputError, rostering
from tests.helpers import table


def read_with(**tables):
    return rostering.read(rostering.example().tables() | {n: table(t) for n, t in tables.items()})


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("nurses", "nurse,rate A,1 A,1", 'nurses, row 3, nurse: "A" repeats row 2'),
        ("nurses", "nurse,rate A,0", 'nurses, row 2, rate: "0" is not a number from'),
        ("nurses", "nurse,rate", "no rows"),
        ("nurses", "nurse,rat A,1", 'Did you mean "rate"'),
        ("shifts", "shift,start,end DS,8h75,16:00", "shifts, row 2, start"),
        ("shifts", "shift,start,end off,08:00,16:00", "means a day off"),
        ("shifts", "shift,start,end,followed_by DS,08:00,16:00,SD", 'followed_by: "SD" is not'),
        ("demand", "day,shift,required,penalty Mno,DS,1,1", "demand, row 2, day"),
        ("demand", "day,shift,required,penalty Mon,DS,-1,1", "row 2, required"),
        ("demand", "day,shift,required,penalty Mon,DS,1,1 Mon,DS,2,1", "already in row 2"),
        ("requests", "nurse,day,shift N1,2027-01-05,off", "Did you mean"),
        ("requests", "nurse,day,shift N01,05/01/2027,off", "date_order"),
        ("requests", "nurse,day,shift N01,2027-02-30,off", "not in the calendar"),
        ("settings", "setting,value days,7", '"first_day" is missing'),
        ("settings", "setting,value first_day,2027-01-04 days,7 max_wk_hours,9", "max_week_hours"),
    ],
)
def test_a_mistake_is_named_with_its_place(name, text, message):
    with pytest.raises(InputError) as refusal:
        read_with(**{name: text})
    assert message in str(refusal.value)


def test_all_mistakes_come_at_once():
    with pytest.raises(InputError) as refusal:
        read_with(nurses="nurse,rate A,x B,y", demand="day,shift,required,penalty Mon,XX,1,1")
    assert len(refusal.value.mistakes) == 3


def test_a_date_overrides_its_weekday():
    ward = read_with(demand="day,shift,required,penalty Mon,DS,2,1.5 2027-01-11,DS,1,")
    needs = [ward.need(date(2027, 1, day), "DS") for day in (4, 5, 11)]
    assert [(need.required, need.penalty) for need in needs] == [(2, 1.5), (0, 0), (1, 1.5)]


def test_a_request_outside_the_roster_is_noted():
    ward = read_with(requests="nurse,day,shift N01,2026-01-05,off")
    assert "outside the roster" in repr(rostering.solve(ward))
