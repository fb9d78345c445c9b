"""Hands a ward to the paper's model, in ``papers/rostering.py``, and adds the ward's own rules."""

from datetime import date, timedelta
from typing import Any

import pandas as pd
import pyomo.environ as pyo

from edsched.papers import rostering as paper
from edsched.papers.rostering import Model
from edsched.rostering.engine import for_pyomo
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.cells import Roster
from edsched.rostering.tables import schedule
from edsched.rostering.tables.columns import OFF
from edsched.rostering.tables.instance import Ward
from edsched.rostering.tables.rows import Worked

ONE_DAY = timedelta(1)


def build(data: Arrays, strict_succession: bool = False) -> Model:
    """With ``strict_succession``, (11) is the paper's equality from Monday to Thursday."""
    tables = papers_tables(data.ward)
    model = paper.build(tables, strict_succession=strict_succession, ignore_other_rules=True)
    sickness_follows_anything(model, data.ward)
    own_rules(model, data)
    return model


def papers_tables(ward: Ward) -> dict[str, pd.DataFrame]:
    """The ward in the paper's terms. Rates are less any time away, and requests are those that
    leave no choice."""
    rates = [(nurse, float(rate)) for nurse, rate in ward.load_rates.items()]
    asked = [(nurse, day.isoformat(), shift) for nurse, day, shift in ward.dated_requests]
    return ward.tables() | {
        "nurses": pd.DataFrame(rates, columns=["nurse", "rate"]),
        "requests": pd.DataFrame(asked, columns=["nurse", "day", "shift"]),
    }


def own_rules(model: Model, data: Arrays, with_followed_by: bool = False) -> None:
    """All that a ward says beyond the paper, for either Pyomo model."""
    own_weekly_limits(model, data.ward)
    own_cover(model, data.ward)
    own_loads(model, data.ward)
    sick_at_weekends(model, data.ward)
    on_call(model, data.ward)
    by_skill(model, data.ward)
    for_pyomo.add(model, data, also={"followed_by"} if with_followed_by else ())


def own_weekly_limits(model: Model, ward: Ward) -> None:
    """Paid hours count, and each nurse's contract holds in place of the paper's limits."""
    for day, shift in model.hours:
        model.hours[day, shift] = ward.paid(day, shift) / 60
    for nurse, contract in ward.contracts.items():
        whole_minutes = contract.max_week_minutes
        model.max_week_hours[nurse] = whole_minutes / 60 / model.rate[nurse].value  # for full time
        if contract.max_week_nights is None:
            _leave_out(model.nights_per_week, [(nurse, week) for week in model.weeks])
        else:
            model.max_week_nights[nurse] = contract.max_week_nights


def own_cover(model: Model, ward: Ward) -> None:
    """A fixed shift needs no demand, and a shift may be short or over where that has a price."""
    for day, shift in model.required:
        if ward.posts_of[shift][1:]:  # its rows for each skill add up
            model.required[day, shift] = ward.need(day, shift).required
            model.penalty[day, shift] = float(ward.need(day, shift).penalty)
    for (day, shift), nurses in ward.extra.items():
        model.required[day, shift] = len(nurses)
    for day, shift in model.required:
        need, required = ward.need(day, shift), model.required[day, shift]
        least = required if need.under_cost is None else None
        most = required if need.over_cost is None else None
        if least is None and most is None:
            del model.cover[day, shift]
        elif least is None or most is None:
            model.cover[day, shift] = (least, model.cover[day, shift].body, most)


def own_loads(model: Model, ward: Ward) -> None:
    """Loads carry on from the history. A nurse who is away throughout has none to compare."""
    for nurse, points in ward.carried.items():
        if points:
            model.nurse_load[nurse].expr += float(points) / model.rate[nurse]
    compared = list(ward.rates) or [model.nurses.first()]
    away = [nurse for nurse in model.nurses if nurse not in compared]
    _leave_out(model.above_lowest, away)
    _leave_out(model.below_highest, away)


def sick_at_weekends(model: Model, ward: Ward) -> None:
    """Whoever is sick on one day of a weekend may work the other."""
    for nurse, day in ward.sick:
        for sunday in (day, day + ONE_DAY):
            _leave_out(model.same_weekend_shift, [(nurse, sunday, s) for s in model.shifts])


