"""The checkers' part for the shared rules. No method uses this file."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from edsched.core.care.breaks import Break, TakenBreak, nearest
from edsched.core.care.targets import Target, target_of
from edsched.core.clock import format_length
from edsched.core.reading.timeline import Spell, Timeline
from edsched.core.result import Violation


class FirstWait(NamedTuple):
    """The minutes from a patient's arrival to the task that a target is about."""

    task: str
    triage: int
    minutes: int


def missed_targets(targets: Sequence[Target], waits: Sequence[FirstWait]) -> Iterator[Violation]:
    for wait in waits:
        target = target_of(targets, wait.triage)
        if target and target.cost is None and wait.minutes > target.minutes:
            after = f"{wait.task} starts {format_length(wait.minutes)} after arrival"
            yield Violation("target", f"{after}, and {target.in_words()} must hold.")


def cost_of_targets(targets: Sequence[Target], waits: Sequence[FirstWait]) -> Fraction:
    cost = Fraction(0)
    for wait in waits:
        target = target_of(targets, wait.triage)
        if target and target.cost:
            cost += target.cost * max(0, wait.minutes - target.minutes)
    return cost


def share_within_target(targets: Sequence[Target], waits: Sequence[FirstWait]) -> dict[str, float]:
    """As a measure, if any patient has a target."""
    minutes = {target.triage: target.minutes for target in targets}
    in_time = [wait.minutes <= minutes[wait.triage] for wait in waits if wait.triage in minutes]
    return {"within_target_percent": 100 * sum(in_time) / len(in_time)} if in_time else {}


def wait_too_long(task: str, waited: int, longest: int | None) -> Iterator[Violation]:
    if longest is not None and waited > longest:
        problem = f"{task} follows a wait of {format_length(waited)}"
        yield Violation("longest wait", f"{problem}, and max_wait_minutes is {longest}.")


def is_within(spells: Sequence[Spell], start: int, end: int) -> bool:
    return any(spell.start <= start and end <= spell.end for spell in spells)


def span(taken: TakenBreak, timeline: Timeline) -> str:
    return f"a break ({timeline.format(taken.start)} to {timeline.format(taken.end)})"


def misplaced_breaks(
    owed: Mapping[str, Sequence[Break]], taken: Sequence[TakenBreak], timeline: Timeline
) -> Iterator[Violation]:
    """What is wrong with these breaks, whether or not they are all of the day's."""
    times: Counter[tuple[str, Break]] = Counter()
    for row in taken:
        has = f"{row.person} has {span(row, timeline)}"
        if not owed.get(row.person):
            yield Violation("break", f"{has}, and no break_minutes.")
            continue
        meant = nearest(owed[row.person], row)
        times[row.person, meant] += 1
        if row.end - row.start != meant.minutes or not is_within(
            [meant.window], row.start, row.end
        ):
            yield Violation("break", f"{has}, and needs {meant.in_words(timeline)}.")
        elif times[row.person, meant] > 1:
            yield Violation("break", f"{has}, which is the second of that shift.")


def missing_breaks(
    owed: Mapping[str, Sequence[Break]], taken: Sequence[TakenBreak], timeline: Timeline
) -> Iterator[Violation]:
    had = {(row.person, nearest(owed[row.person], row)) for row in taken if owed.get(row.person)}
    for person, breaks in owed.items():
        for one in breaks:
            if (person, one) not in had:
                yield Violation("break", f"{person} needs {one.in_words(timeline)}, and has none.")
