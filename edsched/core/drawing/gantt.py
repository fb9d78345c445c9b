"""Gantt charts: named rows, bars, and the clock along the bottom."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from edsched.core.clock import DAY, format_time
from edsched.core.drawing import style
from edsched.core.drawing.canvas import inches_of
from edsched.core.reading.timeline import Timeline

_TICK_MINUTES = (5, 10, 15, 30, 60, 120, 240, 360, 720, DAY, 7 * DAY, 70 * DAY)
_MOST_LABELS = 1_500
_THICKNESS = 0.72
_LETTER, _LINE = 4.7, 9.0  # a label's letter across and its line down, in points
_MARGIN = 1.3  # inches, beside the bars
_OFF_DUTY = "0.9"

Box = tuple[float, float, float, float]  # x, y, width and height


class Bar(NamedTuple):
    row: str
    start: int
    end: int
    colour: str
    label: str = ""
    hatched: bool = False
    outlined: bool = False
    faint: bool = False
    detail: str = ""  # after the label, where there is room


class Gantt:
    """Fill ``bars``, and perhaps ``links`` between rows and the rows' ``hours``, then ``draw``."""

    def __init__(self, rows: Sequence[str], timeline: Timeline, row_inches: float = 0.55) -> None:
        self.height = min(
            24.0, 0.6 + len(rows) * min(row_inches, 0.55 if len(rows) <= 10 else 0.36)
        )
        self.rows, self.timeline = {name: y for y, name in enumerate(rows)}, timeline
        self.bars: list[Bar] = []
        self.links: list[tuple[float, Sequence[str]]] = []
        self.hours: Mapping[str, Sequence[tuple[int, int]]] = {}
        self._labels_all = False
        self._given_width: float | None = None

    @property
    def span(self) -> tuple[int, int]:
        first = min((bar.start for bar in self.bars), default=0)
        return first, max([first + 10, *(bar.end for bar in self.bars)])

    @property
    def width(self) -> float:
        """In inches: wide enough to label a typical bar, within reason."""
        lengths = sorted(bar.end - bar.start for bar in self.bars if bar.label) or [1]
        typical = max(1, lengths[len(lengths) // 2])
        return min(18.0, max(11.0, 0.25 * (self.span[1] - self.span[0]) / typical))

    def fit_labels(self) -> float:
        """Give every bar its label, however short it is. Makes the rows as high as that takes,
        within reason, and returns the width in inches."""
        self._labels_all = True
        labelled, minutes = [bar for bar in self.bars if bar.label], self.span[1] - self.span[0]
        shortest = min((bar.end - bar.start for bar in labelled), default=minutes)
        width = min(24.0, max(12.0, _MARGIN + _LINE / 72 * minutes / max(1, shortest)))
        points_a_minute = 72 * (width - _MARGIN) / minutes
        on_end = [
            len(bar.label)
            for bar in labelled
            if _LETTER * len(bar.label) + 2 > (bar.end - bar.start) * points_a_minute
        ]
        row_inches = (_LETTER * min(20, max(on_end, default=0)) + 2) / 72 / _THICKNESS
        self.height = max(self.height, min(40.0, 0.6 + row_inches * len(self.rows)))
        return width

    def fit_to(self, axes: Any) -> None:
        """Take the size of a caller's axes, if there are any, for the ticks and the labels."""
        if axes is not None:
            self._given_width, height = inches_of(axes)
            self.height = 0.6 + height
            self._labels_all = False

    def draw(self, axes: Any, span: tuple[int, int] | None = None) -> None:
        first, last = span or self.span
        margin = (last - first) / 100
        axes.set(xlim=(first - margin, last + margin), ylim=(len(self.rows) - 0.5, -0.5))
        axes.set_yticks(range(len(self.rows)), self.rows, fontsize=9 if len(self.rows) < 90 else 5)
        axes.tick_params(axis="y", length=0)
        inches = self._given_width or axes.figure.get_figwidth() - _MARGIN
        clock_axis(axes, self.timeline, first, last, most_ticks=int(inches / 0.65))
        self._off_duty(axes, int(first - margin) - 1, int(last + margin) + 1)
        placed = self._boxes()
        self._bars(axes, placed)
        self._links(axes)
        self._labels(axes, placed, points_a_minute=72 * inches / (last - first))

    def key(self, **names: str) -> tuple[list[Any], list[str]]:
        """Legend entries for the looks that bars have: ``hatched``, ``outlined`` or ``faint``,
        and for the grey outside a row's hours: ``off_duty``."""
        from matplotlib.patches import Patch

        looks: dict[str, dict[str, Any]] = {
            "hatched": {"facecolor": "0.6", "edgecolor": "white", "hatch": "////"},
            "outlined": {"facecolor": "white", "edgecolor": "black", "linewidth": 1.5},
            "faint": {"facecolor": "0.6", "alpha": 0.3},
            "off_duty": {"facecolor": _OFF_DUTY},
        }
        used = [look for look in names if self._shows(look)]
        return [Patch(**looks[look]) for look in used], [names[look] for look in used]

    def _shows(self, look: str) -> bool:
        if look == "off_duty":
            return bool(self._gaps(self.span[0] - 1, self.span[1] + 1))
        return any(getattr(bar, look) for bar in self.bars)

    def _boxes(self) -> list[tuple[Bar, Box]]:
        """Place the bars. Solid ones that overlap, in a broken plan, share their row."""
        placed = [(bar, self._box(bar)) for bar in self.bars if bar.faint]
        for group in _overlapping([bar for bar in self.bars if not bar.faint]):
            chosen = lanes([(bar.start, bar.end) for bar in group])
            for bar, lane in zip(group, chosen, strict=True):
                placed.append((bar, self._box(bar, lane, lanes_in_row=max(chosen) + 1)))
        return placed

    def _box(self, bar: Bar, lane: int = 0, lanes_in_row: int = 1) -> Box:
        height = _THICKNESS / lanes_in_row
        top = self.rows[bar.row] - _THICKNESS / 2 + lane * height
        return bar.start, top, bar.end - bar.start, height

    def _bars(self, axes: Any, placed: list[tuple[Bar, Box]]) -> None:
        def layer(has_look: Callable[[Bar], bool], filled: bool, **look: Any) -> None:
            boxes = [box for bar, box in placed if has_look(bar)]
            colours = [bar.colour if filled else "none" for bar, _ in placed if has_look(bar)]
            style.boxes(axes, boxes, colours, **look)

        thin = min(1.0, 400 / max(1, len(self.bars)))
        layer(lambda bar: bar.faint, True, alpha=0.3, linewidths=0)
        layer(lambda bar: bar.faint, False, edgecolors="white", linewidths=thin)
        layer(lambda bar: not bar.faint, True, edgecolors="white", linewidths=0.7 * thin)
        layer(
            lambda bar: bar.hatched and not bar.faint,
            False,
            hatch="///",
            edgecolors="#ffffff90",
            lw=0,
        )
        layer(
            lambda bar: bar.outlined and not bar.faint,
            False,
            edgecolors="black",
            linewidths=1.3 * thin,
        )

    def _links(self, axes: Any) -> None:
        from matplotlib.collections import LineCollection

        lines = [[(x, self.rows[row]) for row in rows] for x, rows in self.links]
        width = min(1.3, 200 / (len(lines) + 1))
        axes.add_collection(LineCollection(lines, colors="black", linewidths=width, zorder=0.9))

    def _labels(self, axes: Any, placed: list[tuple[Bar, Box]], points_a_minute: float) -> None:
        labelled = [(bar, box) for bar, box in placed if bar.label]
        if len(labelled) > _MOST_LABELS:
            return
        points_a_row = 72 * (self.height - 0.6) / len(self.rows)
        for bar, (x, y, width, height) in labelled:
            fitted = _fullest(bar, width * points_a_minute, height * points_a_row, self._labels_all)
            is_squeezed = height < _THICKNESS and height * points_a_row < 0.75 * _LINE
            if fitted and not is_squeezed:
                text, angle = fitted
                on = "white" if bar.faint else bar.colour
                style.label(axes, x + width / 2, y + height / 2, text, on, rotation=angle)

    def _off_duty(self, axes: Any, first: int, last: int) -> None:
        gaps = self._gaps(first, last)
        style.boxes(axes, gaps, [_OFF_DUTY] * len(gaps), linewidths=0, zorder=0.4)

    def _gaps(self, first: int, last: int) -> list[Box]:
        gaps: list[Box] = []
        for row, spells in self.hours.items():
            edges = [first, *(min(last, max(first, t)) for spell in spells for t in spell), last]
            pairs = zip(edges[::2], edges[1::2], strict=True)
            gaps += [(a, self.rows[row] - 0.5, b - a, 1.0) for a, b in pairs if a < b]
        return gaps


def _overlapping(bars: list[Bar]) -> list[list[Bar]]:
    """Group the bars of each row that overlap, directly or through others."""
    groups: list[list[Bar]] = []
    row, busy_until = None, 0
    for bar in sorted(bars):
        if bar.row != row or bar.start >= busy_until:
            groups.append([])
            row, busy_until = bar.row, bar.end
        groups[-1].append(bar)
        busy_until = max(busy_until, bar.end)
    return groups


def _fullest(bar: Bar, across: float, down: float, must_label: bool) -> tuple[str, int] | None:
    """The fullest text that fits so many points, and its angle."""
    letters, letters_on_end = int((across - 2) / _LETTER), int((down + 2) / _LETTER)
    whole = f"{bar.label} {bar.detail}".strip()
    if len(whole) <= letters:
        return whole, 0
    for text in (whole, bar.label) if must_label else ():
        if lines := _wrapped(text, letters, down):
            return lines, 0
        if lines := _wrapped(text, letters_on_end, across):
            return lines, 90
    if across >= 7.5 and len(whole) <= letters_on_end:
        return whole, 90
    if len(bar.label) <= letters:
        return bar.label, 0
    if across >= 7.5 and len(bar.label) <= letters_on_end:
        return bar.label, 90
    if not must_label:
        return None
    if letters >= letters_on_end:
        return shortened(bar.label, letters), 0
    return shortened(bar.label, max(4, letters_on_end)), 90


def _wrapped(text: str, letters: int, points: float) -> str:
    """In lines of so many letters, if every word is whole and the lines fit so many points."""
    lines = textwrap.wrap(text, max(1, letters), break_long_words=False, break_on_hyphens=False)
    fits = all(len(line) <= letters for line in lines) and len(lines) * _LINE <= points + 2
    return "\n".join(lines) if fits else ""


def label_in(axes: Any, bar: Bar, y: float, across: float, down: float) -> None:
    """Label a bar of so many points, in a picture that is no Gantt chart, as fully as fits."""
    text, angle = _fullest(bar, across, down, must_label=True) or ("", 0)
    style.label(axes, (bar.start + bar.end) / 2, y, text, bar.colour, rotation=angle)


def shortened(name: str, letters: int) -> str:
    """With its end, where things of one kind differ."""
    if len(name) <= letters:
        return name
    return f"{name[: max(0, letters - 3)]}…{name[-2:]}" if letters > 1 else ""


def lanes(spans: Sequence[tuple[int, int]]) -> list[int]:
    """A lane from 0 for each span, so that none overlap in one, in as few lanes as can be."""
    ends: list[int] = []
    chosen = [0] * len(spans)
    for number, (start, end) in sorted(enumerate(spans), key=lambda pair: pair[1]):
        chosen[number] = lane = next((n for n, last in enumerate(ends) if last <= start), len(ends))
        ends[lane : lane + 1] = [end]
    return chosen


def clock_axis(axes: Any, timeline: Timeline, first: int, last: int, most_ticks: int = 12) -> None:
    """Label an x axis in minutes with clock times, and with the date where it changes."""
    step = next((s for s in _TICK_MINUTES if (last - first) / s <= most_ticks), _TICK_MINUTES[-1])
    ticks = range(-(-first // step) * step, last + 1, step)
    labels = [format_time(tick % DAY) for tick in ticks]
    for n, tick in enumerate(ticks):
        if timeline.origin and (n == 0 or tick // DAY != ticks[n - 1] // DAY):
            labels[n] += f"\n{timeline.format(tick).split()[0]}"
        elif n and tick // DAY != ticks[n - 1] // DAY and last - first > DAY:
            labels[n] += f"\nday {tick // DAY + 1}"
    axes.set_xticks(ticks, labels, fontsize=9)
    axes.set_xlabel("Time of day")
    axes.grid(axis="x", color="0.88", linewidth=0.6)
    axes.set_axisbelow(True)
