"""Decoding a solution into bookings, by a serial schedule generation scheme (Kolisch 1996).

The cases are taken in the order of their keys, and each goes in its own room:

1. Find when its room, surgeons and patient are done with the cases before it, and add its slack.
2. From then on, take the first allowed start that has a bed, the devices and a crew.
3. Note which cases it would have to wait for if they overran.

So every rule is kept, but a case may stay unbooked. Unlike `PartialSchedule`, this is compiled, and
it never fills an earlier gap, since the search leaves gaps on purpose.
"""

from edsched.core.solving.kernels import NONE, PLENTY, Ints, inner
from edsched.theatre.engine.risk.state import (
    ANAESTHETISTS,
    AS_ANAESTHETIST,
    AS_NURSE,
    BEFORE,
    BOOKED,
    FREE_FROM,
    FROM,
    IN_ROOM,
    ITEM,
    LAST_CASE,
    LAST_RANK,
    NURSES,
    OTHERS,
    PATIENT,
    PATIENTS_LAST,
    RANK,
    RECOVERY,
    SKILLS,
    SLOTS,
    STAY,
    TURNOVER,
    UNTIL,
    Free,
    Solution,
    Theatre,
)


@inner
def decode(theatre: Theatre, solution: Solution, free: Free, most_unbooked: int) -> int:
    """Book each case in order, and count those that find no place. Stop at one too many."""
    sort_by_key(solution)
    clear(free)
    unbooked = 0
    for case in solution.order:
        start = first_start(theatre, solution, free, case)
        solution.bookings[case, BOOKED] = start
        solution.bookings[case, IN_ROOM] = solution.room[case]
        if start != NONE:
            take_resources(theatre, solution, free, case, start)
        else:
            unbooked += 1
            if unbooked > most_unbooked:
                break
    return unbooked


@inner
def sort_by_key(solution: Solution) -> None:
    """Use an insertion sort, since a move changes little of the order."""
    order = solution.order
    for place in range(1, len(order)):
        case = order[place]
        while place > 0 and solution.key[order[place - 1]] > solution.key[case]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = case


@inner
def clear(free: Free) -> None:
    """Make everything free from the start of the day."""
    for table in (free.rooms, free.people, free.patients, free.devices):
        for column in range(table.shape[1]):
            table[FREE_FROM, column] = 0
            table[LAST_CASE, column] = NONE
            table[LAST_RANK, column] = 0
    for slot in range(len(free.in_beds)):
        free.in_beds[slot] = 0
    for rank in range(len(free.latest_start)):
        free.latest_start[rank] = 0
        free.earliest_start[rank] = PLENTY


@inner
def first_start(theatre: Theatre, solution: Solution, free: Free, case: int) -> int:
    """Find a case's start, with as much of its slack as fits, or NONE."""
    own = theatre.cases[case]
    last_slot = theatre.next_start.shape[2] - 1
    ready, latest = time_window(theatre, free, case, solution.room[case])
    allowed = theatre.next_start[case, solution.room[case]]
    slack = solution.slack[case]
    while slack > 0 and not 0 <= allowed[min(ready + slack, last_slot)] <= latest:
        slack -= 1
    start = int(allowed[min(ready + slack, last_slot)])
    while 0 <= start <= latest:
        end = start + own[SLOTS]
        if (
            has_a_bed(theatre, free, end, end + own[RECOVERY])
            and find_devices(theatre, free, case, start, end)
            and find_crew(theatre, solution, free, case, start, end)
        ):
            return start
        start = int(allowed[start + 1])
    return NONE


@inner
def time_window(theatre: Theatre, free: Free, case: int, room: int) -> tuple[int, int]:
    """Find the first start and the last that a case's room, surgeons, patient and rank leave."""
    rank = theatre.cases[case, RANK]
    patient = theatre.cases[case, PATIENT]
    ready = free.rooms[FREE_FROM, room]
    latest = theatre.next_start.shape[2] - 1
    for surgeon in theatre.surgeons[case]:
        if surgeon != NONE:
            ready = max(ready, free.people[FREE_FROM, surgeon])
    if patient != NONE:
        ready = max(ready, free.patients[FREE_FROM, patient])
    if rank != NONE and theatre.ranks_by_room:
        if rank < free.rooms[LAST_RANK, room]:
            latest = NONE
    elif rank != NONE:
        for higher in range(rank):
            ready = max(ready, free.latest_start[higher])
        for lower in range(rank + 1, len(free.earliest_start)):
            latest = min(latest, free.earliest_start[lower])
    return ready, latest


@inner
def has_a_bed(theatre: Theatre, free: Free, start: int, end: int) -> bool:
    most = NONE
    for slot in range(start, end):
        most = max(most, free.in_beds[slot])
    return most < theatre.beds


@inner
def find_devices(theatre: Theatre, free: Free, case: int, start: int, end: int) -> bool:
    """Put in ``free.taken`` those of each item that have been free the longest, if there are."""
    for place in range(theatre.needs.shape[1]):
        item = theatre.needs[case, place]
        best = NONE
        if item != NONE:
            for number in range(len(theatre.devices)):
                device = theatre.devices[number]
                since = free.devices[FREE_FROM, number]
                is_there = max(since, device[FROM]) <= start and end <= device[UNTIL]
                fits = device[ITEM] == item and is_there
                for earlier in range(place):
                    fits &= free.taken[earlier] != number
                if fits and (best == NONE or since < free.devices[FREE_FROM, best]):
                    best = number
            if best == NONE:
                return False
        free.taken[place] = best
    return True


