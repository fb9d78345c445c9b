"""The arrays that the compiled search for least risk works on, and its tuning numbers.

Cases, rooms, people and devices are numbered from 0. Rows of such numbers are padded with NONE.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.kernels import Floats, Ints

# Tuning. These are constants, since Numba compiles them into the kernel.

# A round cools from HOT to COOL on a small sample, which is quick, and then to COLD on a large one,
# which tells close plans apart. Temperatures are shares of a case's mean minutes.
HOT, COOL, COLD = 0.04, 0.004, 0.0004
SMALL_SAMPLE, LARGE_SAMPLE = 192, 2_048  # scenarios
SHARE_ON_SMALL = 0.7  # of a round
SLOWER_ON_LARGE = 4  # about how many times longer a move takes there
DELAYS_A_MINUTE = 2  # about how many cases wait for a minute's overrun
MOVES_FOR_A_PAIR = 1_000  # of cases, in a round
# The search must look at the clock often, so one call of the kernel is kept short.
LEAST_STEPS = 60  # in a round
MOST_SECONDS_A_STEP = 0.1
MOST_BOOKINGS_A_STEP = 200_000  # moves times cases, where the limit is on iterations
BOOKINGS_A_SECOND = 1e6  # a first guess, until the pace is measured
WORKLOAD_NOISE = 0.2  # by which the cases' lengths vary in a first solution, so that rounds differ

# The share of each move. The rest, 3%, swap two people between rooms.
SLACK_SHARE, RELOCATE_SHARE, EXCHANGE_SHARE = 0.3, 0.2, 0.47
SLACK_FROM_OTHER = 1 / 3  # of changes of slack: another case in the room makes up for it
MOST_SLACK_STEP = 1 / 3  # of the case's length. Most steps are far smaller.
TO_ANY_TIME = 0.25  # of relocations: the case goes anywhere in the order
WITH_OTHERS_SLACK = 0.25  # of relocations: the case takes the slack of its new neighbour
SAME_ROOM = 0.25  # of all moves, since order matters as much as rooms do
# While some cases are unbooked, half the moves look for one of them at the end of the order.
UNBOOKED_FIRST, UNBOOKED_TRIES, UNBOOKED_TAIL = 0.5, 20, 9
UNBOOKED_PENALTY = 2_000.0  # for each such case: more than any one case adds to the risk
MOST_RELAYS = 4  # teams that may follow each other in one case

TICKS = 8  # in a minute. Lengths are whole ticks, so that the replay needs only 32-bit integers.

# The columns of `Theatre.cases`, of `Theatre.devices`, and of `Solution.bookings`. From BEFORE on,
# a booking lists the cases that it waits for: in its room, of its patient, and then the others.
SLOTS, TURNOVER, RECOVERY, RANK, SKILLS, PATIENT, STAY, ANAESTHETISTS, NURSES = range(9)
ITEM, FROM, UNTIL = range(3)
BOOKED, IN_ROOM, BEFORE, PATIENTS_LAST, OTHERS = range(5)
# The values of `Theatre.role`, and the rows of the tables in `Free`.
AS_ANAESTHETIST, AS_NURSE = range(2)
FREE_FROM, LAST_CASE, LAST_RANK = range(3)


class Theatre(NamedTuple):
    """The day's rules, with times in slots."""

    cases: Ints
    next_start: NDArray[np.int16]  # by case, room and slot: the first allowed from then, or NONE
    rooms: Ints  # by case, and repeated to fill the row
    surgeons: Ints  # by case
    needs: Ints  # by case: an item for each device that it needs
    may_join: NDArray[np.bool_]  # by case and person
    role: Ints  # by person, with NONE for a surgeon
    skills: Ints  # by person, as bits
    liked: NDArray[np.bool_]  # by person and person
    until: Ints  # by person and slot: when their hours end, or 0 if they are away
    devices: Ints
    beds: int
    has_relief: bool
    ranks_by_room: bool


class Sample(NamedTuple):
    """The scenarios, in ticks since the first room opens. The greater of the two weights is 1."""

    lengths: NDArray[np.int32]  # by case and scenario
    turnover: Ints  # by case
    recovery: Ints  # by case
    session: Ints  # by room and slot
    closes: Ints  # by session
    slot: int
    overtime_weight: float
    delay_weight: float


class Solution(NamedTuple):
    """An indirect form of a plan. Moves change the first four arrays, and the rest is decoded."""

    key: Floats  # by case: its place in the order, like a time
    room: Ints  # by case
    slack: Ints  # by case: the idle slots to book before it
    teams: Ints  # by role and room: the room's usual people
    order: Ints  # the cases, sorted by key
    bookings: Ints  # by case
    crews: Ints  # by case


class Free(NamedTuple):
    """What the decoder has left. The first four tables have a column for each room, and so on."""

    rooms: Ints
    people: Ints
    patients: Ints
    devices: Ints
    in_beds: Ints  # by slot
    latest_start: Ints  # by priority
    earliest_start: Ints
    leaves: Ints  # when each of the crew that is being chosen goes home
    taken: Ints  # the devices that are being chosen


class Replayed(NamedTuple):
    """Each case has two buffers. One holds the present solution's replay, and one a trial's."""

    ends: NDArray[np.int32]  # by buffer, case and scenario
    delay: Ints  # by buffer and case, summed over scenarios
    overtime: Ints  # likewise, were it the last case of its session
    present: Ints  # by case: which buffer is the present solution's
    is_changed: NDArray[np.bool_]  # by case, in the trial
    last_case: Ints  # by session
