"""The rules and costs beyond the paper's, against enumeration."""

import numpy as np
import pytest

from edsched import InputError, rostering
from edsched.core.run import Run
from edsched.notebook import changed
from edsched.rostering import conflicts, pricing
from edsched.rostering.arrays import Arrays
from tests.helpers import broken_rules, table
from tests.rostering.any_ward import Tiny

CASES = [(seed, kind) for kind in ("plain", "priced", "mixed") for seed in range(18)]
cases = pytest.mark.parametrize(("seed", "kind"), CASES)


def test_the_checker_agrees_with_the_rules_as_written_and_each_rule_gets_broken():
    seen = set()
    for tiny in (Tiny(*case) for case in CASES):
        for _ in range(8):
            lines = tiny.draw.choices(tiny.every_line(), k=2)
            verdict, cost = rostering.check(tiny.ward, tiny.table(lines)), tiny.cost(lines)
            seen |= broken_rules(verdict)
            assert ("cover" in broken_rules(verdict)) == (cost is None)
            assert cost is None or verdict.objective == pytest.approx(cost)
            assert verdict.breakdown.sum().sum() == pytest.approx(verdict.objective)
            for nurse, name in enumerate(["Ann", "Bo"]):
                is_named = any(v.message.startswith(name) for v in verdict.violations)
                assert is_named != tiny.is_legal(nurse, lines[nurse]), (lines, verdict)
    assert seen >= {"least hours", "most hours", "days on", "days off", "weekends", "rest"}
    assert seen >= {"skills", "shift cap", "weekly hours", "weekly nights"}


@cases
def test_every_method_agrees_with_brute_force(seed, kind):
    tiny = Tiny(seed, kind)
    optimum = min(tiny.rosters().values(), default=None)
    for method in ("auto", "cp", "published" if seed % 2 else "milp"):
        result = rostering.solve(tiny.ward, method=method, time_limit=20)
        assert result.status == ("infeasible" if optimum is None else "optimal"), method
        assert result.objective == pytest.approx(optimum), method
        assert bool(result.conflicts) == (optimum is None)
    if any(tiny.sick):  # the searches do not use its excuses, but must claim nothing false
        dived = rostering.solve(tiny.ward, method="dive", iterations=300)
        assert optimum is None or (dived.status != "infeasible" and dived.bound <= optimum + 1e-9)
        return
    searched = rostering.solve(tiny.ward, method="search", iterations=200_000)
    assert searched.objective == pytest.approx(optimum)
    dived = rostering.solve(tiny.ward, method="dive", iterations=1_000)
    if optimum is not None:
        assert dived.bound <= optimum + 1e-9
        assert kind != "priced" or dived.objective == pytest.approx(optimum)


@cases
def test_pricing_finds_the_cheapest_legal_line(seed, kind):
    tiny = Tiny(seed, "plain" if kind == "plain" else "priced")
    data = Arrays(tiny.ward)
    prices = np.random.default_rng(seed).integers(-9, 10, (data.days, 3)).astype(float)
    allowed, pricer = data.allowed(), pricing.Pricer(data, pricing.network(data), 1.0)
    lines, bounds = pricer.lines(np.arange(2), prices, allowed)

    def cost(nurse, line):
        roster = np.array([["-DN".index(letter) for letter in line]] * 2)
        if allowed[nurse, range(data.days), roster[0]].all():
            own = data.costs.of_lines(data, roster)[nurse]
            return own - prices[range(data.days), roster[0]].sum()
        return np.inf

    for nurse in (nurse for nurse in (0, 1) if not tiny.sick[nurse]):
        legal = {x: cost(nurse, x) for x in tiny.every_line() if tiny.is_legal(nurse, x)}
        least = min(legal.values(), default=np.inf)
        found = "".join("-DN?"[value] for value in lines[nurse])
        assert legal.get(found, np.inf) == least and (found in legal or "?" in found)
        assert bounds[nurse] <= least


@cases
def test_tables_read_back_the_same(seed, kind, tmp_path):
    ward = Tiny(seed, kind).ward
    rostering.write(ward, path := tmp_path / ("ward.xlsx" if seed % 2 else "ward"))
    assert rostering.read(path) == ward


