"""The compiled search for least risk: booking a list, playing it, and a step of annealing.

A list says each case's room, place in the order and slack, and each room's usual team. `book` turns
it into a plan that keeps every rule, and `play` plays that in all scenarios at once. As in the
two-stage model, waits for a bed are left out. Each case keeps to the devices that it was booked.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.kernels import NONE, PLENTY, Floats, Ints, inner, kernel, random_below

Random = np.random.Generator
Ticks = NDArray[np.int32]
TICKS = 8  # in a minute
# A case's columns. Seats has two.
SLOTS, TURNOVER, RECOVERY, RANK, SKILLS, PATIENT, STAY, SEATS = range(8)
ITEM, FROM, UNTIL = range(3)  # a device's
# A booking's. It waits for the case before it in the room, for its patient's, and then for others.
BOOKED, IN_ROOM, BEFORE, PATIENTS_LAST, OTHERS = range(5)
MISFIT = 2_000.0  # minutes of the dearer kind, for a case that cannot be booked


class Theatre(NamedTuple):
    """In slots. Rows of names are padded with NONE."""

    cases: Ints
    next_start: NDArray[np.int16]  # by case, room and slot: the first allowed from then, or NONE
    rooms: Ints  # by case, and repeated to fill the row
    surgeons: Ints
    needs: Ints  # by case: an item for each device
    may_join: NDArray[np.bool_]  # by case and person
    role: Ints  # by person: 0, 1, or NONE for a surgeon
    skills: Ints  # by person, as bits
    liked: NDArray[np.bool_]
    until: Ints  # by person and slot: when their hours end, or 0 if they are away
    devices: Ints
    beds: int
    has_relief: bool
    ranks_by_room: bool


class Sample(NamedTuple):
    """In ticks since the first room opens. The greater of the two weights is 1."""

    lengths: Ticks  # by case and scenario
    turnover: Ints
    recovery: Ints
    session: Ints  # by room and slot
    closes: Ints  # by session
    slot: int
    overtime_weight: float
    delay_weight: float


class List(NamedTuple):
    key: Floats  # by case: its place in the order, like a time
    order: Ints
    room: Ints
    slack: Ints
    teams: Ints  # by role and room: its usual people
    bookings: Ints  # and these two follow from the rest
    crews: Ints


class Free(NamedTuple):
    """While booking, by room, person, patient and device: when it is free, and its last case."""

    rooms: Ints  # with a third row for the lowest priority so far
    people: Ints
    patients: Ints
    devices: Ints
    in_beds: Ints  # by slot
    ranks: Ints  # by priority: the latest start, and the earliest
    leaves: Ints  # by place in the crew that is being chosen
    taken: Ints  # likewise, its devices


class Played(NamedTuple):
    """Each case has two sides, of which one is the present list's and the other is for trials."""

    ends: Ticks  # by side, case and scenario
    sums: Ints  # by side and case: its delay, and its overtime if it is its session's last
    side: Ints
    is_changed: NDArray[np.bool_]
    last: Ints  # by session


@inner
def fit(
    theatre: Theatre, free: Free, crew: Ints, case: int, person: int, at: int, end: int
) -> bool:
    """Whether a person can join a crew at a time."""
    if person == NONE or not theatre.may_join[case, person] or free.people[0, person] > at:
        return False
    if theatre.until[person, at] < (at + 1 if theatre.has_relief else end):
        return False
    gets_on = True
    for other in crew:
        gets_on &= other == NONE or theatre.liked[person, other]
    return gets_on


@inner
def choose(
    theatre: Theatre, plan: List, free: Free, case: int, role: int, wanted: int, at: int, end: int
) -> int:
    """Whoever has the most of the ``wanted`` skills. Of those, one of the room's usual team, or
    else who was there last, or else who has been free the longest."""
    crew, room, best, most = plan.crews[case], plan.room[case], NONE, -PLENTY
    for person in plan.teams[role, room]:
        if fit(theatre, free, crew, case, person, at, end) and not wanted & ~theatre.skills[person]:
            return person
    for person in range(len(theatre.role)):
        if theatre.role[person] == role and fit(theatre, free, crew, case, person, at, end):
            last, has, merit = free.people[1, person], wanted & theatre.skills[person], 0
            while has:
                has, merit = has & (has - 1), merit + 100_000
            merit += 10_000 * (last != NONE and plan.room[last] == room) - free.people[0, person]
            if merit > most:
                best, most = person, merit
    return best


