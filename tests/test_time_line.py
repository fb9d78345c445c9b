"""What a method returns can happen, and what cannot happen never passes ``check``."""

import random
from collections import Counter
from datetime import timedelta

import pandas as pd
import pytest

import edsched
from edsched import InputError
from tests import time_line
from tests.dual_resource import days as nursing
from tests.pathways import units
from tests.staffing.departments import department
from tests.theatre import days as surgery
from tests.time_line import FIRST_DAY, TIMES, minute, rows_of

TINY = {"dual-resource": nursing.tiny, "pathways": units.tiny, "theatre": surgery.tiny}
STEP = {"dual-resource": 3, "pathways": 5, "theatre": 30, "staffing": 240}
LENGTHS = {"dual-resource": "tasks", "pathways": "pathways", "theatre": "operations"}
METHODS = {
    "dual-resource": ("auto", "cp", "priority", "search", "milp", "published"),
    "pathways": ("auto", "cp", "prh", "idch", "search", "published"),
    "theatre": ("auto", "cp", "cp-teams", "milp", "published"),
    "staffing": ("search", "milp", "published"),
}
MUTATIONS = {"dual-resource": 25, "pathways": 18, "theatre": 24, "staffing": 24}
KEYS = ("patient", "operation", "task")
SLOW_TO_START = ("milp", "published")


def counting_on(minutes):
    return f"{minutes // 60:02d}:{minutes % 60:02d}"


def on_the_clock(minutes):
    return counting_on(minutes % 1440)


def dated(minutes):
    return f"{FIRST_DAY + timedelta(minutes=minutes):%Y-%m-%d %H:%M}"


class Trial:
    """A tiny instance: in the morning, or across midnight with dates or without."""

    def __init__(self, problem, seed):
        self.problem, self.package = problem, edsched.problem(problem)
        self.draw, self.write = random.Random(seed), dated if seed % 3 == 2 else counting_on
        if problem == "staffing":
            limits = f"{self.draw.choice([40, 56, 72])},4,8,{self.draw.choice([12, 24])},240"
            start = self.draw.choice(["00:00", "05:30", "22:00"])
            self.tables = department(limits, limits, scenarios=2, day_starts=start).tables()
            self.write = counting_on
        else:
            self.tables = TINY[problem](seed).tables()
            later = bool(seed % 3) * (15 * 60 + (0 if problem == "theatre" else 50))
            for frame in self.tables.values():
                for column in TIMES.intersection(frame):
                    frame[column] = [t and self.write(minute(t) + later) for t in frame[column]]

    def solve(self, method="cp", **options):
        options |= {"iterations": 200} if method in ("search", "idch") else {}
        options |= {"time_limit": 5} if (self.problem, method) == ("staffing", "milp") else {}
        return self.package.solve(self.package.read(self.tables), method=method, **options)

    def impossible(self, rows, partial=False):
        tables = {name: rows_of(frame) for name, frame in self.tables.items()}
        lay_out = getattr(time_line, self.problem.replace("-", "_"))
        return next(lay_out(tables, rows, partial), None)

    def overbooked(self):
        """The best schedule if there were twice as much room and equipment."""
        tables = {name: frame.copy() for name, frame in self.tables.items()}
        for name, column in (("places", "capacity"), ("equipment", "quantity")):
            if name in tables:
                tables[name][column] = [
                    n if n == "unlimited" else 2 * n for n in tables[name][column]
                ]
        return rows_of(
            self.package.solve(self.package.read(tables), method="cp", partial=True).schedule
        )

    def mutated(self, rows):
        """One or two slips of the hand."""
        draw, rows = self.draw, [dict(row) for row in rows]
        for _ in range(draw.choice([1, 1, 2])):
            row, other = draw.choice(rows), draw.choice(rows)
            times = [column for column in row if column in TIMES]
            given = [column for column in times if row[column] is not None]
            column = draw.choice([c for c in row if c not in (*TIMES, *KEYS)])
            by = STEP[self.problem] * draw.choice([-4, -2, -1, -1, 1, 1, 2, 4])
            match draw.choice(["move", "meet", "stretch", "time", "copy", "copy", "name", "row"]):
                case "move":
                    row.update({c: max(0, row[c] + by) for c in given})
                case "meet":
                    by = min(t for c in times if (t := other[c]) is not None) - row[given[0]]
                    row.update({c: max(0, row[c] + by) for c in given})
                case "stretch":
                    pair = draw.choice([given[:1], given[-1:], given[1:3]])
                    by = 1440 if self.problem == "staffing" and by > 0 else by
                    row.update({c: max(0, row[c] + by) for c in pair})
                case "time":
                    row[draw.choice(times)] = draw.choice(
                        [other[c] for c in times if other[c] is not None]
                    )
                case "copy":
                    row[column] = other[column]
                case "name" if column in ("bed", "member", "count"):
                    row[column] = draw.choice(["", "0", "1", "2", "3"])
                case "name":
                    pool = [name for r in rows for name in r[column].split("|")]
                    row[column] = "|".join(draw.choice(pool) for _ in row[column].split("|"))
                case _ if draw.random() < 0.5 or len(rows) == 1:
                    rows.append(dict(row))
                case _:
                    rows.remove(row)
        return rows

    def typed(self, rows):
        """The rows as someone might type them: in any order, letter case and form of time."""
        write = (
            self.write
            if self.problem == "staffing"
            else self.draw.choice([self.write, on_the_clock])
        )

        def cell(column, value):
            if column in TIMES:
                return "" if value is None else write(value)
            return "|".join(self.draw.choice([name, name.upper()]) for name in value.split("|"))

        shuffled = self.draw.sample(rows, len(rows))
        return pd.DataFrame([{c: cell(c, value) for c, value in row.items()} for row in shuffled])

    def passes(self, instance, rows, partial=False):
        try:
            return self.package.check(instance, self.typed(rows), partial=partial).ok
        except InputError:
            return False


