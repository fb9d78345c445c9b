"""When no schedule exists: the reason, and the best partial one, held to enumeration."""

import itertools
from collections import Counter
from dataclasses import replace

import pandas as pd
import pytest

from edsched import dual_resource, pathways, rostering, staffing, theatre
from edsched.core.solving.diagnosis import partial
from edsched.problems import changed
from tests.dual_resource import days as nursing
from tests.helpers import broken_rules, table
from tests.pathways import units
from tests.rostering import wards
from tests.theatre import days as surgery


def test_a_day_with_too_many_off_names_the_date_and_the_requests():
    tables = rostering.example("ward-40x28").tables()
    off = tables["nurses"]["nurse"][:25]
    tables["requests"] = pd.DataFrame({"nurse": off, "day": "2027-01-13", "shift": "off"})
    cover, *requests = rostering.solve(rostering.read(tables)).conflicts
    assert "2027-01-13 needs" in cover
    assert requests == [f"Request: {name} asked to be off on Wed 2027-01-13." for name in off]


def test_a_surgeon_with_no_team_is_named_and_their_operations_postponed():
    day = surgery.day_of("a,S1,60,0,high,, b,S2,60,0,low,,", affinity="S1,A1,1 A2,S1,4")
    (reason,) = theatre.solve(day).conflicts
    assert reason.startswith("S1 has no possible team") and "affinity" in reason
    assert theatre.solve(day, partial=True).unmet == (
        "a (high priority, 60 min, S1) is postponed.",
    )


def fewest_left_out(instance, field, optimum):
    """How many must go, and the optimum of each set that may then stay."""
    members = getattr(instance, field)
    for size in range(len(members), 0, -1):
        subsets = itertools.combinations(members, size)
        values = {some: optimum(replace(instance, **{field: some})) for some in subsets}
        if possible := {some: value for some, value in values.items() if value is not None}:
            return len(members) - size, possible
    return len(members), {(): 0}


@pytest.mark.parametrize("seed", range(8))
def test_the_fewest_operations_are_postponed_and_the_least_urgent(seed):
    tables = surgery.tiny(seed).tables()
    tables["rooms"]["until"] = "09:00"
    tables["equipment"].loc[1, "quantity"] = 1
    day = theatre.read(tables)
    fewest, possible = fewest_left_out(day, "operations", surgery.optimum)
    result = theatre.solve(day, partial=True)
    assert (result.status, len(result.unmet)) == ("partial" if fewest else "optimal", fewest)

    def merit(some):
        kept = [sum(o.priority == p for o in some) for p in ("emergency", "high", "medium")]
        return kept, -possible[some]

    done = tuple(o for o in day.operations if o.name in set(result.schedule["operation"]))
    assert merit(done) == max(map(merit, possible)) and result.objective == possible[done]


def test_an_overrun_postpones_only_what_has_not_started():
    lengths = "a,S1,{},0,low,08:00,08:00 b,S1,60,0,low,, c,S1,60,0,low,,"
    morning = theatre.solve(surgery.day_of(lengths.format(120))).schedule
    result = theatre.solve(
        surgery.day_of(lengths.format(180)), keep=morning, now="09:30", partial=True
    )
    assert result.measures["unmet"] == 1 and list(result.schedule["start"]) == ["08:00", "11:00"]


def test_a_day_on_which_nothing_can_be_done():
    result = theatre.solve(surgery.day_of("a,S1,600,0,low,,"), partial=True)
    assert (result.status, len(result.schedule), len(result.unmet)) == ("partial", 0, 1)


@pytest.mark.parametrize("seed", range(40))
def test_the_fewest_shifts_are_unfilled(seed):
    ward = wards.tiny(seed)
    lines = list(itertools.product(["off", "D", "N"], repeat=ward.days))
    room = {(d, s): ward.need(day, s).required for d, day in enumerate(ward.dates) for s in "DN"}
    fixed = Counter((ward.dates.index(day), s) for _, day, s in ward.dated_requests)
    room = {cell: required or fixed[cell] for cell, required in room.items()}  # needs no demand
    legal = [
        [
            line
            for line in lines
            if wards.is_legal(ward, nurse, line) and all(room.get(c, 1) for c in enumerate(line))
        ]
        for nurse in ward.nurses
    ]
    best = min(
        (
            (
                sum(room.values()) - sum(len(x) - x.count("off") for x in some),
                wards.spread(ward, some),
            )
            for some in itertools.product(*legal)
            if all(sum(line[d] == s for line in some) <= most for (d, s), most in room.items())
        ),
        default=None,
    )
    result = rostering.solve(ward, partial=True)
    if best is None:
        assert result.status == "infeasible" and "Request" in " ".join(result.conflicts)
    else:
        assert (result.measures.get("unmet", 0), result.objective) == pytest.approx(best)
        assert result.status == ("partial" if best[0] else "optimal")


def test_partial_excuses_a_short_shift_and_nothing_else():
    ward = rostering.example("problem-2")
    rows = " ".join(f"N{n:02d},2027-01-04,ENS" for n in (1, 2, 3))
    verdict = rostering.check(
        ward, table(f"nurse,day,shift {rows} N01,2027-01-05,DS"), partial=True
    )
    assert broken_rules(verdict) == {"cover", "followed by"} and len(verdict.violations) == 2


@pytest.mark.parametrize("seed", range(6))
def test_the_fewest_patients_are_left_when_nurses_go_home(seed):
    tables = nursing.tiny(seed).tables()
    tables["nurses"] = table("nurse,from,until A,,08:16 B,,08:16 C,08:05,08:14")
    day = dual_resource.read(tables)
    fewest, possible = fewest_left_out(day, "patients", nursing.optimum)
    result = dual_resource.solve(day, partial=True, time_limit=5)
    seen = tuple(p for p in day.patients if p.name in set(result.schedule["patient"]))
    assert len(result.unmet) == fewest and result.objective == pytest.approx(possible[seen])


def test_a_full_unit_turns_away_the_least_urgent():
    patients = "P1,08:00,2,a, P2,08:10,5,a, P3,08:20,1,a, P4,08:40,4,a,"
    unit = units.unit_of("a,see,care,30,box,doc|intern,,", patients)
    assert pathways.solve(unit).status == "infeasible"
    result = pathways.solve(unit, partial=True)
    assert result.unmet == ("P2 (triage 5, arrives 08:10) is not seen.",)
    assert pathways.check(unit, result.schedule, partial=True).ok
    assert broken_rules(pathways.check(unit, result.schedule)) == {"every task once"}


def test_staffing_has_nothing_to_leave_out():
    tables = staffing.example().tables()
    tables["staff"]["hours"] = 20
    result = staffing.solve(staffing.read(tables), partial=True)
    assert result.status == "infeasible" and "partial" in result.notes[-1]


def test_a_day_too_large_for_the_model_still_gets_a_partial_plan(monkeypatch):
    monkeypatch.setattr(partial, "_solve", lambda *_: None)  # as if the time had run out
    day = dual_resource.generate(30, 3)
    arrivals, nurses = day.tables()["patients"]["arrival"], day.tables()["nurses"]
    short = changed(day, nurses=nurses.assign(**{"from": arrivals[0], "until": arrivals[20]}))
    crowded = units.unit_of(units.VISIT, " ".join(f"P{n},08:00,5,v," for n in range(5)))
    for package, instance in ((dual_resource, short), (pathways, crowded)):
        result = package.solve(instance, partial=True, time_limit=2)
        assert result.status == "partial" and len(result.schedule)
        assert package.check(instance, result.schedule, partial=True).ok