@inner
def find_crew(theatre: Theatre, plan: List, free: Free, case: int, start: int, end: int) -> bool:
    """Fill each seat. Then whoever goes home first hands over to someone with their skills."""
    crew, count, wanted = plan.crews[case], 0, theatre.cases[case, SKILLS]
    for place in range(len(crew)):
        crew[place] = NONE
    usual = theatre.cases[case, SEATS] + theatre.cases[case, SEATS + 1]
    while True:
        role, at, skills = int(count >= theatre.cases[case, SEATS]), start, wanted
        if count >= usual:
            first = 0
            for place in range(count):
                first = place if free.leaves[place] < free.leaves[first] else first
            if wanted or not count or free.leaves[first] >= end:
                return not wanted
            role, at = theatre.role[crew[first]], free.leaves[first]
            skills, free.leaves[first] = (
                theatre.cases[case, SKILLS] & theatre.skills[crew[first]],
                PLENTY,
            )
        person = choose(theatre, plan, free, case, role, skills * role, at, end)
        if (
            person == NONE
            or count == len(crew)
            or (count >= usual and skills & ~theatre.skills[person])
        ):
            return False
        crew[count], free.leaves[count] = person, theatre.until[person, at]
        count, wanted = count + 1, wanted & ~theatre.skills[person]


@inner
def find_devices(theatre: Theatre, free: Free, case: int, start: int, end: int) -> bool:
    """Of each item, those that have been free the longest."""
    for place in range(theatre.needs.shape[1]):
        item, best = theatre.needs[case, place], NONE
        for number in range(len(theatre.devices) if item != NONE else 0):
            device, since = theatre.devices[number], free.devices[0, number]
            fits = (
                device[ITEM] == item and max(since, device[FROM]) <= start and end <= device[UNTIL]
            )
            for earlier in range(place):
                fits &= free.taken[earlier] != number
            if fits and (best == NONE or since < free.devices[0, best]):
                best = number
        if item != NONE and best == NONE:
            return False
        free.taken[place] = best
    return True


@inner
def first_start(theatre: Theatre, plan: List, free: Free, case: int) -> int:
    """With as much of its slack as fits, or NONE."""
    room, own, last = plan.room[case], theatre.cases[case], theatre.next_start.shape[2] - 1
    ready, latest = free.rooms[0, room], last
    for surgeon in theatre.surgeons[case]:
        ready = ready if surgeon == NONE else max(ready, free.people[0, surgeon])
    if own[PATIENT] != NONE:
        ready = max(ready, free.patients[0, own[PATIENT]])
    if own[RANK] != NONE and theatre.ranks_by_room and own[RANK] < free.rooms[2, room]:
        return NONE
    for rank in range(3 if own[RANK] != NONE and not theatre.ranks_by_room else 0):
        ready = max(ready, free.ranks[0, rank]) if rank < own[RANK] else ready
        latest = min(latest, free.ranks[1, rank]) if rank > own[RANK] else latest
    allowed, slack = theatre.next_start[case, room], plan.slack[case]
    while slack and not 0 <= allowed[min(ready + slack, last)] <= latest:
        slack -= 1
    start = int(allowed[min(ready + slack, last)])
    while 0 <= start <= latest:
        end, has_a_bed = start + own[SLOTS], True
        for slot in range(end, end + own[RECOVERY]):
            has_a_bed &= free.in_beds[slot] < theatre.beds
        if has_a_bed and find_devices(theatre, free, case, start, end):  # noqa: SIM102
            if find_crew(theatre, plan, free, case, start, end):
                return start
        start = int(allowed[start + 1])
    return NONE


@inner
def hold(table: Ints, holder: int, until: int, case: int, booking: Ints, place: int) -> None:
    booking[place] = NONE if holder == NONE else table[1, holder]
    if holder != NONE:
        table[0, holder], table[1, holder] = until, case


@inner
def clear(table: Ints) -> None:
    for column in range(table.shape[1]):
        for row in range(len(table)):
            table[row, column] = NONE if row == 1 else 0


