import pytest

from edsched import InputError, staffing
from tests.staffing.departments import department, plan

LEGAL = "physician,00:00,16:00,1 physician,12:00,04:00,1 nurse,00:00,16:00,1 nurse,12:00,04:00,1"


@pytest.mark.parametrize(
    ("shift", "message"),
    [
        ("12:00,52:00", "end: the shift would last 40 h"),
        ("00:00,40:00", "end: the shift would last 40 h"),
        ("36:00,04:00", "start: .* not a time of day"),
    ],
)
def test_a_shift_is_not_wrapped_round_the_day(shift, message):
    with pytest.raises(InputError, match=message):
        staffing.check(department(), plan(f"{LEGAL} physician,{shift},1"))


@pytest.mark.parametrize("shift", ["12:00,28:00", "24:00,16:00", "24:00,40:00"])
def test_hours_may_go_on_counting_past_midnight(shift):
    assert staffing.check(department(), plan(f"{LEGAL} physician,{shift},1"))
