"""What counts as having started, when a schedule is picked up part of the way through."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any

from edsched.core.reading.midnight import WorkingDay


def now_among(instance: Any, now: object) -> int:
    """The minute of ``now`` in a day of arrivals. An undated 00:30 may be the night after them."""
    arrivals = [patient.arrival for patient in instance.patients]
    return WorkingDay.of_arrivals(instance.timeline, arrivals).now(now)


def started_rows(
    rows: Iterable[Any],
    now: int,
    minutes: Callable[[Any], int],
    holds: Callable[[Any], Iterable[Hashable]],
) -> Iterator[Any]:
    """The rows that start before ``now``, ending as their present ``minutes`` say.

    A row that is still waiting for an overrun to end has not started, whatever was planned.
    """
    blocked: dict[Hashable, int] = {}
    for row in sorted((row for row in rows if row.start < now), key=lambda row: row.start):
        if any(blocked.get(held, now) <= row.start for held in holds(row)):
            blocked = dict.fromkeys(holds(row), row.start) | blocked
            continue
        end = row.start + minutes(row)
        if end > row.end and end >= now:
            blocked = dict.fromkeys(holds(row), row.end) | blocked
        yield row._replace(end=end)
