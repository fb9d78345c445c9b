"""Tiny random days, and their optimum by trying every order and every team."""

import itertools
import math
import random
from functools import cache

import pandas as pd

from edsched import dual_resource
from tests.helpers import table


def day_of(patients, tasks, nurses="A,, B,, C,,", keep_helper="no"):
    return dual_resource.read(
        {
            "patients": table(f"patient,arrival,triage {patients}"),
            "tasks": table(f"patient,task,minutes,nurses {tasks}"),
            "nurses": table(f"nurse,from,until {nurses}"),
            "settings": pd.DataFrame({"setting": ["keep_helper"], "value": [keep_helper]}),
        }
    )


@cache
def tiny(seed):
    draw = random.Random(seed)
    steps = draw.choice([(2, 2, 1), (3, 1, 1), (3, 2), (1, 1, 1, 1), (2, 1, 1, 1)])
    patients = [f"P{p},08:{draw.randint(0, 9):02d},{draw.randint(1, 5)}" for p in range(len(steps))]
    needs = [1, 1, 2, 2, 3] if seed % 4 == 0 else [1, 2, 2]
    tasks = [
        f"P{p},t{t},{draw.randint(2, 9)},{draw.choice(needs)}"
        for p, count in enumerate(steps)
        for t in range(count)
    ]
    hours = [
        "{0},,",
        "{0},08:07,",
        "{0},,08:20",
        "{0},08:00,08:25",
        "{0},08:00,08:10 {0},08:15,08:40",
    ]
    nurses = [draw.choice(hours if seed % 2 else hours[:1]).format(name) for name in "ABC"]
    keep_helper = "yes" if seed % 3 == 0 else "no"
    return day_of(" ".join(patients), " ".join(tasks), " ".join(nurses), keep_helper)


def optimum(day, kept=(), now=0):
    """``kept`` holds (patient, start, team with the lead first) for tasks that have started."""
    spells = {nurse.name: nurse.spells for nurse in day.nurses}

    def on_duty(team, start, end):
        return all(any(a <= start and end <= b for a, b in spells[nurse]) for nurse in team)

    def after(patient, start, team, done, free):
        own = done[patient]
        end = start + patient.tasks[len(own)].minutes
        wait = (start - (own[-1][0] if own else patient.arrival)) / patient.triage
        return wait, done | {patient: [*own, (end, team)]}, free | dict.fromkeys(team, end)

    def best(done, free):
        values = []
        for patient in (p for p in day.patients if len(done[p]) < len(p.tasks)):
            own, task = done[patient], patient.tasks[len(done[patient])]
            for team in itertools.permutations(spells, task.nurses):
                last = set(own[-1][1]) if own else set()
                nested = last <= set(team) or set(team) <= last or not day.keep_helper
                if (
                    (own and team[0] != own[0][1][0])
                    or not nested
                    or list(team[1:]) != sorted(team[1:])
                ):
                    continue
                ready = max(now, own[-1][0] if own else patient.arrival, *(free[n] for n in team))
                starts = sorted({ready, *(a for n in team for a, _ in spells[n] if a > ready)})
                for start in [s for s in starts if on_duty(team, s, s + task.minutes)][:1]:
                    wait, *state = after(patient, start, team, done, free)
                    values.append(wait + best(*state))
        finished = all(len(done[p]) == len(p.tasks) for p in day.patients)
        return 0 if finished else min(values, default=math.inf)

    total, done, free = 0, {patient: [] for patient in day.patients}, dict.fromkeys(spells, 0)
    for patient, start, team in sorted(kept, key=lambda task: task[1]):
        wait, done, free = after(patient, start, team, done, free)
        total += wait
    total += best(done, free)
    return total if total < math.inf else None
