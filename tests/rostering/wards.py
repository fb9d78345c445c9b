"""Tiny random wards, and their optimum by enumeration from the rules as written."""

import itertools
import random
from datetime import date, timedelta
from fractions import Fraction

import pandas as pd

from edsched import rostering


def tiny(seed):
    draw = random.Random(seed)
    nurses, days = ["Ann", "Bo", "Cy"], draw.randint(3, 5)
    first = date(2027, 1, 4) + timedelta(draw.choice([0, 3, 4, 4, 5, 5, 6]))
    dates = [first + timedelta(d) for d in range(days)]
    following = ["", "", "off", "N|off", "D|N", "D|off"]
    demand = []
    for day in dates:
        needs = draw.choice([(1, 0), (0, 1), (1, 0), (1, 1), (2, 0), (0, 0)])
        if day.weekday() == 6 and demand and draw.random() < 0.9:
            needs = (demand[-2][2], demand[-1][2])
        for shift, required in zip("DN", needs, strict=True):
            demand.append((day, shift, required, draw.choice([1, 1.2, 1.5, 2])))
    requests = [
        (draw.choice(nurses), draw.choice(dates), draw.choice(["off", "off", "D"]))
        for _ in range(draw.choice([0, 0, 1, 2]))
    ]
    settings = {
        "first_day": first,
        "days": days,
        "max_week_hours": draw.choice([24, 30, 48, 48]),
        "max_week_nights": draw.choice([1, 2, 3]),
        "weekend_rule": draw.choice(["yes", "yes", "no"]),
    }
    shifts = [("D", "08:00", "16:00"), ("N", "20:00", "08:00")]
    return rostering.read(
        {
            "nurses": pd.DataFrame({"nurse": nurses, "rate": draw.choices([1, 1, 0.8, 0.5], k=3)}),
            "shifts": pd.DataFrame(shifts, columns=["shift", "start", "end"]).assign(
                followed_by=draw.choices(following, k=2)
            ),
            "demand": pd.DataFrame(demand, columns=["day", "shift", "required", "penalty"]),
            "requests": pd.DataFrame(requests, columns=["nurse", "day", "shift"]),
            "settings": pd.DataFrame(settings.items(), columns=["setting", "value"]),
        }
    )


def is_legal(ward, nurse, line):
    on = dict(zip(ward.dates, line, strict=True))
    follows = {shift.name: shift.followed_by for shift in ward.shifts}
    for day, today in on.items():
        tomorrow, after = on.get(day + timedelta(1)), on.get(day + timedelta(2), "off")
        week = [on[d] for d in on if d.isocalendar().week == day.isocalendar().week]
        if 8 * week.count("D") + 12 * week.count("N") > ward.for_all.max_week_hours * nurse.rate:
            return False
        if week.count("N") > ward.for_all.max_week_nights:
            return False
        if tomorrow is None:
            continue
        if (today, tomorrow) == ("N", "D") and "D" not in follows["N"]:  # no rest between
            return False
        if ward.weekend_rule and day.weekday() == 5:
            if today != tomorrow:
                return False
        elif follows.get(today) and tomorrow not in follows[today]:
            return False
        if (
            ward.weekend_rule
            and day.weekday() == 6
            and today != "off"
            and {tomorrow, after} != {"off"}
        ):
            return False
    return all(on[r.day] == r.shift for r in ward.requests if r.nurse == nurse.name)


def covering_rosters(ward):
    """Every way to staff the shifts, as a line for each nurse. A fixed shift needs no demand."""
    columns = []
    for day in ward.dates:
        fixed = [shift for _, shift in {(r.nurse, r.shift) for r in ward.requests if r.day == day}]
        counts = {s: ward.need(day, s).required or fixed.count(s) for s in "DN"}
        needed = [shift for shift, count in counts.items() for _ in range(count)]
        needed += ["off"] * (len(ward.nurses) - len(needed))
        columns.append(sorted(set(itertools.permutations(needed))))
    return (list(zip(*days, strict=True)) for days in itertools.product(*columns))


def all_legal(ward, lines):
    return all(is_legal(ward, *pair) for pair in zip(ward.nurses, lines, strict=True))


def spread(ward, lines):
    loads = [
        Fraction(sum(ward.need(*cell).penalty for cell in zip(ward.dates, line, strict=True)))
        / nurse.rate
        for nurse, line in zip(ward.nurses, lines, strict=True)
    ]
    return float(max(loads) - min(loads))


def optimum(ward):
    legal = (lines for lines in covering_rosters(ward) if all_legal(ward, lines))
    return min((spread(ward, lines) for lines in legal), default=None)


def as_table(ward, lines):
    rows = [
        (nurse.name, day.isoformat(), shift)
        for nurse, line in zip(ward.nurses, lines, strict=True)
        for day, shift in zip(ward.dates, line, strict=True)
        if shift != "off"
    ]
    return pd.DataFrame(rows, columns=["nurse", "day", "shift"])
