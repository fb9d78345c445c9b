"""Gives the verdict on a schedule: its broken rules, its objective, and what is postponed."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from edsched.core import slot_grid
from edsched.core.reading.schedules import Schedule
from edsched.core.result import Verdict, Violation
from edsched.theatre.check import replay, rules
from edsched.theatre.tables.columns import MAKESPAN, RISK, WEIGHTED
from edsched.theatre.tables.instance import Day, Operation
from edsched.theatre.tables.schedule import Booking, read_schedule

_SETTING_OF_RULE = {
    "affinity": ("affinity_threshold", "Every pair in a team needs enough affinity:"),
    "priority": ("priority_scope", "Equal priorities and emergencies go in any order. For others,"),
    "booked room": ("keep_rooms", "A case stays in a room that operations gives it, as"),
    "recovery bed": ("recovery_beds", "Beds count from 1, and"),
}


def check(day: Day, schedule: Schedule, *, partial: bool = False) -> Verdict:
    """Check any schedule against the day's rules, and work out its objective.

    Parameters
    ----------
    day : Day
        The day whose rules the schedule must keep.
    schedule : DataFrame or path
        A row for each operation, with the columns of ``schedule.csv``.
    partial : bool
        Take an operation that has no row as postponed, and not as a broken rule.

    Returns
    -------
    Verdict
        The ``violations`` in words, and the ``objective`` that the day's settings name.
        ``measures`` has both ``makespan`` and ``weighted``, in minutes from the first room's
        opening. For risk it also has the expected ``overtime`` and ``delay``, and the 95% interval
        from ``ci_low`` to ``ci_high``, on lengths that no method sees.

    Raises
    ------
    InputError
        If the schedule cannot be read, or names what the day does not have.

    Examples
    --------
    >>> import pandas as pd
    >>> from edsched import theatre
    >>> day = theatre.read(pd.DataFrame({"operation": ["A", "B"], "minutes": 60}), rooms=1)
    >>> plan = pd.DataFrame({"operation": ["A", "B"], "start": ["08:00", "08:30"], "room": "OR1"})
    >>> print(*theatre.check(day, plan).violations)
    one at a time: OR1 has A and B at 08:30.
    """
    bookings = read_schedule(day, schedule)
    times = Counter(booking.operation.name for booking in bookings)
    postponed = [o for o in day.operations if partial and not times[o.name]]
    miscounted = [
        Violation("every operation once", f"{o.name} is there {times[o.name]} times.")
        for o in day.operations
        if times[o.name] != 1 and o not in postponed
    ]
    measures = {
        MAKESPAN: float(max((b.recovered - day.opens for b in bookings), default=0)),
        WEIGHTED: float(sum(day.weight(b.operation) * (b.recovered - day.opens) for b in bookings)),
    }
    if day.objective == RISK:
        measures.update(_risk(day, bookings))
    if partial:
        measures["unmet"] = len(postponed)
    broken = (*miscounted, *rules.violations(day, bookings), *rules.beds(day, bookings))
    broken_rules = {violation.rule for violation in broken}
    notes = [
        f"{words} {day.setting(name)}."
        for rule, (name, words) in _SETTING_OF_RULE.items()
        if rule in broken_rules
    ]
    return Verdict(
        objective=measures[day.objective],
        violations=broken,
        measures=measures,
        unmet=tuple(map(_postponement, postponed)),
        notes=(*bookings.notes, *notes, *_rounding(day, bookings, broken, miscounted)),
    )


def _risk(day: Day, bookings: list[Booking]) -> dict[str, float]:
    """Estimate risk, overtime and delay on the checker's own draws, with an interval for risk."""
    count = replay.usual_count(day)
    lengths = replay.draw(day, count, replay.SEED)
    each = replay.risk(day, replay.replay(day, bookings, lengths))
    measures = {name: float(values.mean()) for name, values in each.items()}
    margin = replay.Z_OF_95_PERCENT * float(each[RISK].std()) / count**0.5
    return measures | {"ci_low": measures[RISK] - margin, "ci_high": measures[RISK] + margin}


def check_rules(day: Day, schedule: Schedule) -> Verdict:
    """Check the rules alone, which takes no replay."""
    return check(replace(day, objective=MAKESPAN), schedule)


def _postponement(operation: Operation) -> str:
    about = (f"{operation.priority} priority", f"{operation.typed[0]} min", *operation.surgeons)
    if operation.patient_id:  # such a sentence stays out of summary.json
        facts = (operation.patient, operation.procedure)
        about = (*(fact for fact in facts if fact not in operation.name), *about)
    return f"{operation.name} ({', '.join(about)}) is postponed."


def _rounding(
    day: Day, bookings: list[Booking], broken: Sequence[Violation], miscounted: list[Violation]
) -> list[str]:
    """Check again on a grid that fits the plan, to see whether the grid is what it breaks."""
    minutes = [m for b in bookings for m in (b.start - day.opens, *b.operation.typed)]
    minutes += [day.turnover(booking.operation) for booking in bookings]
    slot = slot_grid.exact_slot(minutes, rules.grid(day))
    if not broken or slot % rules.grid(day) == 0:
        return []
    exact = day.on_grid(slot)
    same = [b._replace(operation=b.operation.on_grid(slot)) for b in bookings]
    still = [*miscounted, *rules.violations(exact, same), *rules.beds(exact, same)]
    return slot_grid.blame_for_a_plan(day.setting("slot_minutes"), slot, broken, still)
