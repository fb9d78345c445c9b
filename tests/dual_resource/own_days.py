"""Tiny random days with a department's own rules, and their optimum by trying every minute."""

import itertools
import math
import random
from functools import cache

import pandas as pd

from edsched import dual_resource

ZERO, LAST_START = 8 * 60, 8 * 60 + 26


def at(minute):
    return f"08:{minute:02d}"


@cache
def own_day(seed):
    draw = random.Random(seed)

    def maybe(chance, value):
        return value if draw.random() < chance else ""

    steps = draw.choice([(2, 2), (3, 1), (2, 1, 1), (3, 2), (1, 1, 1, 1)])
    patients = [(f"P{p}", at(draw.randint(0, 3)), draw.randint(1, 3)) for p in range(len(steps))]
    tasks = []
    for patient, count in enumerate(steps):
        for step in range(count):
            nurses = draw.choice([0, 1, 1, 1, 2, 2])
            earliest = maybe(0.15, at(draw.randint(3, 9)))
            limits = earliest, maybe(0.1, at(draw.randint(9, 14))), maybe(0.2, draw.randint(0, 4))
            skill = maybe(0.25 if nurses else 0, draw.choice(["x", "y", "x", "x|y"]))
            tasks.append((f"P{patient}", f"t{step}", draw.randint(1, 4), nurses, skill, *limits))
    nurses = []
    for name, skills in zip("ABC"[: draw.choice([2, 2, 3])], ["x|y", "y", "x"], strict=False):
        since, until = draw.choice([(0, 25), (0, 25), (0, 25), (0, 9), (4, 23)])
        rest = (draw.randint(1, 4), at(since + 1), at(since + 8)) if maybe(0.3, 1) else ("", "", "")
        nurses.append((name, at(since), at(until), skills, *rest))
    targets = [(level, draw.randint(0, 4), maybe(0.8, 1.5)) for level in (1, 2) if maybe(0.4, 1)]
    settings = {
        "keep_helper": maybe(0.2, "yes"),
        "handover_cost": maybe(0.5, draw.choice([0, 0.25, 2])),
        "balance_weight": maybe(0.25, 0.1),
        "max_busy_minutes": maybe(0.3, draw.randint(3, 6)),
        "rest_minutes": draw.randint(1, 3),
    }
    tables = {
        "patients": (patients, "patient arrival triage"),
        "tasks": (
            tasks,
            "patient task minutes nurses skills earliest_start latest_start max_wait_minutes",
        ),
        "nurses": (nurses, "nurse from until skills break_minutes break_from break_until"),
        "targets": (targets, "triage minutes cost"),
        "settings": (list(settings.items()), "setting value"),
    }
    return dual_resource.read(
        {name: pd.DataFrame(rows, columns=head.split()) for name, (rows, head) in tables.items()}
    )


def own_optimum(day, kept=(), now=0):
    """``kept`` has the rows of a schedule that have started, with times in minutes."""
    tasks = [(patient, task) for patient in day.patients for task in patient.tasks]
    fixed = {(p, t): (start, team) for p, t, start, team in kept if p}
    had_breaks = {team[0]: start for p, _, start, team in kept if not p}
    nurses = {nurse.name: nurse for nurse in day.nurses}
    targets = {target.triage: target for target in day.targets}
    busy = {name: [] for name in nurses}
    best = math.inf

    def is_free(name, start, end):
        on_duty = any(a <= start and end <= b for a, b in nurses[name].spells)
        return on_duty and all(end <= a or b <= start for a, b in busy[name])

    def has_break(name, minutes, window):
        starts = range(max(now, window.start), window.end - minutes + 1)
        starts = [had_breaks[name]] if name in had_breaks else starts
        return any(is_free(name, start, start + minutes) for start in starts)

    def is_rested(name):
        since = until = -math.inf
        for start, end in sorted(busy[name]):
            if start - until >= day.rest_minutes:
                since = start
            elif end - since > (day.max_busy_minutes or math.inf):
                return False
            until = end
        return True

    def balance():
        loads = [
            60 * sum(b - a for a, b in busy[name]) / sum(b - a for a, b in nurse.spells)
            for name, nurse in nurses.items()
        ]
        return day.balance_weight * (max(loads) - min(loads))

    def cost_of_start(patient, task, start, since):
        longest = math.inf if task.max_wait_minutes is None else task.max_wait_minutes
        if start > min(since + longest, task.latest_start or math.inf):
            return math.inf
        cost = (start - max(since, task.earliest_start or 0)) / patient.triage
        target = targets.get(patient.triage) if task is patient.tasks[0] else None
        if target and start - since > target.minutes:
            cost += (start - since - target.minutes) * (target.cost or math.inf)
        return cost

    def cost_of_team(task, team, last_team, lead):
        skills = {skill for name in team for skill in nurses[name].skills}
        nested = set(team) <= set(last_team) or set(last_team) <= set(team)
        if day.keep_helper and min(len(team), len(last_team)) > 1 and not nested:
            return math.inf
        if not skills >= set(task.skills):
            return math.inf
        if team and lead not in (None, team[0]):
            return math.inf if day.handover_cost is None else day.handover_cost
        return 0

    def place(number, cost, since, last_team, lead):
        nonlocal best
        if number == len(tasks):
            best = min(best, cost + balance())
            return
        patient, task = tasks[number]
        if task is patient.tasks[0]:
            since, last_team, lead = patient.arrival, (), None
        starts = range(
            max(since, now, task.earliest_start or 0), LAST_START + 12 * (not task.nurses)
        )
        choices = itertools.product(starts, itertools.permutations(nurses, task.nurses))
        for start, team in [fixed[key]] if (key := (patient.name, task.name)) in fixed else choices:
            end = start + task.minutes
            more = cost + cost_of_start(patient, task, start, since)
            if more >= best:
                break
            more += cost_of_team(task, team, last_team, lead)
            if more < best and all(is_free(name, start, end) for name in team):
                for name in team:
                    busy[name].append((start, end))
                if all(
                    is_rested(n) and all(has_break(n, *b) for b in nurses[n].breaks) for n in team
                ):
                    place(number + 1, more, end, team, team[0] if team else lead)
                for name in team:
                    busy[name].pop()

    place(0, 0, 0, (), None)
    return best if best < math.inf else None