@inner
def book(theatre: Theatre, plan: List, free: Free, most_misfits: int) -> int:
    """Book each case in order, as early as it can go. Counts those that cannot, to one too many."""
    order, misfits = plan.order, 0
    for place in range(1, len(order)):  # an insertion sort, since little has changed
        case = order[place]
        while place and plan.key[order[place - 1]] > plan.key[case]:
            order[place], place = order[place - 1], place - 1
        order[place] = case
    for table in (free.rooms, free.people, free.patients, free.devices):
        clear(table)
    for slot in range(len(free.in_beds)):
        free.in_beds[slot] = 0
    for rank in range(3):
        free.ranks[0, rank], free.ranks[1, rank] = 0, PLENTY
    for case in order:
        booking, own, room = plan.bookings[case], theatre.cases[case], plan.room[case]
        start = first_start(theatre, plan, free, case)
        booking[BOOKED], booking[IN_ROOM], end, place = start, room, start + own[SLOTS], OTHERS
        if start == NONE:
            misfits += 1
            if misfits > most_misfits:
                break
            continue
        hold(free.rooms, room, end + own[TURNOVER], case, booking, BEFORE)
        hold(free.patients, own[PATIENT], start + own[STAY], case, booking, PATIENTS_LAST)
        for people in (theatre.surgeons[case], plan.crews[case]):
            for person in people:
                hold(free.people, person, end, case, booking, place)
                place += 1
        for number in range(theatre.needs.shape[1]):
            hold(free.devices, free.taken[number], end, case, booking, place + number)
        for slot in range(end, end + own[RECOVERY]):
            free.in_beds[slot] += 1
        if own[RANK] != NONE:
            free.rooms[2, room] = own[RANK]
            free.ranks[0, own[RANK]] = max(start, free.ranks[0, own[RANK]])
            free.ranks[1, own[RANK]] = min(start, free.ranks[1, own[RANK]])
    return misfits


@inner
def play_case(sample: Sample, played: Played, booking: Ints, case: int) -> None:
    """Onto its other side. The loops compile to vector instructions."""
    row, booked = played.ends[1 - played.side[case], case], np.int32(booking[BOOKED] * sample.slot)
    for scenario in range(len(row)):
        row[scenario] = booked
    for place in range(BEFORE, len(booking)):
        other, is_new = booking[place], booking[place] != NONE
        for earlier in range(BEFORE, place if place >= OTHERS else 0):
            is_new &= booking[earlier] != other
        if is_new:
            ends = played.ends[played.side[other] ^ played.is_changed[other], other]
            gap = np.int32(0)
            if place == BEFORE:
                gap = np.int32(sample.turnover[other])
            elif place == PATIENTS_LAST:
                gap = np.int32(sample.recovery[other])
            for scenario in range(len(row)):
                row[scenario] = max(row[scenario], np.int32(ends[scenario] + gap))
    session = sample.session[booking[IN_ROOM], booking[BOOKED]]
    lengths, closes = sample.lengths[case], np.int32(sample.closes[session])
    delay = late = np.int32(0)
    for scenario in range(len(row)):
        delay = np.int32(delay + np.int32(row[scenario] - booked))
        row[scenario] = np.int32(row[scenario] + lengths[scenario])
        late = np.int32(late + np.int32(max(row[scenario], closes) - closes))
    played.sums[1 - played.side[case], case, 0] = delay
    played.sums[1 - played.side[case], case, 1] = late


@inner
def play(sample: Sample, plan: List, present: Ints, played: Played) -> float:
    """The risk. Only the cases that differ from the ``present`` bookings, or wait for one that
    does, are played again."""
    delay = overtime = misfits = 0
    for session in range(len(played.last)):
        played.last[session] = NONE
    for case in plan.order:
        booking, is_changed = plan.bookings[case], False
        for place in range(len(booking) if booking[BOOKED] != NONE else 0):
            is_changed |= booking[place] != present[case, place]
            is_changed |= (
                place >= BEFORE and booking[place] != NONE and played.is_changed[booking[place]]
            )
        played.is_changed[case] = is_changed
        if is_changed:
            play_case(sample, played, booking, case)
        if booking[BOOKED] == NONE:
            misfits += 1
        else:
            delay += played.sums[played.side[case] ^ is_changed, case, 0]
            played.last[sample.session[booking[IN_ROOM], booking[BOOKED]]] = case
    for case in played.last:
        if case != NONE:
            overtime += played.sums[played.side[case] ^ played.is_changed[case], case, 1]
    ticks = sample.overtime_weight * overtime + sample.delay_weight * delay
    return MISFIT * misfits + ticks / TICKS / sample.lengths.shape[1]


@inner
def copy(source: List, target: List, with_bookings: bool) -> None:
    for case in range(len(source.key)):
        target.key[case], target.order[case] = source.key[case], source.order[case]
        target.room[case], target.slack[case] = source.room[case], source.slack[case]
        for place in range(source.bookings.shape[1] * with_bookings):
            target.bookings[case, place] = source.bookings[case, place]
        for place in range(source.crews.shape[1] * with_bookings):
            target.crews[case, place] = source.crews[case, place]
    for role in range(2):
        for room in range(source.teams.shape[1]):
            for place in range(source.teams.shape[2]):
                target.teams[role, room, place] = source.teams[role, room, place]