@inner
def find_crew(
    theatre: Theatre, solution: Solution, free: Free, case: int, start: int, end: int
) -> bool:
    """Choose a case's anaesthetists and nurses one by one, and then any who relieve them."""
    own = theatre.cases[case]
    crew = solution.crews[case]
    for place in range(len(crew)):
        crew[place] = NONE
    size = own[ANAESTHETISTS] + own[NURSES]
    missing = own[SKILLS]
    for place in range(size):
        role = AS_ANAESTHETIST if place < own[ANAESTHETISTS] else AS_NURSE
        wanted = missing if role == AS_NURSE else 0
        person = choose_person(theatre, solution, free, case, role, wanted, start, end)
        if person == NONE:
            return False
        crew[place] = person
        free.leaves[place] = theatre.until[person, start]
        missing &= ~theatre.skills[person]
    if missing:
        return False
    return size == 0 or find_reliefs(theatre, solution, free, case, size, end)


@inner
def find_reliefs(
    theatre: Theatre, solution: Solution, free: Free, case: int, size: int, end: int
) -> bool:
    """Whoever goes home first hands over to someone with their skills, until all stay on."""
    crew = solution.crews[case]
    while True:
        first = 0
        for place in range(size):
            if free.leaves[place] < free.leaves[first]:
                first = place
        at = free.leaves[first]
        if at >= end:
            return True
        role = theatre.role[crew[first]]
        wanted = theatre.cases[case, SKILLS] & theatre.skills[crew[first]]
        person = choose_person(theatre, solution, free, case, role, wanted, at, end)
        if person == NONE or size == len(crew) or wanted & ~theatre.skills[person]:
            return False
        free.leaves[first] = PLENTY  # they have been relieved
        crew[size] = person
        free.leaves[size] = theatre.until[person, at]
        size += 1


@inner
def choose_person(
    theatre: Theatre,
    solution: Solution,
    free: Free,
    case: int,
    role: int,
    wanted: int,
    at: int,
    end: int,
) -> int:
    """Take one of the room's usual team who has all the ``wanted`` skills. Otherwise take whoever
    has the most of them, then who was last in the room, and then who has been free the longest."""
    crew = solution.crews[case]
    room = solution.room[case]
    for person in solution.teams[role, room]:
        is_able = person != NONE and not wanted & ~theatre.skills[person]
        if is_able and can_join(theatre, free, crew, case, person, at, end):
            return person
    best = NONE
    best_merit = (-1, False, 0)
    for person in range(len(theatre.role)):
        if theatre.role[person] == role and can_join(theatre, free, crew, case, person, at, end):
            last = free.people[LAST_CASE, person]
            was_here = last != NONE and solution.room[last] == room
            skills = count_bits(wanted & theatre.skills[person])
            merit = (skills, was_here, -free.people[FREE_FROM, person])
            if merit > best_merit:
                best = person
                best_merit = merit
    return best


@inner
def count_bits(bits: int) -> int:
    count = 0
    while bits:
        bits &= bits - 1
        count += 1
    return count


@inner
def can_join(
    theatre: Theatre, free: Free, crew: Ints, case: int, person: int, at: int, end: int
) -> bool:
    """Say whether a person is free at a time, stays long enough, and gets on with the crew."""
    if not theatre.may_join[case, person] or free.people[FREE_FROM, person] > at:
        return False
    if theatre.until[person, at] < (at + 1 if theatre.has_relief else end):
        return False
    gets_on = True
    for other in crew:
        gets_on &= other == NONE or theatre.liked[person, other]
    return gets_on


@inner
def take_resources(theatre: Theatre, solution: Solution, free: Free, case: int, start: int) -> None:
    """Give a case all that was found for it, and note in its booking who had each thing before."""
    own = theatre.cases[case]
    booking = solution.bookings[case]
    room = solution.room[case]
    end = start + own[SLOTS]
    booking[BEFORE] = take(free.rooms, room, case, end + own[TURNOVER])
    booking[PATIENTS_LAST] = take(free.patients, own[PATIENT], case, start + own[STAY])
    place = OTHERS
    for people in (theatre.surgeons[case], solution.crews[case]):
        for person in people:
            booking[place] = take(free.people, person, case, end)
            place += 1
    for device in free.taken:
        booking[place] = take(free.devices, device, case, end)
        place += 1
    for slot in range(end, end + own[RECOVERY]):
        free.in_beds[slot] += 1
    rank = own[RANK]
    if rank != NONE:
        free.rooms[LAST_RANK, room] = rank
        free.latest_start[rank] = max(start, free.latest_start[rank])
        free.earliest_start[rank] = min(start, free.earliest_start[rank])


@inner
def take(table: Ints, resource: int, case: int, until: int) -> int:
    """Give a resource to a case until a time. Return the case that had it before, or NONE."""
    if resource == NONE:
        return NONE
    before = table[LAST_CASE, resource]
    table[FREE_FROM, resource] = until
    table[LAST_CASE, resource] = case
    return before
