"""Tiny random units with rules of their own, and their optimum by trying every slot."""

import itertools
import math
import random
from collections import Counter
from functools import cache

import pandas as pd

from edsched import pathways

SLOT, ZERO, LAST = 5, 8 * 60, 8 * 60 + 60


def at(slot):
    return f"{8 + slot // 12:02d}:{slot % 12 * SLOT:02d}"


@cache
def own_unit(seed):
    draw = random.Random(seed)

    def maybe(chance, value):
        return value if draw.random() < chance else ""

    def hours(chance):
        return (
            (at(draw.randint(0, 3)), at(draw.randint(7, 12))) if maybe(chance, 1) else ("", at(12))
        )

    def rules():
        return (
            maybe(0.4, draw.choice([5, 10])),
            maybe(0.25, 0.5),
            maybe(0.25, draw.choice([10, 15])),
        )

    places = [
        ("B1", "box", 1, *hours(0.2), *rules()),
        ("B2", "box", draw.choice([1, 2]), *hours(0.2), *rules()),
    ]
    places.append(("room", "", draw.choice([1, "unlimited", "unlimited"]), "", "", "", "", ""))
    its_break = (draw.choice([5, 10]), at(3), at(7)) if maybe(0.4, 1) else ("", "", "")
    staff = [("doc", draw.choice([1, 1, 2]), "yes", *hours(0.3), *its_break, "")]
    if maybe(0.4, 1):
        staff.append(("doc", 1, "yes", *hours(1), "", "", "", draw.choice(["", 10, 40])))
    staff.append(("nurse", 1, "no", *hours(0.2), "", "", "", ""))
    ways = []
    for name in "ab":
        rows = [("wait", "", draw.choice(["room", "room", "room|box"]), "", "", "")]
        rows.append(
            ("care", draw.choice([5, 10]), draw.choice(["box", "B1"]), "doc", "", maybe(0.1, 15))
        )
        if maybe(0.3, 1):
            rows.append(("wait", "", "room", "", "", ""))
        if maybe(0.7, 1):
            role = draw.choice(["doc", "nurse", ""])
            same = maybe(0.6 if role == "doc" else 0, "t1")
            rows.append(
                (
                    "care",
                    5,
                    draw.choice(["box", "box", "B2"]),
                    role,
                    same,
                    maybe(0.3, draw.choice([0, 5])),
                )
            )
        if maybe(0.6, 1):
            rows.append(("wait", "", "room", "", "", ""))
        ways += [(name, f"t{n}", *row) for n, row in enumerate(rows)]
    patients = []
    for number in range(draw.choice([2, 2, 3])):
        arrival = draw.randint(0, 2)
        latest = maybe(0.25, at(arrival + draw.randint(1, 3)))
        patients.append((f"P{number}", at(arrival), draw.randint(3, 5), draw.choice("ab"), latest))
    targets = [
        (level, draw.choice([0, 7, 10]), maybe(0.8, 1.5)) for level in (3, 4) if maybe(0.3, 1)
    ]
    tables = {
        "places": (
            places,
            "place type capacity from until cleaning_minutes surge_cost max_minutes",
        ),
        "staff": (
            staff,
            "role count doctor from until break_minutes break_from break_until call_in_cost",
        ),
        "pathways": (ways, "pathway task kind minutes places roles same_staff_as max_wait_minutes"),
        "patients": (patients, "patient arrival triage pathway latest_arrival"),
        "targets": (targets, "triage minutes cost"),
        "settings": ([("objective", maybe(0.15, "makespan"))], "setting value"),
    }
    return pathways.read(
        {name: pd.DataFrame(rows, columns=head.split()) for name, (rows, head) in tables.items()}
    )


def within(spells, start, end):
    return any(a <= start and end <= b for a, b in spells)


