"""The compiled loop of simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983) for least risk.

At one temperature, it repeats these steps:

1. Copy the present solution, and make one random move: change a case's slack, relocate a case,
   exchange two cases, or swap two people between rooms.
2. Decode the trial into bookings, and replay those in every scenario.
3. Accept it by the Metropolis rule: always if its risk is lower, and else with a probability that
   falls with the rise in risk.
"""

import math

import numpy as np

from edsched.core.solving.kernels import NONE, PLENTY, Ints, inner, kernel, random_below
from edsched.theatre.engine.risk.decoder import decode
from edsched.theatre.engine.risk.evaluation import replay, trial_buffer
from edsched.theatre.engine.risk.state import (
    BOOKED,
    EXCHANGE_SHARE,
    MOST_SLACK_STEP,
    RELOCATE_SHARE,
    SAME_ROOM,
    SLACK_FROM_OTHER,
    SLACK_SHARE,
    SLOTS,
    TO_ANY_TIME,
    UNBOOKED_FIRST,
    UNBOOKED_PENALTY,
    UNBOOKED_TAIL,
    UNBOOKED_TRIES,
    WITH_OTHERS_SLACK,
    Free,
    Replayed,
    Sample,
    Solution,
    Theatre,
)

Random = np.random.Generator
EXCHANGES = ALONE, WITH_SURGEONS_CASES, WITH_LATER_CASES = 0, 1, 2
SQUEEZE = 0.001  # shrinks the distances between keys, so that cases stay together and in order


@kernel
def anneal(
    theatre: Theatre,
    sample: Sample,
    solutions: tuple[Solution, Solution, Solution],
    free: Free,
    replayed: Replayed,
    temperature: float,
    moves: int,
    least: float,
    random: Random,
) -> float:
    """Try so many moves. Keep any solution with less risk than ``least``, and return the least."""
    present, trial, best = solutions
    risk = math.inf
    for case in range(len(present.key)):
        present.bookings[case, BOOKED] = NONE  # so that all are replayed
    for move in range(moves + 1):
        copy_choices(present, trial)
        if move > 0:  # the first trial finds the risk of the present solution
            random_move(theatre, trial, random)
        most_unbooked = int(min(risk, PLENTY) / UNBOOKED_PENALTY)
        if decode(theatre, trial, free, most_unbooked) > most_unbooked:
            continue
        new = replay(sample, trial.order, trial.bookings, present.bookings, replayed)
        if new <= risk - temperature * math.log(1 - random.random()):
            accept(trial, present, replayed)
            risk = new
            if risk < least:
                least = risk
                copy_all(present, best)
    return least


@inner
def accept(trial: Solution, present: Solution, replayed: Replayed) -> None:
    """Make the trial the present solution. Keys become booked starts, and unbooked cases last."""
    for case in range(len(trial.key)):
        replayed.present[case] = trial_buffer(replayed, case)
        booked = trial.bookings[case, BOOKED]
        trial.key[case] = PLENTY if booked == NONE else booked
    copy_all(trial, present)


@inner
def random_move(theatre: Theatre, solution: Solution, random: Random) -> None:
    """Choose a case, a room for it and another case in that room, and make one of the moves."""
    draw = random.random()
    one = random_below(random, len(solution.key))
    other = random_below(random, len(solution.key))
    if solution.key[solution.order[-1]] == PLENTY and random.random() < UNBOOKED_FIRST:
        one = look_for_unbooked(solution, one, random)
    room = theatre.rooms[one, random_below(random, theatre.rooms.shape[1])]
    if random.random() < SAME_ROOM:
        room = solution.room[one]
    other = next_in_room(solution, room, other, one)
    if draw < SLACK_SHARE:
        change = change_slack(theatre, solution, one, random)
        if draw / SLACK_SHARE < SLACK_FROM_OTHER and room == solution.room[one]:
            solution.slack[other] = max(0, solution.slack[other] - change)
    elif draw < SLACK_SHARE + RELOCATE_SHARE:
        relocate(theatre, solution, one, room, other, (draw - SLACK_SHARE) / RELOCATE_SHARE, random)
    elif draw < SLACK_SHARE + RELOCATE_SHARE + EXCHANGE_SHARE:
        exchange(theatre, solution, one, other, random_below(random, len(EXCHANGES)))
    else:
        swap_people(solution, solution.room[one], random)


