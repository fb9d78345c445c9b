"""Of equally good plans, the more compact: each case in turn moves as early as it can go."""

import time
from collections.abc import Callable, Collection

from edsched.theatre.engine.arrays import Arrays, Plan
from edsched.theatre.engine.first_plan import Diary

_RISK_OF_A_MINUTE = 0.002  # that may be added, for a case to start one minute sooner


def compact(
    data: Arrays,
    plan: Plan,
    fixed: Collection[str],
    seconds: float,
    risk: Callable[[Plan], float] | None = None,
) -> Plan:
    """No case starts later or changes its room, and those ``fixed`` stay.

    With ``risk``, a gap that guards against an overrun stays too.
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
                _move_up(diary, name, risk)
    return diary.plan


def _move_up(diary: Diary, name: str, risk: Callable[[Plan], float] | None) -> None:
    present = diary.release(name)
    sooner = diary.places(name, present.room, range(present.start), present.crew)
    if risk is None:
        diary.hold(name, next(sooner, present))
        return
    places = [*sooner, present]
    price = _RISK_OF_A_MINUTE * diary.data.slot
    if len(places) > 1:
        places.sort(key=lambda placed: risk({**diary.plan, name: placed}) + price * placed.start)
    diary.hold(name, places[0])