@pytest.mark.parametrize("seed", range(20))
def test_a_repair_changes_the_fewest_shifts_and_none_that_has_started(seed):
    tinies = (Tiny(100 * seed + n, "mixed") for n in range(100))
    rosters = (tiny := next(tiny for tiny in tinies if tiny.rosters())).rosters()
    old = min(rosters, key=rosters.get)
    nurse, day = tiny.draw.randrange(2), tiny.draw.randrange(1, 3)
    tables = tiny.tables()
    tables["requests"].loc[9] = [["Ann", "Bo"][nurse], tiny.date(day), "off"]
    ward = rostering.read(tables)

    def gaps(new):
        planned = (
            (min(n[s], [x[d] for x in old].count(s)), d, s)
            for d, n in enumerate(tiny.needed)
            for s in "DN"
        )
        return (tiny.under or 0) * sum(
            max(0, n - [x[d] for x in new].count(s)) for n, d, s in planned
        )

    repairs = [
        (gaps(new), sum(a != b for a, b in zip("".join(old), "".join(new), strict=True)), cost)
        for new, cost in rosters.items()
        if new[nurse][day] == "-" and [x[:day] for x in new] == [x[:day] for x in old]
    ]
    result = rostering.solve(ward, keep=tiny.table(old), now=f"{tiny.date(day)} 06:00")
    if repairs:
        assert (result.measures["changes"], result.objective) == pytest.approx(min(repairs)[1:])
    else:
        assert result.status == "infeasible" and "asked to be off" in "".join(result.conflicts)


def test_a_sick_call_that_splits_a_weekend_leaves_one_shift_unfilled():
    ward = rostering.example("problem-1")
    old = rostering.solve(ward).schedule
    sunday = old[old["day"] == "2027-01-10"].head(1)
    off, sick = (changed(ward, requests=sunday.assign(shift=word)) for word in ("off", "sick"))
    late = {"keep": old, "now": "2027-01-10 23:00", "partial": True}
    refused = rostering.solve(off, **late)
    assert refused.status == "infeasible" and "write sick" in refused.notes[0]
    result = rostering.solve(sick, **late)
    assert (
        result.status == "partial" and result.measures["unmet"] == result.measures["changes"] == 1
    )
    with pytest.raises(InputError, match="has no date"):
        rostering.solve(sick, keep=old, now="06:00")


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"max_shifts": "N=3"}, "can work at most 48 of N"),
        ({"max_weekends": 0}, "work at most 0 weekends"),
        ({"min_hours": 160}, "work at least 2624 h"),
        ({"max_hours": 30}, "work at most 492 h"),
    ],
)
def test_totals_that_cannot_add_up_are_named(settings, reason):
    result = rostering.solve(changed(rostering.example("medical-ward"), **settings))
    assert result.status == "infeasible" and reason in result.conflicts[1]


def test_a_history_that_leaves_no_charge_nurse_for_the_first_day_is_named():
    days = ",".join(f"2027-02-{day}" for day in range(24, 29))
    history = table(f"nurse,{days} N01,E,E,C,E,E N02,L,L,L,L, N03,,,E,L,N N04,C,C,N,N,N")
    march = changed(rostering.example("medical-ward"), first_day="2027-03-01", history=history)
    result = rostering.solve(march)
    assert result.status == "infeasible" and len(result.conflicts) == 7
    assert "Skills: N05, N06, N07, N08, N09 and 9 others lack charge for C." in result.conflicts
    assert "Cover: Mon 2027-03-01 needs 1 nurse (1 on C)." in result.conflicts
    assert all(f"N0{number}" in "".join(result.conflicts) for number in range(1, 5))


def test_the_first_days_alone_refute_only_wards_that_have_no_roster():
    refuted = 0
    for tiny in (Tiny(seed, "plain") for seed in range(100, 220)):
        if tiny.ward.history:
            with Run("cp", 60, 0) as run:
                conflicts._explain_opening(Arrays(tiny.ward), run, partial=False)
            assert not (run.conflicts and tiny.rosters()), run.conflicts
            refuted += bool(run.conflicts)
    assert refuted >= 10


def test_a_blank_row_of_a_history_is_days_off_and_dated_demand_still_gives_loads():
    ward = changed(
        rostering.example(),
        nurses=table("nurse,rate A,1 B,1 C,1"),
        demand=table("day,shift,required,penalty 2027-01-08,DS,1,1.5"),
        history=table("nurse,2026-12-31,2027-01-01 A,DS,DS B,,"),
    )
    assert ward.carried == {"A": 3, "B": 0, "C": 1.5}


def test_a_dive_with_a_seed_and_an_iteration_limit_repeats():
    ward = rostering.example("medical-ward")
    one, again = (rostering.solve(ward, method="dive", iterations=9_000).schedule for _ in "12")
    assert one.equals(again)