@inner
def look_for_unbooked(solution: Solution, case: int, random: Random) -> int:
    """Draw from the last cases in the order until one is unbooked, or the tries run out."""
    count = len(solution.key)
    for _ in range(UNBOOKED_TRIES):
        if solution.key[case] == PLENTY:
            break
        case = solution.order[count - 1 - random_below(random, min(count, UNBOOKED_TAIL))]
    return case


@inner
def next_in_room(solution: Solution, room: int, first: int, but_for: int) -> int:
    """Find a case in a room, going round from the ``first``. Return that one if there is none."""
    count = len(solution.key)
    for step in range(count):
        case = (first + step) % count
        if solution.room[case] == room and case != but_for:
            return case
    return first


@inner
def change_slack(theatre: Theatre, solution: Solution, case: int, random: Random) -> int:
    """Lengthen or shorten the gap before a case, mostly by little, and return the change."""
    change = 1 + int(random.random() ** 3 * theatre.cases[case, SLOTS] * MOST_SLACK_STEP)
    if random.random() >= 0.5:
        change = -min(change, solution.slack[case])
    solution.slack[case] += change
    return change


@inner
def relocate(
    theatre: Theatre,
    solution: Solution,
    case: int,
    room: int,
    other: int,
    draw: float,
    random: Random,
) -> None:
    """Put a case in a room, just before or after the ``other``. A ``draw`` from 0 to 1 says if it
    goes to any time instead, or takes the other's slack."""
    solution.room[case] = room
    solution.key[case] = min(solution.key[other], PLENTY - 1) + random.random() - 0.5
    if draw < TO_ANY_TIME:
        solution.key[case] = random.random() * theatre.until.shape[1]
    elif draw > 1 - WITH_OTHERS_SLACK:
        solution.slack[case] = solution.slack[other]


@inner
def exchange(theatre: Theatre, solution: Solution, one: int, other: int, kind: int) -> None:
    """Let two cases change places: alone, or each with its surgeon's other cases in its room, or
    each with all that follow it there."""
    leaders = (one, other)
    rooms = (solution.room[one], solution.room[other])
    keys = (solution.key[one], solution.key[other])
    solution.slack[one], solution.slack[other] = solution.slack[other], solution.slack[one]
    for case in range(len(solution.key)):
        for side in range(2):
            if solution.room[case] != rooms[side]:
                continue
            offset = solution.key[case] - keys[side]
            surgeon = theatre.surgeons[leaders[side], 0]
            shares_surgeon = surgeon != NONE and theatre.surgeons[case, 0] == surgeon
            is_fellow = kind == WITH_SURGEONS_CASES and shares_surgeon
            is_later = kind == WITH_LATER_CASES and offset >= 0 and rooms[0] != rooms[1]
            if case == leaders[side] or is_fellow or is_later:
                solution.room[case] = rooms[1 - side]
                solution.key[case] = keys[1 - side] + (offset if is_later else offset * SQUEEZE)
                break


@inner
def swap_people(solution: Solution, room: int, random: Random) -> None:
    """Swap one of a room's usual team with someone of the same role in any room."""
    roles, rooms, width = solution.teams.shape
    teams = solution.teams[random_below(random, roles)]
    here = teams[room]
    there = teams[random_below(random, rooms)]
    mine = random_below(random, width)
    theirs = random_below(random, width)
    here[mine], there[theirs] = there[theirs], here[mine]


@inner
def copy_choices(source: Solution, target: Solution) -> None:
    """Copy what the decoder starts from."""
    for case in range(len(source.key)):
        target.key[case] = source.key[case]
        target.order[case] = source.order[case]
        target.room[case] = source.room[case]
        target.slack[case] = source.slack[case]
    for role in range(len(source.teams)):
        copy_table(source.teams[role], target.teams[role])


@inner
def copy_all(source: Solution, target: Solution) -> None:
    copy_choices(source, target)
    copy_table(source.bookings, target.bookings)
    copy_table(source.crews, target.crews)


@inner
def copy_table(source: Ints, target: Ints) -> None:
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]
