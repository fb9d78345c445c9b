"""Small random wards with every table, and every kind of rule in ``rules``."""

import random
from datetime import date, timedelta

import numpy as np
import pandas as pd

from edsched import rostering

NAMES, WEEKDAYS = ["Ann", "Bo", "Cy"], ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
COUNTS = ["on each shift", "in all", "each week", "in any 3 days", "in any 9 days", ""]
COUNTS += ["in a row", "in a row", "weekends in a row", "weekends in a row"]
CONTRACT = {
    "min_hours": [8, 20],
    "max_hours": [40, 60],
    "min_days_on": [2, 3],
    "max_days_on": [2, 4],
    "min_days_off": [2],
    "max_days_off": [2, 4],
    "max_weekends": [0, 1],
    "min_rest_hours": [11, 11, 24, 47],
    "max_shifts": ["night=0", "night=2", "D=3"],
    "max_week_hours": [24, 36],
    "max_week_nights": [1],
    "target_week_hours": [20],
}
BY_SKILL = 1000  # from this seed on, they also have skills in demand, a weekly rest and more counts


def seeds(plain, by_skill):
    return [*range(plain), *range(BY_SKILL, BY_SKILL + by_skill)]


def ward(seed, days=None, on_call=None):
    """It lies across the night when the clocks go back in Paris."""
    draw = random.Random(seed)
    days, first = days or draw.randint(5, 17), date(2027, 10, 22) + timedelta(draw.randrange(8))
    on_call = draw.random() < 0.3 if on_call is None else on_call

    def some(share, *choices):
        return draw.choice(choices) if draw.random() < share else None

    def day(start, stop):
        return first + timedelta(draw.randrange(start, stop))

    shifts = [
        {"shift": "D", "start": "07:00", "end": "15:00", "break_minutes": some(0.5, 30)},
        {"shift": "N", "start": "21:00", "end": some(0.3, "08:00") or "07:00"},
        {"shift": "C", "start": "16:00", "end": "07:00", "on_call": "yes", "paid_hours": 4},
    ][: 2 + on_call]
    names = [shift["shift"] for shift in shifts]
    for shift in shifts:
        shift["followed_by"] = some(0.2, "night|off", "D|N", "D|off")
        shift["kinds"] = "night" if shift["shift"] != "D" else "day"
    demand = [
        (weekday, name, int(draw.random() < 0.5), draw.choice([1, 1.5]), some(0.6, 6), some(0.6, 1))
        for weekday in WEEKDAYS
        for name in names
    ]
    asked = ["leave", "leave", "sick", "off", "D", "not night", "D|off"]
    requests = [(draw.choice(NAMES), day(-2, days), draw.choice(asked)) for _ in range(2)]
    requests += [
        (nurse, day(days, days + 2), draw.choice(["leave", "off", "D", "N"]))
        for nurse in NAMES * draw.randrange(3)
    ]
    past = [
        (
            nurse,
            first - timedelta(back),
            draw.choice(["off", "leave", "D", *names, *["D|C"] * on_call]),
        )
        for back in range(1, 1 + draw.choice([0, 0, 2, 9]))
        for nurse in NAMES[:2]
    ]
    rules = []
    for number in range(draw.randint(1, 3)):
        count, least = draw.choice(COUNTS), some(0.5, 1, 2, 2, 3)
        most = draw.choice([1, 2, 3]) if least is None else some(0.4, least, least + 1)
        rules.append(
            {
                "rule": f"rule {number}",
                "who": some(0.5, "senior", "Cy", "Bo|Cy"),
                "shifts": some(0.6, "night", "D", "N|day"),
                "days": some(0.25, "Sat|Sun", "Mon-Fri", "Sun", str(day(0, days))),
                "count": count,
                "min": least if count else None,
                "max": most if count else None,
                "with": None if count else draw.choice(["senior", "Ann"]),
                "days_off_after": some(0.5, 1, 2, 3) if count == "in a row" else None,
                "cost": some(0.6, 1, 2.5),
            }
        )
    settings = {
        "first_day": first,
        "days": days,
        "weekend_rule": some(0.15, "yes") or "no",
        "time_zone": some(0.5, "Europe/Paris"),
        "fairness_weight": draw.choice([0, 0, 1]),
        "mix_weight": some(0.2, 1),
    }
    nurses = [{rule: some(0.08, *x) for rule, x in CONTRACT.items()} for _ in NAMES]
    wishes = [(draw.choice(NAMES), day(0, days), draw.choice(asked[3:])) for _ in range(3)]
    columns = ["nurse", "day", "shift"]
    tables = {
        "nurses": pd.DataFrame(nurses).assign(nurse=NAMES, rate=1, skills=["senior", "senior", ""]),
        "shifts": pd.DataFrame(shifts),
        "demand": pd.DataFrame(
            demand, columns=["day", "shift", "required", "penalty", "under_cost", "over_cost"]
        ),
        "requests": pd.DataFrame(requests, columns=columns),
        "wishes": pd.DataFrame(wishes, columns=columns),
        "history": pd.DataFrame(past, columns=columns),
        "rules": pd.DataFrame(rules),
        "settings": pd.DataFrame(settings.items(), columns=["setting", "value"]).dropna(),
    }
    if seed >= BY_SKILL:
        add_skills(tables, names, some)
    return rostering.read(tables)


def add_skills(tables, shifts, some):
    shift = some(1, *shifts)
    demand = [
        {"day": day, "shift": shift, "skill": "senior", "required": some(1, 0, 1, 1)}
        | {"under_cost": some(0.8, 4), "over_cost": some(0.5, 0, 2)}
        for day in WEEKDAYS[some(1, 0, 0, 3) :]
    ]
    for row in demand[-2:]:
        row |= some(0.3, {"required": 2, "minimum": 1, "under_cost": 3}) or {}
    rules = [
        {"rule": "free", "shifts": some(1, "off", "off", "off|D"), "days": some(0.2, "Mon-Fri")}
        | {"count": some(1, "in a row", "in a row", "in all", "each week", "in any 3 days")}
        | some(1, {"min": 2}, {"max": 2}, {"min": 2, "max": 3}),
        {"rule": "weekends", "count": "weekends in all", "shifts": some(0.3, "night")}
        | some(1, {"max": 0}, {"max": 0}, {"max": 1}, {"min": 1}),
    ]
    rules = [rule | {"cost": some(0.8, 1, 2.5)} for rule in rules]
    for name, rows in {"demand": demand, "rules": rules}.items():
        tables[name] = pd.concat([tables[name], pd.DataFrame(rows)])
    tables["nurses"]["min_weekly_rest_hours"] = [some(0.6, 24, 36, 60) for _ in NAMES]
    tables["nurses"]["hours_owed"] = [some(0.5, -30, 7.5) for _ in NAMES]


def any_roster(data, random):
    """With runs in it, as real ones have."""
    roster = random.integers(data.values, size=(data.nurses, data.days))
    roster *= random.random(roster.shape) < random.uniform(0.2, 1)
    for day in range(1, data.days):
        roster[:, day] = np.where(
            random.random(data.nurses) < 0.4, roster[:, day - 1], roster[:, day]
        )
    for (day, shift), nurses in data.ward.extra.items():  # cover counts on these
        roster[[data.place[nurse] for nurse in nurses], data.day(day)] = data.names.index(shift)
    return roster
