"""Rosters laid on a real time line, half-hour by half-hour, apart from the checker's rules."""

import random
from collections import Counter
from datetime import date, datetime, timedelta

import pandas as pd

from edsched import rostering
from tests.helpers import broken_rules

NURSES, FIRST, DAYS, STEP = ["Ann", "Bo", "Cy"], date(2027, 2, 1), 5, timedelta(minutes=30)


class Ward:
    """Three shifts at any times, and each nurse's shift on the day before."""

    def __init__(self, seed):
        self.draw = draw = random.Random(seed)
        starts = [0, 2, 14, 15, 30, 38, 44, 47, 48]
        self.shifts = {name: (draw.choice(starts), draw.choice([8, 16, 25, 48])) for name in "ABC"}
        self.past = [(nurse, FIRST - timedelta(1), draw.choice("ABC")) for nurse in NURSES]
        self.nights = draw.choice([1, 2, 7])
        settings = {"first_day": FIRST, "days": DAYS, "min_rest_hours": 0, "max_week_hours": 168}
        settings |= {"max_week_nights": self.nights} | draw.choice([{}, {"under_cost": 9}])
        times = [
            (name, *(f"{n // 2:02d}:{n % 2 * 30:02d}" for n in (start, (start + length) % 48)))
            for name, (start, length) in self.shifts.items()
        ]
        demand = [(self.day(n), s, 1, 1) for n in range(DAYS) for s in draw.sample("ABC", 2)]
        self.ward = rostering.read(
            {
                "nurses": pd.DataFrame({"nurse": NURSES, "rate": 1}),
                "shifts": pd.DataFrame(times, columns=["shift", "start", "end"]),
                "demand": pd.DataFrame(demand, columns=["day", "shift", "required", "penalty"]),
                "history": pd.DataFrame(self.past, columns=["nurse", "day", "shift"]),
                "settings": pd.DataFrame(settings.items(), columns=["setting", "value"]),
            }
        )

    @staticmethod
    def day(number):
        return FIRST + timedelta(number)

    def moments(self, day, shift):
        start, length = self.shifts[shift]
        return [datetime.fromisoformat(str(day)) + STEP * n for n in range(start, start + length)]

    def faults(self, rows):
        busy = Counter(
            (n, at) for n, *worked in [*self.past, *rows] for at in self.moments(*worked)
        )
        nights = Counter(
            nurse
            for nurse, *worked in rows
            if sum(not 6 <= at.hour < 23 for at in self.moments(*worked)) >= 6
        )
        broken = {
            "overlap": max(busy.values()) > 1,
            "weekly nights": max(nights.values(), default=0) > self.nights,
        }
        return {rule for rule in broken if broken[rule]}


def test_the_checker_finds_what_the_time_line_shows():
    found = Counter()
    for seed in range(80):
        ward = Ward(seed)
        cells = [(nurse, ward.day(n)) for nurse in NURSES for n in range(DAYS)]
        rows = [(*cell, ward.draw.choice("ABC")) for cell in cells if ward.draw.random() < 0.4]
        plan = pd.DataFrame(rows, columns=["nurse", "day", "shift"])
        assert broken_rules(rostering.check(ward.ward, plan)) - {"cover"} == ward.faults(rows)
        found.update(ward.faults(rows) or ["none"])
    assert len(found) == 3 and min(found.values()) > 5


def test_no_method_puts_a_nurse_on_two_shifts_at_once(no_child):
    checked = Counter()
    for ward in map(Ward, range(6)):
        results = {m: rostering.solve(ward.ward, method=m) for m in ("cp", "milp", "published")}
        assert (
            len({(r.status, r.objective and round(r.objective, 6)) for r in results.values()}) == 1
        )
        if results["cp"].status == "infeasible":
            continue
        for method in ("search", "dive"):
            results[method] = rostering.solve(ward.ward, method=method, iterations=2_000)
        for method, result in results.items():
            if result.schedule is not None:
                assert not ward.faults(result.schedule.to_numpy().tolist())
                checked[method] += 1
    assert len(checked) == 5 and min(checked.values()) >= 2
