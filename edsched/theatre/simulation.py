"""How any plan is likely to turn out, in tables and in a picture."""

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from edsched.core.drawing import style
from edsched.core.drawing.gantt import Bar, clock_axis, label_in
from edsched.core.errors import InputError
from edsched.core.limits import require_whole
from edsched.core.reading.schedules import Schedule
from edsched.core.reading.timeline import Timeline
from edsched.core.wording import listed
from edsched.theatre.check import replay
from edsched.theatre.check.rules import violations
from edsched.theatre.tables.instance import Day
from edsched.theatre.tables.schedule import Booking, read_schedule

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_DRAWS = 20_000_000  # replications times operations
_LIKELY = (0.1, 0.5, 0.9)
_INCHES_A_LETTER = 0.18  # of a row's height, so that a label fits on end in a short case
_MOST_IDLE = 6 * 60  # before a closing time that the picture still shows


@dataclass(frozen=True, repr=False, eq=False)
class Replay:
    """What a plan gave. A likely time is the median, and the day is later than ``by`` once in ten.

    Attributes
    ----------
    summary : DataFrame
        The ``mean`` minutes of ``risk``, ``overtime`` and ``delay``, with 95% margins.
    cases : DataFrame
        Each one's ``booked`` and ``likely_start``, ``start_by``, and mean ``delay``.
    rooms : DataFrame
        Each one's ``chance_of_overtime``, mean ``overtime``, ``likely_end`` and ``end_by``.
    notes : tuple of str
        What to know of the plan, such as a rule that it breaks.
    """

    summary: pd.DataFrame
    cases: pd.DataFrame
    rooms: pd.DataFrame
    notes: tuple[str, ...]
    _day: Day
    _outcome: replay.Outcome

    def __repr__(self) -> str:
        rooms = self.rooms.assign(
            chance_of_overtime=self.rooms["chance_of_overtime"].map("{:.0%}".format)
        )
        tables = (
            t.reset_index().to_string(index=False, float_format="{:.1f}".format)
            for t in (self.summary, rooms, self.cases)
        )
        title = f"Minutes, over {self._outcome.starts.shape[1]:,} days, with 95% margins:"
        return "\n".join([title, "\n\n".join(tables), *self.notes])

    def plot(self, title: str = "") -> "Figure":
        """Each room's booked list, when each case is likely to start, and when the room ends."""
        day, outcome = self._day, self._outcome
        rows = {room.name: y for y, room in enumerate(day.rooms)}
        letters = max(4, *(len(booking.operation.label) for booking in outcome.bookings))
        row_inches = min(_INCHES_A_LETTER * letters, 2.5, 28 / len(rows))
        with style.figure(14, 1.9 + row_inches * len(rows)) as figure:
            axes = figure.subplots()
            boxes = [(b.start, rows[b.room] - 0.38, b.end - b.start, 0.4) for b in outcome.bookings]
            style.boxes(axes, boxes, [style.colour(0)] * len(boxes), edgecolors="white")
            ends = _ends(day, outcome)
            at_cases = [rows[booking.room] + 0.16 for booking in outcome.bookings]
            at_rooms = [rows[room] + 0.32 for room in ends]
            _intervals(axes, outcome.starts, at_cases, "o", "0.15", "A case's likely start")
            times = np.array(list(ends.values()))
            _intervals(axes, times, at_rooms, "s", style.colour(5), "The room's likely end")
            closes = [session.end for room in day.rooms for session in room.sessions]
            middles = np.array([rows[room.name] for room in day.rooms for _ in room.sessions])
            axes.vlines(closes, middles - 0.5, middles + 0.5, "k", "dashed", label="Closing")
            busy = max(
                np.quantile(times, _LIKELY[-1], axis=1).max(),
                *(booking.end for booking in outcome.bookings),
            )
            first = min(day.opens, outcome.bookings[0].start) - 10
            last = int(max([busy, *(time for time in closes if time < busy + _MOST_IDLE)])) + 20
            for b, (_, y, minutes, height) in zip(outcome.bookings, boxes, strict=True):
                bar = Bar(b.room, b.start, b.end, style.colour(0), b.operation.label)
                across = 72 * 12.5 * minutes / (last - first)
                label_in(axes, bar, y + height / 2, across, 72 * row_inches * height)
            clock_axis(axes, Timeline(), first, last, most_ticks=16)
            axes.set(xlim=(first, last), ylim=(len(rows) - 0.5, -0.5))
            axes.set_yticks(range(len(rows)), rows)
            chances = [f"{chance:.0%}" for chance in self.rooms["chance_of_overtime"]]
            right = axes.secondary_yaxis("right")
            right.set_ticks(range(len(rows)), chances)
            right.set_ylabel("Chance of overtime")
            mean = self.summary["mean"]
            figure.suptitle(
                title
                or f"Expect {mean['overtime']:.0f} min of overtime in all, and "
                f"{mean['delay'] / len(boxes):.0f} min of delay a patient. Lines hold 8 days in 10."
            )
            style.legend(figure, {"Booked": style.colour(0)}, *axes.get_legend_handles_labels())
        return figure


def _intervals(
    axes: "Axes", times: np.ndarray, heights: list[float], marker: str, colour: Any, label: str
) -> None:
    """Mark the median of each row of times, with a line that holds eight days in ten."""
    low, middle, high = np.quantile(times, _LIKELY, axis=1)
    reach = (middle - low, high - middle)
    axes.errorbar(middle, heights, xerr=reach, fmt=marker, color=colour, markersize=5, label=label)


