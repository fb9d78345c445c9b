"""Tiny random wards with every kind of rule, and their optimum by enumeration.

The rules are written here a third time, on strings with a letter for each day and "-" for off.
"""

import itertools
import math
import random
import re
from datetime import date, timedelta
from fractions import Fraction

import pandas as pd
import pytest

from edsched import rostering

SHIFTS = {"D": (7, 15), "N": (21, 33)}  # in hours
NAMES = ["Ann", "Bo"]
CASES = [(seed, kind) for kind in ("plain", "priced", "mixed") for seed in range(18)]
cases = pytest.mark.parametrize(("seed", "kind"), CASES)


class Tiny:
    """``kind`` is "plain" as in the paper, "priced" with no fairness, or "mixed" with all."""

    def __init__(self, seed, kind):
        self.draw = draw = random.Random(f"{kind} {seed}")
        self.days, self.first = draw.randint(4, 5), date(2027, 1, 4) + timedelta(draw.randrange(7))
        self.rates = [1, draw.choice([1, Fraction(4, 5)])]
        self.rules = [self._rules() for _ in NAMES]
        self.needs_skill, self.weekend_rule = draw.random() < 0.2, draw.random() < 0.2
        known = draw.choice([0, 0, 2, 3])
        self.past = ["".join(draw.choices("--DN", k=known)) for _ in NAMES]
        self.penalty = {"D": 1, "N": Fraction(3, 2), "-": 0}
        needs = [(1, 0), (1, 0), (0, 1), (1, 1), (0, 0)]
        self.needed = [dict(zip("DN", draw.choice(needs), strict=True)) for _ in range(self.days)]
        is_priced = kind != "plain"
        self.under = draw.choice([None, 5, 5, 0]) if is_priced else None
        self.over = draw.choice([None, 1, 1]) if is_priced else None
        self.fairness = {"plain": 1, "priced": 0, "mixed": draw.choice([1, 2.5])}[kind]
        self.mix = draw.choice([0, 1.5]) * (kind == "mixed")
        self.target = draw.choice([None, 35]) if is_priced else None
        self.wishes = [
            (
                draw.randrange(2),
                draw.randrange(self.days),
                draw.choice("-DN"),
                draw.random() < 0.5,
                w,
            )
            for w in (1, 2, 0.5)[: 3 * is_priced]
        ]
        self.sick = [[draw.randrange(self.days)] * (draw.random() < 0.25) for _ in NAMES]
        self.ward = rostering.read(self.tables())

    def _rules(self):
        choices = {
            "min_hours": [8, 20, 36],
            "max_hours": [20, 32],
            "min_days_on": [2, 3],
            "max_days_on": [2, 3],
            "min_days_off": [2],
            "max_days_off": [1, 2],
            "max_weekends": [0, 1],
            "min_rest_hours": [11, 13, 24],
            "max_shifts": ["N=0", "N=1", "D=2"],
            "max_week_hours": [24, 36],
            "max_week_nights": [1],
        }
        return {r: self.draw.choice(x) for r, x in choices.items() if self.draw.random() < 0.17}

    def date(self, day):
        return (self.first + timedelta(day)).isoformat()

    def tables(self):
        def name(letter):
            return letter.replace("-", "off")

        settings = {
            "first_day": self.first,
            "days": self.days,
            "weekend_rule": "yes" if self.weekend_rule else "no",
            "under_cost": self.under,
            "over_cost": self.over,
            "fairness_weight": self.fairness,
            "mix_weight": self.mix,
            "target_week_hours": self.target,
            "hours_weight": 0.25,
        }
        weekdays = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
        demand = [(day, s, 0, float(self.penalty[s])) for day in weekdays for s in "DN"]
        demand += [(self.date(d), s, n[s], None) for d, n in enumerate(self.needed) for s in "DN"]
        wishes = [
            (NAMES[n], self.date(d), name(s), "for" if is_for else "against", weight)
            for n, d, s, is_for, weight in self.wishes
        ]
        history = [
            (nurse, self.date(d - len(past)), name(s))
            for nurse, past in zip(NAMES, self.past, strict=True)
            for d, s in enumerate(past)
        ]
        sick = [(NAMES[n], self.date(d), "Sick") for n in (0, 1) for d in self.sick[n]]
        shifts = [("D", "07:00", "15:00", ""), ("N", "21:00", "09:00", "icu" * self.needs_skill)]
        return {
            "nurses": pd.DataFrame(self.rules).assign(
                nurse=NAMES, rate=list(map(float, self.rates)), skills=["ICU", ""]
            ),
            "shifts": pd.DataFrame(shifts, columns=["shift", "start", "end", "skills"]),
            "demand": pd.DataFrame(demand, columns=["day", "shift", "required", "penalty"]),
            "requests": pd.DataFrame(sick, columns=["nurse", "day", "shift"]),
            "wishes": pd.DataFrame(wishes, columns=["nurse", "day", "shift", "wish", "weight"]),
            "history": pd.DataFrame(history, columns=["nurse", "day", "shift"]),
            "settings": pd.DataFrame(settings.items(), columns=["setting", "value"]).dropna(),
        }

    def present(self, nurse):
        """The share of the roster that is due. A sick day is a fifth of a week."""
        return 1 - Fraction(7, 5) * len(self.sick[nurse]) / self.days

    def is_legal(self, nurse, line):
        rule, past = self.rules[nurse].get, self.past[nurse]
        whole, known = past + line, len(past)
        sick = {known + day for day in self.sick[nurse]}
        if any(whole[day] != "-" for day in sick):
            return False
        if any(day > known and whole[day - 1] == "N" for day in sick):
            return False
        marked = "".join("?" if day in sick else letter for day, letter in enumerate(whole))
        weekday = [(self.first.weekday() + d - known) % 7 for d in range(len(whole))]
        week = [(self.first.weekday() + d - known) // 7 for d in range(len(whole))]
        capped, _, cap = rule("max_shifts", "N=9").partition("=")
        weekends = {week[d] for d in range(known, len(whole)) if whole[d] != "-" and weekday[d] > 4}
        holds = [
            rule("min_hours", 0) * self.present(nurse) <= hours(line) <= rule("max_hours", 999),
            line.count(capped) <= int(cap),
            len(weekends) <= rule("max_weekends", 9),
            not (self.needs_skill and nurse == 1 and "N" in line),
        ]
        for number in set(week[known:]):
            both = "".join(s for s, w in zip(whole, week, strict=True) if w == number)
            ours = "".join(s for s, w in zip(line, week[known:], strict=True) if w == number)
            holds.append(not hours(ours) or hours(both) <= rule("max_week_hours", 48))
            holds.append("N" not in ours or both.count("N") <= rule("max_week_nights", 7))
        for run in re.finditer("-+|[DN]+", marked):
            kind = "off" if "-" in run[0] else "on"
            holds.append(run.end() <= known or len(run[0]) <= rule(f"max_days_{kind}", 9))
            is_inside = run.start() > 0 and known <= run.end() < len(whole)
            is_inside &= not sick & {run.start() - 1, run.end()}
            holds.append(not is_inside or len(run[0]) >= rule(f"min_days_{kind}", 0))
        for one, other in itertools.combinations(range(len(whole)), 2):
            if other < known:
                continue
            if "-" not in (whole[one], whole[other]):
                rest = 24 * (other - one) + SHIFTS[whole[other]][0] - SHIFTS[whole[one]][1]
                holds.append(rest >= rule("min_rest_hours", 11))
                holds.append(not (self.weekend_rule and weekday[one] == 6 and other - one <= 2))
            if (
                self.weekend_rule
                and weekday[one] == 5
                and other == one + 1
                and not sick & {one, other}
            ):
                holds.append(whole[one] == whole[other])
        return all(holds)

    def cost(self, lines):
        """None if cover is broken."""
        total = 0
        for day, shift in itertools.product(range(self.days), "DN"):
            short = self.needed[day][shift] - sum(line[day] == shift for line in lines)
            if short and (price := self.under if short > 0 else self.over) is None:
                return None
            total += short and price * abs(short)
        total += sum(w for n, d, s, is_for, w in self.wishes if (lines[n][d] == s) != is_for)
        loads = []
        due = [self.rates[n] * self.present(n) for n in (0, 1)]
        for line, past, rate, ours in zip(lines, self.past, self.rates, due, strict=True):
            overall = (rate * len(past) + ours * self.days) / (len(past) + self.days)
            loads.append(Fraction(sum(self.penalty[s] for s in past + line)) / overall)
            if self.target:
                total += 0.25 * abs(
                    hours(line) - round(60 * self.target * ours * self.days / 7) / 60
                )
        for shift in "DN":
            able = [n for n in (0, 1) if self.rules[n].get("max_shifts") != f"{shift}=0"]
            able = [n for n in able if not (n and shift == "N" and self.needs_skill)]
            for n in able:
                share = Fraction(sum(day[shift] for day in self.needed)) * due[n]
                share /= sum(due[other] for other in able)
                has = lines[n].count(shift)
                total += self.mix * max(0, math.floor(share) - has, has - math.ceil(share))
        return float(total + self.fairness * (max(loads) - min(loads)))

    def every_line(self):
        return ["".join(line) for line in itertools.product("-DN", repeat=self.days)]

    def rosters(self):
        """Every legal roster, with its cost."""
        legal = ([x for x in self.every_line() if self.is_legal(n, x)] for n in (0, 1))
        costs = ((lines, self.cost(lines)) for lines in itertools.product(*legal))
        return {lines: cost for lines, cost in costs if cost is not None}

    def table(self, lines):
        rows = [
            (nurse, self.date(day), shift)
            for nurse, line in zip(NAMES, lines, strict=True)
            for day, shift in enumerate(line)
            if shift != "-"
        ]
        return pd.DataFrame(rows, columns=["nurse", "day", "shift"])


def hours(line):
    return 8 * line.count("D") + 12 * line.count("N")