@pytest.mark.parametrize(("problem", "method"), [(p, m) for p in METHODS for m in METHODS[p]])
def test_what_a_method_returns_can_happen(problem, method):
    laid_out = 0
    for seed in [2] if method in SLOW_TO_START else range(3):
        trial = Trial(problem, seed)
        if (schedule := trial.solve(method).schedule) is not None:
            assert not trial.impossible(rows_of(schedule)), seed
            laid_out += 1
    assert laid_out


@pytest.mark.parametrize("problem", TINY)
def test_a_reschedule_after_an_overrun_can_happen_and_leaves_the_past_alone(problem):
    outcomes = Counter()
    for seed in range(10):
        trial = Trial(problem, seed)
        if (old := trial.solve(partial=True).schedule).empty:
            continue
        before = rows_of(old)
        assert not trial.impossible(before, partial=True), seed
        starts = [row["start"] for row in before if row["start"]]
        now = trial.draw.choice(starts or [before[0]["enter"]]) + trial.draw.choice([0, 1, 5])
        lengths = trial.tables[LENGTHS[problem]]
        if lengths.loc[longer := trial.draw.randrange(len(lengths)), "minutes"]:
            lengths.loc[longer, "minutes"] += STEP[problem]
        try:
            result = trial.solve(keep=trial.typed(before), now=trial.write(now), partial=True)
        except InputError:
            continue
        outcomes[result.status] += 1
        if result.schedule is not None:
            after = rows_of(result.schedule)
            assert not trial.impossible(after, partial=True), seed
            assert past(after, now) <= past(before, now), seed
    assert outcomes["optimal"] >= 3, outcomes


def past(rows, now):
    """Who entered and left where, and who began what with whom, before ``now``."""
    facts = {
        "enter": ("place",),
        "leave": (),
        "start": ("role", "member", "room", "anaesthetist", "nurses"),
    }
    return {
        (time, row[time], *(frozenset(row.get(c, "").split("|")) for c in (*KEYS, *columns)))
        for row in rows
        for time, columns in facts.items()
        if row.get(time) is not None and row[time] < now
    }


@pytest.mark.parametrize("problem", METHODS)
def test_what_cannot_happen_never_passes(problem):
    tried = 0
    for seed in range(3 if problem == "staffing" else 12):
        trial = Trial(problem, seed)
        schedule = trial.solve("search" if problem == "staffing" else "cp", partial=True).schedule
        if not (rows := rows_of(schedule)):
            continue
        instance = trial.package.read(trial.tables)
        assert trial.passes(instance, rows, partial=True), seed
        plans = [trial.mutated(rows) for _ in range(MUTATIONS[problem])]
        for plan in plans + ([trial.overbooked()] if problem in ("pathways", "theatre") else []):
            partial = trial.draw.random() < 0.8
            if plan and (why := trial.impossible(plan, partial)):
                assert not trial.passes(instance, plan, partial), (seed, why, plan)
                tried += 1
    assert tried >= 30