def sickness_follows_anything(model: Model, ward: Ward) -> None:
    """A sick day may follow any shift."""
    for nurse, day in ward.sick:
        _leave_out(model.shift_follows, [(nurse, day - ONE_DAY, s) for s in model.shifts])


def on_call(model: Model, ward: Ward) -> None:
    """``pairs`` are the ways in which an on-call shift can share a date, such as ``D|Call``.
    Shifts that share a date count as one in ``on_duty``."""
    pairs = {"|".join(duty): duty for duty in ward.duties if len(duty) > 1}
    shared = [shift for shift in model.shifts if any(shift in duty for duty in pairs.values())]
    model.pairs = pyo.Set(initialize=list(pairs))
    model.shares = pyo.Var(model.nurses, model.days, model.pairs, domain=pyo.Binary)
    for (nurse, day, pair), shares in model.shares.items():
        model.on_duty[nurse, day].expr -= (len(pairs[pair]) - 1) * shares

    @model.Constraint(model.nurses, model.days, shared)
    def shared_is_worked(model: Model, nurse: str, day: date, shift: str) -> Any:
        sharing = sum(model.shares[nurse, day, pair] for pair in pairs if shift in pairs[pair])
        return sharing <= model.works[nurse, day, shift]


def by_skill(model: Model, ward: Ward) -> None:
    """``in_skill`` says which skill a nurse works a shift in, where demand asks for any."""
    posts = [(post.shift, post.skill) for post in ward.posts if post.skill]
    if not posts:
        return
    model.posts = pyo.Set(initialize=posts, dimen=2)
    model.in_skill = pyo.Var(model.nurses, model.days, model.posts, domain=pyo.Binary)

    @model.Constraint(model.nurses, model.days, list(dict(posts)))
    def one_skill_a_shift(model: Model, nurse: str, day: date, shift: str) -> Any:
        skills = sum(model.in_skill[nurse, day, shift, p.skill] for p in ward.posts_of[shift][1:])
        return skills <= model.works[nurse, day, shift]


def _leave_out(constraint: Any, indices: list[Any]) -> None:
    """Deleted and not deactivated, or activating the constraint would bring them back."""
    for index in indices:
        if index in constraint:
            del constraint[index]


def start_from(model: Model, data: Arrays, roster: Roster) -> None:
    """Give any of the models' decisions a roster's values, as a warm start."""
    rows = set(data.worked(roster))
    worked = {row[:3] for row in rows}
    for key in getattr(model, "in_skill", ()):
        model.in_skill[key].value = int(key in rows)
    if hasattr(model, "takes"):
        model.takes.set_values(dict.fromkeys(model.takes, 0))
        for nurse, day, shift in worked:
            may_follow = list(model.may_follow[shift])
            fitting = [then for then in may_follow if (nurse, day + ONE_DAY, then) in worked]
            otherwise = OFF if OFF in may_follow else may_follow[0]
            model.takes[nurse, day, shift, fitting[0] if fitting else otherwise].value = 1
    else:
        model.works.set_values(dict.fromkeys(model.works, 0) | dict.fromkeys(worked, 1))
    for nurse, day, pair in getattr(model, "shares", ()):
        value = roster[data.place[nurse], data.day(day)]
        model.shares[nurse, day, pair].value = int(data.names[value] == pair)


def _chosen(variables: Any) -> list[Any]:
    return [key for key, one in variables.items() if (pyo.value(one, False) or 0) > 0.5]


def _worked(model: Model) -> list[Worked]:
    skills = {key[:3]: key[3] for key in _chosen(getattr(model, "in_skill", {}))}
    return [Worked._make([*key, skills.get(key, "")]) for key in _chosen(model.works)]


def plan(model: Model, data: Arrays) -> Roster:
    """The roster in any of the models' variables."""
    return data.plan_of(_worked(model))


def table(model: Model, data: Arrays) -> pd.DataFrame:
    """The schedule in a user's model, which may give a nurse any number of shifts in a day."""
    return schedule.table(data.ward, _worked(model))
