import numpy as np
import pytest

from edsched import InputError, staffing
from tests.helpers import broken_rules
from tests.staffing.departments import department, plain_waiting, plan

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
    same = "12:00,04:00" if shift.startswith("12") else "00:00,16:00"
    typed, usual = (plan(f"{LEGAL} physician,{hours},1") for hours in (shift, same))
    verdict = staffing.check(department(), typed)
    assert verdict.ok and verdict.objective == staffing.check(department(), usual).objective


@pytest.mark.parametrize("horizon", ["single_day", "cyclic"])
def test_the_checker_agrees_with_a_draw_for_each_person(horizon):
    ed, random = department(horizon=horizon, patients=(2, 6, 4)), np.random.default_rng(1)
    shifts = plan(
        "physician,00:00,16:00,2 physician,12:00,04:00,1 nurse,00:00,16:00,1 nurse,12:00,04:00,1"
    )
    days, physicians, nurses = (
        3 if horizon == "cyclic" else 1,
        [3, 2, 2, 3, 1, 1],
        [2, 1, 1, 2, 1, 1],
    )
    totals = []
    for _ in range(4000):
        arrivals = random.poisson(np.outer([1, 1, 3, 3, 2, 2] * days, [0.75, 0.25]))
        can = [
            (random.poisson(1, p).sum(), random.poisson(1.2, n).sum())
            for p, n in zip(physicians * days, nurses * days, strict=True)
        ]
        can[0] = can[0] if days > 1 else (0, 0)
        totals.append(240 * plain_waiting(arrivals.tolist(), can, 1, 6 * days - 6) / 12)
    verdict = staffing.check(ed, shifts)
    assert verdict.objective == pytest.approx(np.mean(totals), abs=3.5 * np.std(totals) / 4000**0.5)
    assert verdict.measures["ci_low"] < verdict.objective < verdict.measures["ci_high"]
    assert ("Queues grow" in repr(verdict)) == (horizon == "cyclic")


@pytest.mark.parametrize(
    ("rule", "shifts"),
    [
        (None, LEGAL),
        ("period grid", f"{LEGAL} physician,09:00,17:00,1"),
        ("shift length", f"{LEGAL} physician,08:00,12:00,1"),
        ("budget", f"{LEGAL} nurse,00:00,12:00,1"),
        ("start times", f"{LEGAL} physician,04:00,12:00,1 physician,08:00,16:00,1"),
        ("handover", LEGAL.replace("nurse,00:00,16:00", "nurse,00:00,12:00")),
    ],
)
def test_each_rule_can_be_broken_alone(rule, shifts):
    assert broken_rules(staffing.check(department(), plan(shifts))) == {rule} - {None}