def journeys(unit, patient):
    """Every way through the pathway: by task, its enter, start, leave, place and member."""
    tasks = patient.pathway.tasks
    shifts = {(r.name, m): s for r in unit.staff for s in r.shifts for m in s.members}

    def on_from(done, enter, last_end):
        if len(done) == len(tasks):
            yield done
            return
        task, is_last = tasks[len(done)], len(done) == len(tasks) - 1
        places = sorted(task.allowed)
        if (
            done
            and task.kind == tasks[len(done) - 1].kind == "care"
            and task.places == tasks[len(done) - 1].places
        ):
            places = [done[-1][3]]
        members = [key for key in shifts if key[0] in task.roles] or [None]
        if task.same_staff_as:
            members = [done[1][4]]
        starts = range(enter, LAST + 3 * SLOT, SLOT) if task.kind == "care" else [enter]
        for start, member in itertools.product(starts, members):
            end = start + task.minutes
            if task.max_wait_minutes is not None and start - last_end > task.max_wait_minutes:
                return
            if member is None or within(shifts[member].spells, start, end):
                for leave, place in itertools.product(
                    [end] if is_last else range(end, LAST + 1, SLOT), places
                ):
                    row = enter, start, leave, place, member
                    yield from on_from([*done, row], leave, end if task.minutes else last_end)

    for arrival in range(patient.arrival, (patient.latest_arrival or patient.arrival) + 1, SLOT):
        yield from on_from([], arrival, arrival)


def priced(unit, patient, rows):
    """A journey's cost, its end, and what it takes in each slot. None if it breaks a rule."""
    places, tasks = {place.name: place for place in unit.places}, patient.pathway.tasks
    arrival, to_doctor = rows[0][0], rows[1][1] - rows[0][0]
    done = rows[-1][2] if tasks[-1].kind == "care" else rows[-1][0]
    cost = done - arrival + patient.weight * to_doctor
    for target in unit.targets:
        if target.triage == patient.triage and to_doctor > target.minutes:
            if target.cost is None:
                return None
            cost += target.cost * (to_doctor - target.minutes)
    taken = []
    for name, in_a_row in itertools.groupby(rows, lambda row: row[3]):
        own, place = list(in_a_row), places[name]
        enter, leave = own[0][0], own[-1][2]
        if enter < leave:
            if not within(place.spells, enter, leave) or leave - enter > (
                place.max_minutes or LAST
            ):
                return None
            cost += place.surge_cost * (leave - enter)
            taken += [
                (name, t)
                for t in range(enter, leave + place.cleaning_minutes, SLOT)
                if place.capacity
            ]
    for task, (_, start, _, _, member) in zip(tasks, rows, strict=True):
        taken += [(member, t) for t in range(start, start + task.minutes, SLOT) if member]
    return float(cost), done, tuple(sorted(taken, key=str))


def own_optimum(unit):
    capacity = {place.name: place.capacity for place in unit.places}
    shifts = {(r.name, m): s for r in unit.staff for s in r.shifts for m in s.members}
    is_makespan, first = unit.objective == "makespan", min(p.arrival for p in unit.patients)
    options = []
    for patient in unit.patients:
        each = filter(None, (priced(unit, patient, rows) for rows in journeys(unit, patient)))
        each = {(done - first if is_makespan else cost, taken) for cost, done, taken in each}
        options.append(sorted(each, key=lambda option: option[0]))
    if not all(options):
        return None
    best, used = math.inf, Counter()

    def has_break(member, rule):
        starts = range(rule.window.start, rule.window.end - rule.minutes + 1, SLOT)
        return any(
            not any(used[member, t] for t in range(s, s + rule.minutes, SLOT)) for s in starts
        )

    def choose(number, cost):
        nonlocal best
        if number == len(options):
            at_work = {key for key, _ in +used if key in shifts}
            fees = 0 if is_makespan else sum(shifts[key].call_in_cost or 0 for key in at_work)
            best = min(best, cost + fees)
            return
        least_of_the_rest = 0 if is_makespan else sum(own[0][0] for own in options[number + 1 :])
        for own, taken in options[number]:
            total = max(cost, own) if is_makespan else cost + own
            if total + least_of_the_rest >= best:
                break
            if all(used[key] < capacity.get(key[0], 1) for key in taken):
                used.update(taken)
                is_within = all(used[key] <= capacity.get(key[0], 1) for key in taken)
                if is_within and all(has_break(m, b) for m, s in shifts.items() for b in s.breaks):
                    choose(number + 1, total)
                used.subtract(taken)

    choose(0, 0)
    return best if best < math.inf else None
