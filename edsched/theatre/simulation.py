"""How any plan is likely to turn out, in tables and in a picture."""

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from edsched.core.drawing import style
from edsched.core.drawing.gantt import Bar, clock_axis, label_in
from edsched.core.errors import InputError
from edsched.core.limits import require_whole
from edsched.core.reading.schedules import Schedule
from edsched.core.reading.timeline import Timeline
from edsched.core.wording import listed
from edsched.theatre.check import violations
from edsched.theatre.checker import replay
from edsched.theatre.tables.instance import Day
from edsched.theatre.tables.schedule import read_schedule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DRAWS = 20_000_000  # replications times operations
_LIKELY = (0.1, 0.5, 0.9)
_INCHES_A_LETTER = 0.18  # of a row's height, so that a label fits on end in a short case
_MOST_IDLE = 6 * 60  # before a closing time that the picture still shows


@dataclass(frozen=True, repr=False, eq=False)
class Replay:
    """What a plan gave. A likely time is the median, and the day is later than ``by`` once in ten.

    Attributes:
        summary: The ``mean`` minutes of ``risk``, ``overtime`` and ``delay``, with 95% margins.
        cases: Each one's ``booked`` and ``likely_start``, ``start_by``, and mean ``delay``.
        rooms: Each one's ``chance_of_overtime``, mean ``overtime``, ``likely_end`` and ``end_by``.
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
            for label, times, where, marker, colour in (
                (
                    "A case's likely start",
                    outcome.starts,
                    [b.room for b in outcome.bookings],
                    "o",
                    "0.15",
                ),
                ("The room's likely end", list(ends.values()), list(ends), "s", style.colour(5)),
            ):
                low, middle, high = np.quantile(times, _LIKELY, axis=1)
                heights = [rows[room] + (0.16 if marker == "o" else 0.32) for room in where]
                reach = (middle - low, high - middle)
                axes.errorbar(
                    middle, heights, xerr=reach, fmt=marker, color=colour, markersize=5, label=label
                )
            closes = [session.end for room in day.rooms for session in room.sessions]
            middles = np.array([rows[room.name] for room in day.rooms for _ in room.sessions])
            axes.vlines(closes, middles - 0.5, middles + 0.5, "k", "dashed", label="Closing")
            busy = max(high.max(), *(booking.end for booking in outcome.bookings))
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


def simulate(
    day: Day,
    schedule: Schedule,
    *,
    replications: int = 10_000,
    seed: int = 0,
    lengths: pd.DataFrame | None = None,
) -> Replay:
    """Replay a plan with uncertain lengths. It need not keep the rules.

    With one seed, every plan meets the same lengths.

    Args:
        lengths: Your own, in minutes, with a column for each operation and a row for each day.
    """
    if not (bookings := read_schedule(day, schedule)):
        raise InputError("schedule: there are no operations.")
    notes = [*bookings.notes]
    if lengths is None:
        count = require_whole("replications", replications, 1, _MOST_DRAWS // len(day.operations))
        minutes = replay.draw(day, count, require_whole("seed", seed, 0, 2**62))
        if not any(map(day.deviation, day.operations)):
            notes.append("No length varies. Give sd_minutes, a history, or length_cv in settings.")
    else:
        own = lengths.reindex(columns=[b.operation.name for b in bookings]).apply(
            pd.to_numeric, errors="coerce"
        )
        for name in (name for name in own if not (len(own) and (own[name] >= 0).all())):
            raise InputError(f"lengths: expected a column {name}, with minutes in every row.")
        minutes = {str(name): column.to_numpy(float) for name, column in own.items()}
    if broken := list(violations(day, bookings)):
        notes.append(f"As booked, the plan breaks a rule, and check lists all. {broken[0]}")
    planned = Counter(booking.operation.name for booking in bookings)
    if twice := [name for name, count in planned.items() if count > 1]:
        notes.append(f"In the plan more than once, and replayed each time: {listed(twice)}.")
    if absent := {o.name for o in day.operations} - planned.keys():
        notes.append(f"Not in the plan, and so left out: {listed(sorted(absent))}.")
    outcome = replay.replay(day, bookings, minutes)
    each = pd.DataFrame(replay.risk(day, outcome))
    summary = pd.DataFrame({"mean": each.mean(), "margin": 1.96 * each.sem()}).rename_axis(
        "measure"
    )

    def times(values: np.ndarray) -> list[str]:
        return [day.timeline.format(round(time)) for time in np.quantile(values, _LIKELY[1:])]

    cases = pd.DataFrame(
        [
            (
                b.operation.name,
                b.room,
                day.timeline.format(b.start),
                *times(starts),
                starts.mean() - b.start,
            )
            for b, starts in zip(outcome.bookings, outcome.starts, strict=True)
        ],
        columns=["operation", "room", "booked", "likely_start", "start_by", "delay"],
    )
    ends = _ends(day, outcome)
    rooms = pd.DataFrame(
        [
            (
                room.name,
                (late > 0).mean(),
                late.mean(),
                *(times(ends[room.name]) if room.name in ends else ("", "")),
            )
            for room, late in zip(day.rooms, outcome.overtime, strict=True)
        ],
        columns=["room", "chance_of_overtime", "overtime", "likely_end", "end_by"],
    )
    cases = cases.sort_values(
        "room", key=lambda names: names.map([*rooms["room"]].index), kind="stable"
    )
    return Replay(
        summary, cases.set_index("operation"), rooms.set_index("room"), tuple(notes), day, outcome
    )


def _ends(day: Day, outcome: replay.Outcome) -> dict[str, np.ndarray]:
    """Of each room that has cases."""
    own = {room.name: [b.room == room.name for b in outcome.bookings] for room in day.rooms}
    return {room: outcome.ends[rows].max(axis=0) for room, rows in own.items() if any(rows)}
