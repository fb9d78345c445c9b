"""A unit's own rules and costs, for the CP model in `cp`. ``cp`` is the `UnitModel` being built."""

import math
from collections.abc import Iterator
from typing import Any

from edsched.core.solving.kernels import NONE, PLENTY
from edsched.pathways.engine.events import Events
from edsched.pathways.engine.resources import ALL_DAY


def add(cp: Any) -> None:
    staff_hours(cp)
    same_staff(cp)
    breaks(cp)
    visits(cp)


def _within_hours(cp: Any, resource: int, start: Any, end: Any, *conditions: Any) -> None:
    """If all the conditions hold, a span lies in one of a resource's spells."""
    spells = cp.data.resources[resource].spells
    if spells != ALL_DAY and resource in cp.limits:
        chosen = [cp.model.new_bool_var("") for _ in spells]
        cp.model.add_bool_or(chosen).only_enforce_if(conditions)
        for (opens, closes), is_in_it in zip(spells, chosen, strict=True):
            cp.model.add(start >= opens).only_enforce_if(is_in_it)
            cp.model.add(end <= closes).only_enforce_if(is_in_it)


def staff_hours(cp: Any) -> None:
    for number, choice in cp.role.items():
        job = cp.data.jobs[number]
        start = cp.time[job.event]
        for shift in choice:
            _within_hours(cp, shift, start, start + job.slots, cp.takes(choice, shift, job.event))


def same_staff(cp: Any) -> None:
    """The members of such a role are resources of their own."""
    for number, choice in cp.role.items():
        job = cp.data.jobs[number]
        for member in choice if job.same_as != NONE else ():
            did_the_first = cp.takes(cp.role[job.same_as], member, job.event)
            cp.model.add_bool_or([did_the_first]).only_enforce_if(
                cp.takes(choice, member, job.event)
            )


def breaks(cp: Any) -> None:
    for number, owed in enumerate(cp.data.breaks):
        if number in cp.breaks and owed.resource in cp.limits:
            start = cp.model.new_int_var(owed.earliest, max(owed.earliest, owed.latest), "")
            cp.model.add(start <= owed.latest)
            cp.break_start[number] = start
            interval = cp.model.new_fixed_size_interval_var(start, owed.slots, "")
            cp.uses[owed.resource].append(interval)
            cp.either[frozenset([owed.resource])].append(interval)


def sure_cleaning(data: Events, entry: int, ending: int, least: int) -> int:
    """The slots of cleaning after a stay, whichever its place. They are part of its interval."""
    places = data.events[entry].places
    if least == 0 or set(places) & set(data.events[ending].places):
        return 0
    return min((data.resources[place].cleaning for place in places), default=0)


def visits(cp: Any) -> None:
    """A visit is one or more stays in a row in one place. It keeps to the place's hours and longest
    length, and is followed by cleaning, unless it has no length."""
    model, data = cp.model, cp.data
    began: dict[tuple[int, int], tuple[Any, Any]] = {}  # by a stay's ending and place: if, and when
    for length, entry, ending in cp.lengths:
        start, end = cp.time[entry], cp.time[ending]
        cleaned = sure_cleaning(data, entry, ending, length.domain.min())
        for place in cp.place[entry]:
            pool, is_here = data.resources[place], cp.takes(cp.place[entry], place, entry)
            if pool.spells != ALL_DAY:
                _within_hours(cp, place, start, end, is_here, _is_above_0(cp, length, length))
            if place not in cp.limits or not (pool.cleaning or pool.longest < PLENTY):
                continue
            since = start
            if (entry, place) in began:
                was_here, first_came = began[entry, place]
                since = model.new_int_var(0, data.horizon, "")
                model.add(since == first_came).only_enforce_if(was_here)
                model.add(since == start).only_enforce_if(_negated(was_here))
            began[ending, place] = is_here, since
            if pool.longest < PLENTY:
                model.add(end - since <= pool.longest).only_enforce_if(is_here)
            if pool.cleaning > cleaned:
                stays_on = cp.takes(cp.place.get(ending, {}), place, entry)
                is_cleaned = _all_of(
                    cp, is_here, _negated(stays_on), _is_above_0(cp, end - since, length)
                )
                make = model.new_optional_fixed_size_interval_var
                cp.cleanings[place].append(
                    make(end + cleaned, pool.cleaning - cleaned, is_cleaned, "")
                )


def _negated(literal: Any) -> Any:
    return not literal if isinstance(literal, bool) else ~literal


def _is_above_0(cp: Any, slots: Any, at_least: Any) -> Any:
    """A literal that is true whenever ``slots`` is above 0, as it is if the other variable is."""
    if at_least.domain.min() > 0:
        return True
    literal = cp.model.new_bool_var("")
    cp.model.add(slots == 0).only_enforce_if(~literal)
    return literal


def _all_of(cp: Any, *literals: Any) -> Any:
    """A literal that is true whenever all of these are."""
    open_ones = [literal for literal in literals if literal is not True]
    if len(open_ones) <= 1:
        return open_ones[0] if open_ones else True
    literal = cp.model.new_bool_var("")
    cp.model.add_bool_or([literal]).only_enforce_if(open_ones)
    return literal


def otherwise_taken(cp: Any, resource: int) -> Iterator[tuple[Any, int]]:
    """The intervals in which a place is cleaned, or staff are off duty, each with its amount."""
    data = cp.data
    yield from ((interval, 1) for interval in cp.cleanings[resource])
    has_break = any(owed.resource == resource and owed.taken for owed in data.breaks)
    if resource >= data.places and not has_break:  # one that was taken may be off the grid
        for start, end in data.resources[resource].closures():
            if start < data.horizon:
                slots = min(end, data.horizon) - start
                interval = cp.model.new_fixed_size_interval_var(start, slots, "")
                yield interval, data.resources[resource].capacity


def costs(cp: Any) -> Iterator[Any]:
    """The terms that targets, places and extra staff add to the objective, in points."""
    model, data = cp.model, cp.data
    for since, event, minutes, points in data.targets:
        step = math.gcd(data.slot, minutes)  # in which lateness comes. Fewer values prove sooner.
        late = model.new_int_var(0, data.horizon * data.slot // step, "")
        model.add(late * step >= (cp.time[event] - cp.time[since]) * data.slot - minutes)
        yield points * step * late
    for length, entry, _ in cp.lengths:
        for place in cp.place[entry]:
            if points := int(data.surge_points[place]):
                is_here = cp.takes(cp.place[entry], place, entry)
                paid = model.new_int_var(0, length.domain.max(), "")
                model.add(paid >= length).only_enforce_if(is_here)
                model.add(paid >= length.domain.min() * is_here)
                yield points * paid
    for member, points in enumerate(data.call_in_points.tolist()):
        if points:
            is_called = model.new_bool_var("")
            for number, choice in cp.role.items():
                if member in choice:
                    model.add_implication(
                        cp.takes(choice, member, data.jobs[number].event), is_called
                    )
            yield points * is_called
