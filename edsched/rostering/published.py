"""The ILP of Trilling, Guinet and Le Magny (2006), equations (1) to (12), with its slips mended.

The paper splits the emergency day shift in two, EDS and EDS′, by what comes next: a night or a
rest. Here every shift is split by its ``followed_by`` list in the same way, and the parts are
called duties. The paper's table gives the paper's five. docs/rostering.md lists what was mended.
"""

from datetime import date, timedelta
from typing import Any

import pyomo.environ as pyo

from edsched.core.solving.milp_model import Model, new_model
from edsched.rostering.engine import for_pyomo
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.cells import Roster, days_with_succession, weeks_of
from edsched.rostering.tables.columns import OFF, SUNDAY
from edsched.rostering.tables.instance import Ward

ANY = ""  # what follows a shift with a blank followed_by
ONE_DAY = timedelta(1)
THURSDAY = 3


def build(data: Arrays, strict_succession: bool = False) -> Model:
    """With ``strict_succession``, (11) is the paper's equality from Monday to Thursday."""
    model, ward = new_model("published"), data.ward
    variables(model, ward)
    fairness(model, ward)
    cover(model, ward)
    weekly_limits(model, ward)
    weekends(model, ward)
    succession(model, ward, strict_succession)
    requests(model, ward)
    for_pyomo.add(model, data)
    return model


def index_sets(model: Model, ward: Ward) -> None:
    """The sets that both Pyomo models have. Days are dates, and weeks count from 0. ``pairs``
    are the ways in which an on-call shift can share a date, such as ``D|Call``."""
    model.nurses = pyo.Set(initialize=[nurse.name for nurse in ward.nurses])
    model.days = pyo.Set(initialize=ward.dates)
    model.shifts = pyo.Set(initialize=[shift.name for shift in ward.shifts])
    model.weeks = pyo.Set(initialize=range(len(weeks_of(ward))))
    model.pairs = pyo.Set(initialize=["|".join(duty) for duty in ward.duties if duty[1:]])


def variables(model: Model, ward: Ward) -> None:
    """``takes`` is the paper's X. A duty is a shift and what follows it."""
    index_sets(model, ward)
    following = {shift.name: shift.followed_by or (ANY,) for shift in ward.shifts}
    following |= dict.fromkeys(model.pairs, (ANY,))
    model.duties = pyo.Set(initialize=[(s, then) for s in following for then in following[s]])
    model.takes = pyo.Var(model.nurses, model.days, model.duties, domain=pyo.Binary)

    @model.Expression(model.nurses, model.days, model.pairs)
    def shares(model: Model, nurse: str, day: date, pair: str) -> Any:
        return model.takes[nurse, day, pair, ANY]

    @model.Expression(model.nurses, model.days, model.shifts)
    def works(model: Model, nurse: str, day: date, shift: str) -> Any:
        alone = sum(model.takes[nurse, day, shift, then] for then in following[shift])
        return alone + sum(
            model.shares[nurse, day, p] for p in model.pairs if shift in p.split("|")
        )

    @model.Expression(model.nurses, model.days)
    def on_duty(model: Model, nurse: str, day: date) -> Any:
        return sum(model.takes[nurse, day, duty] for duty in model.duties)


def fairness(model: Model, ward: Ward) -> None:
    """Bring the highest load and the lowest together."""
    rate = {nurse.name: float(ward.rates.get(nurse.name, nurse.rate)) for nurse in ward.nurses}
    compared = [*ward.rates] or [*rate][:1]  # not those who are on leave throughout
    penalty = {key: float(ward.need(*key).penalty) for key in model.days * model.shifts}
    model.lowest = pyo.Var(domain=pyo.NonNegativeReals)
    model.highest = pyo.Var(domain=pyo.NonNegativeReals)
    model.objective = pyo.Objective(expr=model.highest - model.lowest, doc="(1)")

    @model.Expression(model.nurses)
    def nurse_load(model: Model, nurse: str) -> Any:
        points = sum(p * model.works[nurse, key] for key, p in penalty.items())
        return (float(ward.carried[nurse]) + points) / rate[nurse]

    @model.Constraint(compared, doc="(2)")
    def above_lowest(model: Model, nurse: str) -> Any:
        return model.lowest <= model.nurse_load[nurse]

    @model.Constraint(compared, doc="(3)")
    def below_highest(model: Model, nurse: str) -> Any:
        return model.nurse_load[nurse] <= model.highest


def cover(model: Model, ward: Ward) -> None:
    """C1 and C2: every shift has its nurses, unless that has a price, and nobody two in a day."""

    @model.Constraint(model.days, model.shifts, doc="(4)")
    def cover(model: Model, day: date, shift: str) -> Any:
        staffed = sum(model.works[nurse, day, shift] for nurse in model.nurses)
        need = ward.need(day, shift)
        required = need.required + len(ward.extra.get((day, shift), ()))
        if need.under_cost is None:
            return staffed == required if need.over_cost is None else staffed >= required
        return staffed <= required + len(ward.nurses) * (need.over_cost is not None)

    @model.Constraint(model.nurses, model.days, doc="(5)")
    def one_shift_a_day(model: Model, nurse: str, day: date) -> Any:
        return model.on_duty[nurse, day] <= 1


