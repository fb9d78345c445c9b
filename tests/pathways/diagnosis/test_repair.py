import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from edsched import InputError, pathways
from tests.pathways.units import VISIT, tiny, unit_of


def past(schedule, now):
    """What a schedule has before a time, with everything later blanked."""
    started, entered = (schedule[column].fillna("99") < now for column in ("start", "enter"))
    return pd.concat(
        [
            schedule.loc[started, ["role", "member", "start", "end"]],
            schedule.loc[entered, ["place", "enter"]],
        ],
        axis=1,
    )


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from(["08:05", "08:12", "08:25"]))
def test_the_past_never_changes(seed, now):
    unit = tiny(seed, 4)
    before = pathways.solve(unit, method="prh")
    assume(before.schedule is not None)
    exact = pathways.solve(unit, method="cp", keep=before.schedule, now=now)
    assert exact.status == "optimal" and exact.objective <= before.objective
    for method, options in {"auto": {}, "idch": {"iterations": 100}, "prh": {}}.items():
        after = pathways.solve(unit, method=method, keep=before.schedule, now=now, **options)
        assert past(after.schedule, now).equals(past(before.schedule, now))
        assert after.objective >= exact.objective


@pytest.mark.usefixtures("no_child")
def test_the_ilp_reschedules_as_cp_does():
    rescheduled = 0
    for unit in map(tiny, range(8)):
        before = pathways.solve(unit, method="prh").schedule
        if before is not None:
            one = pathways.solve(unit, method="cp", keep=before, now="08:10")
            other = pathways.solve(unit, method="published", keep=before, now="08:10")
            assert one.status == other.status == "optimal" and one.objective == other.objective
            rescheduled += 1
    assert rescheduled >= 4


def test_an_overrun_delays_the_next_patient():
    patients = "X,08:00,5,v, Z,08:05,3,w,"
    before = pathways.solve(unit_of(f"{VISIT} {VISIT.replace('v,', 'w,')}", patients), method="prh")
    longer = unit_of(f"{VISIT.replace('10', '30')} {VISIT.replace('v,', 'w,')}", patients)
    after = pathways.solve(longer, keep=before.schedule, now="08:07")
    assert after.schedule["start"].dropna().tolist() == ["08:00", "08:30"]


def test_a_past_that_breaks_a_rule_is_refused():
    unit = unit_of(VISIT, "X,08:00,5,v,")
    wrong = pathways.solve(unit).schedule.replace("B1", "B2")
    with pytest.raises(InputError, match="place"):
        pathways.solve(unit, keep=wrong, now="08:05")


def test_a_corrected_arrival_must_agree_with_the_past():
    before = pathways.solve(unit_of(VISIT, "X,08:00,5,v,")).schedule
    with pytest.raises(InputError, match="the arrival is 08:05"):
        pathways.solve(unit_of(VISIT, "X,08:05,5,v,"), keep=before, now="08:10")
