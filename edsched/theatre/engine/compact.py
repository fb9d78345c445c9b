"""Of equally good plans, the more compact: each case in turn moves as early as it can go."""

import time
from collections.abc import Callable, Collection

from edsched.theatre.engine.arrays import Arrays, Plan
from edsched.theatre.engine.first_plan import Diary


def compact(
    data: Arrays,
    plan: Plan,
    fixed: Collection[str],
    seconds: float,
    cost: Callable[[Plan], float] | None = None,
) -> Plan:
    """No case starts later or changes its room, and those ``fixed`` stay.

    With a ``cost``, each goes where that is least, and so a gap that is worth having stays.
    """
    deadline = time.perf_counter() + seconds
    diary = Diary(data)
    for name, placed in plan.items():
        diary.hold(name, placed)
    before = None
    while diary.plan != before:
        before = dict(diary.plan)
        for name in sorted(before, key=lambda name: before[name].start):
            if time.perf_counter() > deadline:
                return diary.plan
            if name not in fixed and before[name].start > data.cases[name].starts[0]:
                _move_up(diary, name, cost)
    return diary.plan


def _move_up(diary: Diary, name: str, cost: Callable[[Plan], float] | None) -> None:
    present = diary.release(name)
    sooner = diary.places(name, present.room, range(present.start), present.crew)
    if cost is None:
        diary.hold(name, next(sooner, present))
        return
    places = [*sooner, present]
    if len(places) > 1:
        places.sort(key=lambda placed: cost({**diary.plan, name: placed}))
    diary.hold(name, places[0])