@inner
def exchange(theatre: Theatre, plan: List, one: int, other: int, kind: int) -> None:
    """Two cases change places: alone, or each with its surgeon's others in its room, or each with
    all that follows it there."""
    rooms, keys = (plan.room[one], plan.room[other]), (plan.key[one], plan.key[other])
    plan.slack[one], plan.slack[other] = plan.slack[other], plan.slack[one]
    for case in range(len(plan.key)):
        for side in range(2):
            leader = other if side else one
            is_fellow = (
                kind == 1 and theatre.surgeons[case, 0] == theatre.surgeons[leader, 0] != NONE
            )
            is_later = kind == 2 and plan.key[case] >= keys[side] and rooms[0] != rooms[1]
            if case == leader or (plan.room[case] == rooms[side] and (is_fellow or is_later)):
                spread = (plan.key[case] - keys[side]) * (1 if is_later else 0.001)
                plan.room[case], plan.key[case] = rooms[1 - side], keys[1 - side] + spread
                break


@inner
def random_move(theatre: Theatre, plan: List, random: Random) -> None:
    cases, kind = len(plan.key), random.random()
    one, other = random_below(random, cases), random_below(random, cases)
    for _ in range(20 if plan.key[plan.order[-1]] == PLENTY and random.random() < 0.5 else 0):
        one = (
            one
            if plan.key[one] == PLENTY
            else plan.order[cases - 1 - random_below(random, min(cases, 9))]
        )
    room = theatre.rooms[one, random_below(random, theatre.rooms.shape[1])]
    room = plan.room[one] if random.random() < 0.25 else room
    for step in range(cases):  # the other is in that room, if any is
        if plan.room[(other + step) % cases] == room and (other + step) % cases != one:
            other = (other + step) % cases
            break
    if kind < 0.3:
        by = 1 + int(random.random() ** 3 * theatre.cases[one, SLOTS] / 3)
        by = by if random.random() < 0.5 else -min(by, plan.slack[one])
        plan.slack[one] += by
        plan.slack[other] = max(0, plan.slack[other] - by * (kind < 0.1 and room == plan.room[one]))
    elif kind < 0.5:  # just before or after the other, or at any time
        plan.room[one], plan.key[one] = (
            room,
            min(plan.key[other], PLENTY - 1) + random.random() - 0.5,
        )
        plan.key[one] = random.random() * theatre.until.shape[1] if kind < 0.35 else plan.key[one]
        plan.slack[one] = plan.slack[other] if kind > 0.45 else plan.slack[one]
    elif kind < 0.97:
        exchange(theatre, plan, one, other, random_below(random, 3))
    else:  # two people change rooms
        teams, width = plan.teams[random_below(random, 2)], plan.teams.shape[2]
        here, there = teams[plan.room[one]], teams[random_below(random, len(teams))]
        mine, theirs = random_below(random, width), random_below(random, width)
        here[mine], there[theirs] = there[theirs], here[mine]


@kernel
def anneal(
    theatre: Theatre,
    sample: Sample,
    lists: tuple[List, List, List],
    free: Free,
    played: Played,
    heat: float,
    moves: int,
    least: float,
    random: Random,
) -> float:
    """Try moves on the first list. The second is for trials, and the third keeps any with less risk
    than ``least``, whose risk is returned. With −1 moves, the second's bookings are only played."""
    now, trial, best = lists
    value = math.inf
    for case in range(len(now.key)):
        now.bookings[case, BOOKED] = NONE  # so that all are played
    for move in range(max(moves, 0) + 1):
        if moves >= 0:
            copy(now, trial, False)
            if move:
                random_move(theatre, trial, random)
            allowed = int(min(value, PLENTY) / MISFIT)
            if book(theatre, trial, free, allowed) > allowed:
                continue
        new = play(sample, trial, now.bookings, played)
        if new <= value - heat * math.log(1 - random.random()):
            for case in range(len(now.key)):
                played.side[case] ^= played.is_changed[case]
                booked = trial.bookings[case, BOOKED]
                trial.key[case] = PLENTY if booked == NONE else booked
            value = new
            copy(trial, now, True)
            if new < least:
                least = new
                copy(now, best, True)
    return least
