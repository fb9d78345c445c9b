"""What counts as having started, when a schedule is picked up part of the way through."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from edsched.core.errors import InputError
from edsched.core.reading.midnight import WorkingDay
from edsched.core.reading.schedules import Schedule
from edsched.core.reading.timeline import ALWAYS
from edsched.core.result import Violation, require_legal
from edsched.core.solving.run import Run
from edsched.core.wording import counted

_GONE_HOME = (
    "If someone goes home early, clear their break's cells. Let their hours end with the last task "
    "that they finish, and delete from keep any that they break off."
)


class Past(NamedTuple):
    """The minute that it is, the rows of the schedule so far, and those that have started."""

    now: int = -ALWAYS
    planned: Sequence[Any] = ()
    started: Sequence[Any] = ()


def read_past(
    instance: Any,
    keep: Schedule | None,
    now: object,
    run: Run,
    read_schedule: Callable[[Any, Schedule, int], Sequence[Any]],
    select_started: Callable[[Any, Sequence[Any], int, Run], Sequence[Any]],
) -> Past:
    """Read the schedule so far of a day of arrivals, and note how much of it is kept.

    The problem's ``select_started`` picks the rows that have started, and refuses illegal ones.
    An undated ``now`` such as 00:30 may be in the night after the arrivals.
    """
    if keep is None:
        return Past()
    arrivals = [patient.arrival for patient in instance.patients]
    minute = WorkingDay.of_arrivals(instance.timeline, arrivals).now(now)
    planned = read_schedule(instance, keep, minute)
    started = select_started(instance, planned, minute, run)
    time = instance.timeline.format(minute)
    run.notes.append(f"Kept {counted(len(started), 'task')} from before {time}.")
    return Past(minute, planned, started)


def require_legal_past(violations: Iterable[Violation]) -> None:
    """Refuse a past that breaks a rule, and say what to do if someone has gone home early."""
    broken = list(violations)
    try:
        require_legal("keep", broken)
    except InputError as error:
        if any(one.rule == "break" or one.rule.endswith("'s hours") for one in broken):
            raise InputError(*error.mistakes, _GONE_HOME) from None
        raise


def started_rows(
    rows: Iterable[Any],
    now: int,
    minutes: Callable[[Any], int],
    holds: Callable[[Any], Iterable[Hashable]],
) -> Iterator[Any]:
    """The rows that start before ``now``, ending as their present ``minutes`` say.

    A row that is still waiting for an overrun to end has not started, whatever was planned.
    """
    blocked_from: dict[Hashable, int] = {}  # by each person or place that a row holds
    for row in sorted((row for row in rows if row.start < now), key=lambda row: row.start):
        if any(blocked_from.get(held, now) <= row.start for held in holds(row)):
            for held in holds(row):
                blocked_from.setdefault(held, row.start)
            continue
        end = row.start + minutes(row)
        is_overrunning = end > row.end and end >= now
        if is_overrunning:
            for held in holds(row):
                blocked_from.setdefault(held, row.end)
        yield row._replace(end=end)