def weekly_limits(model: Model, ward: Ward) -> None:
    """C3 and C4: hours and nights in each week."""
    week_days = weeks_of(ward)
    most_minutes = {n: int(60 * (c.max_week_hours or 0)) for n, c in ward.contracts.items()}
    nights = [shift.name for shift in ward.shifts if shift.is_night]

    @model.Constraint(model.nurses, model.weeks, doc="(6)")
    def hours_per_week(model: Model, nurse: str, week: int) -> Any:
        cells = [(day, shift) for day in week_days[week] for shift in model.shifts]
        minutes = sum(ward.paid(*cell) * model.works[nurse, cell] for cell in cells)
        return minutes <= most_minutes[nurse]

    @model.Constraint(model.nurses, model.weeks, doc="(7)")
    def nights_per_week(model: Model, nurse: str, week: int) -> Any:
        worked = [model.works[nurse, day, night] for day in week_days[week] for night in nights]
        most = ward.contracts[nurse].max_week_nights
        if most is None or not worked:
            return pyo.Constraint.Skip
        return sum(worked) <= most


def weekends(model: Model, ward: Ward) -> None:
    """C5: a weekend is one shift twice, and then two days off."""
    sundays = [day for day in ward.dates if ward.weekend_rule and day.weekday() == SUNDAY]

    @model.Constraint(model.nurses, sundays, model.shifts, doc="(8)")
    def same_weekend_shift(model: Model, nurse: str, sunday: date, shift: str) -> Any:
        if sunday == ward.first_day or ward.sick & {(nurse, sunday - ONE_DAY), (nurse, sunday)}:
            return pyo.Constraint.Skip
        return model.works[nurse, sunday - ONE_DAY, shift] == model.works[nurse, sunday, shift]

    @model.Constraint(model.nurses, sundays, [1, 2], doc="(9)")
    def rest_after_weekend(model: Model, nurse: str, sunday: date, later: int) -> Any:
        if (day := sunday + later * ONE_DAY) not in model.days:
            return pyo.Constraint.Skip
        return model.on_duty[nurse, sunday] + model.on_duty[nurse, day] <= 1


def succession(model: Model, ward: Ward, strict: bool) -> None:
    """C6: a duty is followed by what it says, a rest or a given shift."""
    days = days_with_succession(ward)
    before_rest = [shift for shift, then in model.duties if then == OFF]
    successors = list(dict.fromkeys(then for _, then in model.duties if then not in (ANY, OFF)))

    @model.Constraint(model.nurses, days, before_rest, doc="(10)")
    def rest_follows(model: Model, nurse: str, day: date, shift: str) -> Any:
        return model.takes[nurse, day, shift, OFF] + model.on_duty[nurse, day + ONE_DAY] <= 1

    @model.Constraint(model.nurses, days, successors, doc="(11)")
    def shift_follows(model: Model, nurse: str, day: date, then: str) -> Any:
        if (nurse, day + ONE_DAY) in ward.sick:
            return pyo.Constraint.Skip
        today = sum(model.takes[nurse, day, duty] for duty in model.duties if duty[1] == then)
        tomorrow = model.works[nurse, day + ONE_DAY, then]
        return today == tomorrow if strict and day.weekday() <= THURSDAY else today <= tomorrow


def requests(model: Model, ward: Ward) -> None:
    """Days off, as in the paper, and shifts that a nurse is to have."""

    @model.Constraint(ward.dated_requests, doc="(12)")
    def requests(model: Model, nurse: str, day: date, shift: str) -> Any:
        if shift == OFF:
            return model.on_duty[nurse, day] == 0
        return model.works[nurse, day, shift] == 1


def start_from(model: Model, data: Arrays, roster: Roster) -> None:
    """Give the variables a roster's values, as a warm start."""
    first_duty = dict(reversed(model.duties))
    model.takes.set_values(dict.fromkeys(model.takes, 0))
    for nurse, line in zip(model.nurses, roster.tolist(), strict=True):
        names = [data.names[value] for value in line]
        for day, shift, then in zip(model.days, names, [*names[1:], OFF], strict=True):
            if shift != OFF:
                fitting = (name for name in then.split("|") if (shift, name) in model.duties)
                model.takes[nurse, day, shift, next(fitting, first_duty[shift])].value = 1


def plan(model: Model, data: Arrays) -> Roster:
    """The roster in either Pyomo model's variables."""
    return data.plan_of(key for key, x in model.works.items() if (pyo.value(x, False) or 0) > 0.5)