def simulate(
    day: Day,
    schedule: Schedule,
    *,
    replications: int = 10_000,
    seed: int = 0,
    lengths: pd.DataFrame | None = None,
) -> Replay:
    """Replay a plan on many possible days, with uncertain lengths.

    Parameters
    ----------
    day : Day
        The day, whose operations have means and deviations.
    schedule : DataFrame or path
        Any plan. It need not keep the rules.
    replications : int
        How many days to draw.
    seed : int
        With one seed, every plan meets the same lengths.
    lengths : DataFrame, optional
        Your own lengths in minutes, with a column for each operation and a row for each day.

    Returns
    -------
    Replay
        The expected overtime and delay, each case's likely start, and each room's likely end.

    Raises
    ------
    InputError
        If the plan cannot be read or is empty, or ``lengths`` lacks one of its operations.

    Examples
    --------
    >>> import pandas as pd
    >>> from edsched import theatre
    >>> day = theatre.read(pd.DataFrame({"operation": ["A", "B"], "minutes": 60}), rooms=1)
    >>> plan = pd.DataFrame({"operation": ["A", "B"], "start": ["08:00", "09:00"], "room": "OR1"})
    >>> late = theatre.simulate(day, plan, lengths=pd.DataFrame({"A": [80], "B": [60]}))
    >>> late.cases.loc["B", "likely_start"]
    '09:20'
    """
    bookings = read_schedule(day, schedule)
    if not bookings:
        raise InputError("schedule: there are no operations.")
    notes = [*bookings.notes]
    if lengths is None:
        count = require_whole("replications", replications, 1, _MOST_DRAWS // len(day.operations))
        minutes = replay.draw(day, count, require_whole("seed", seed, 0, 2**62))
        if not any(map(day.deviation, day.operations)):
            notes.append("No length varies. Give sd_minutes, a history, or length_cv in settings.")
    else:
        minutes = _own_lengths(lengths, bookings)
    notes += _faults(day, bookings)
    outcome = replay.replay(day, bookings, minutes)
    each = pd.DataFrame(replay.risk(day, outcome))
    summary = pd.DataFrame({"mean": each.mean(), "margin": replay.Z_OF_95_PERCENT * each.sem()})
    summary = summary.rename_axis("measure")
    return Replay(summary, _cases(day, outcome), _rooms(day, outcome), tuple(notes), day, outcome)


def _own_lengths(lengths: pd.DataFrame, bookings: list[Booking]) -> dict[str, np.ndarray]:
    own = lengths.reindex(columns=[booking.operation.name for booking in bookings])
    minutes = {}
    for name, column in own.apply(pd.to_numeric, errors="coerce").items():
        if column.empty or not (column >= 0).all():
            raise InputError(f"lengths: expected a column {name}, with minutes in every row.")
        minutes[str(name)] = column.to_numpy(float)
    return minutes


def _faults(day: Day, bookings: list[Booking]) -> list[str]:
    """Say what is wrong with a plan that is replayed all the same."""
    broken = list(violations(day, bookings))
    planned = Counter(booking.operation.name for booking in bookings)
    twice = [name for name, count in planned.items() if count > 1]
    absent = {operation.name for operation in day.operations} - planned.keys()
    notes = []
    if broken:
        notes.append(f"As booked, the plan breaks a rule, and check lists all. {broken[0]}")
    if twice:
        notes.append(f"In the plan more than once, and replayed each time: {listed(twice)}.")
    if absent:
        notes.append(f"Not in the plan, and so left out: {listed(sorted(absent))}.")
    return notes


def _likely_and_by(day: Day, times: np.ndarray) -> list[str]:
    """The median of some times, and the time that nine in ten do not pass."""
    return [day.timeline.format(round(time)) for time in np.quantile(times, _LIKELY[1:])]


def _cases(day: Day, outcome: replay.Outcome) -> pd.DataFrame:
    rows = []
    for booking, starts in zip(outcome.bookings, outcome.starts, strict=True):
        booked = day.timeline.format(booking.start)
        likely, by = _likely_and_by(day, starts)
        delay = starts.mean() - booking.start
        rows.append((booking.operation.name, booking.room, booked, likely, by, delay))
    rooms = [room.name for room in day.rooms]
    rows.sort(key=lambda row: rooms.index(row[1]))
    columns = ["operation", "room", "booked", "likely_start", "start_by", "delay"]
    return pd.DataFrame(rows, columns=columns).set_index("operation")


def _rooms(day: Day, outcome: replay.Outcome) -> pd.DataFrame:
    ends = _ends(day, outcome)
    rows = []
    for room, overtime in zip(day.rooms, outcome.overtime, strict=True):
        likely, by = _likely_and_by(day, ends[room.name]) if room.name in ends else ("", "")
        rows.append((room.name, (overtime > 0).mean(), overtime.mean(), likely, by))
    columns = ["room", "chance_of_overtime", "overtime", "likely_end", "end_by"]
    return pd.DataFrame(rows, columns=columns).set_index("room")


def _ends(day: Day, outcome: replay.Outcome) -> dict[str, np.ndarray]:
    """When each room that has cases ends, on each day."""
    own = {room.name: [b.room == room.name for b in outcome.bookings] for room in day.rooms}
    return {room: outcome.ends[rows].max(axis=0) for room, rows in own.items() if any(rows)}
