"""The risk of a plan, by sample average approximation (Kleywegt, Shapiro and Homem-de-Mello 2002).

A plan is replayed in every scenario of a sample at once, with its cases in their booked order:

1. A case starts when it is booked, or when the last of the cases that it waits for has ended.
2. Its delay is how late it starts. A session's overtime is how late its last case ends.
3. The risk is the weighted mean of both over the scenarios.

After a move, only the cases that it can affect are replayed. As in the two-stage model, waits for
a bed are left out.
"""

from collections import defaultdict
from collections.abc import Hashable

import numpy as np

from edsched.core.solving.kernels import NONE, Ints, inner, kernel
from edsched.theatre.engine.arrays import Arrays, Plan
from edsched.theatre.engine.risk import inputs
from edsched.theatre.engine.risk.state import (
    BEFORE,
    BOOKED,
    IN_ROOM,
    LARGE_SAMPLE,
    OTHERS,
    PATIENTS_LAST,
    TICKS,
    UNBOOKED_PENALTY,
    Replayed,
    Sample,
)


class Evaluator:
    """Gives plans their risk in minutes, on one sample."""

    def __init__(self, data: Arrays, seed: int, scenarios: int = LARGE_SAMPLE) -> None:
        self.data = data
        self.sample = inputs.sample_of(data, scenarios, seed)

    def risk(self, plan: Plan) -> float:
        """Evaluate any plan. It names no devices, so only the single ones are waited for."""
        return self.risk_of_bookings(self._bookings(plan))

    def risk_of_bookings(self, bookings: Ints) -> float:
        order = bookings[:, BOOKED].argsort(kind="stable")
        risk = replay_all(self.sample, order, bookings, inputs.new_replay(self.sample))
        return inputs.minutes_a_unit(self.data) * risk

    def _bookings(self, plan: Plan) -> Ints:
        """Find the cases that each case waits for, as the decoder would."""
        rooms = list(self.data.rooms)
        cases = list(self.data.cases.items())
        devices = self.data.single_devices()
        users: dict[Hashable, dict[int, int]] = defaultdict(dict)  # by resource and booked end
        rows: list[list[int]] = [[] for _ in cases]
        for number in sorted(range(len(cases)), key=lambda n: plan[cases[n][0]].start):
            name, case = cases[number]
            start, room, crew, _ = plan[name]
            held: list[Hashable] = [
                ("room", room),
                ("patient", case.operation.patient_id or number),
            ]
            held += [*case.operation.surgeons, *crew]
            held += [("device", n) for n, needing in enumerate(devices) if name in needing]
            rows[number] = [start, rooms.index(room)]
            for resource in held:
                # A relief may have another case after this one starts, which it does not wait for.
                ended = [end for end in users[resource] if end <= start]
                rows[number].append(users[resource][max(ended)] if ended else NONE)
                users[resource][start + case.slots] = number
        return inputs.padded(rows)


@kernel
def replay_all(sample: Sample, order: Ints, bookings: Ints, replayed: Replayed) -> float:
    """Replay every case, and return the risk."""
    return replay(sample, order, bookings, np.full_like(bookings, NONE), replayed)


@inner
def replay(sample: Sample, order: Ints, bookings: Ints, present: Ints, replayed: Replayed) -> float:
    """Return the risk of trial bookings, given the replay of the ``present`` ones."""
    delay = 0
    unbooked = 0
    for session in range(len(replayed.last_case)):
        replayed.last_case[session] = NONE
    for case in order:
        booking = bookings[case]
        if booking[BOOKED] == NONE:
            replayed.is_changed[case] = False
            unbooked += 1
            continue
        replayed.is_changed[case] = is_affected(replayed, booking, present[case])
        if replayed.is_changed[case]:
            replay_case(sample, replayed, booking, case)
        delay += replayed.delay[trial_buffer(replayed, case), case]
        replayed.last_case[sample.session[booking[IN_ROOM], booking[BOOKED]]] = case
    overtime = 0
    for case in replayed.last_case:
        if case != NONE:
            overtime += replayed.overtime[trial_buffer(replayed, case), case]
    ticks = sample.overtime_weight * overtime + sample.delay_weight * delay
    return UNBOOKED_PENALTY * unbooked + ticks / TICKS / sample.lengths.shape[1]


@inner
def is_affected(replayed: Replayed, booking: Ints, present: Ints) -> bool:
    """Say whether a booking differs from the present one, or waits for a case that has changed."""
    affected = False
    for place in range(len(booking)):
        affected |= booking[place] != present[place]
    for place in range(BEFORE, len(booking)):
        affected |= booking[place] != NONE and replayed.is_changed[booking[place]]
    return affected


@inner
def trial_buffer(replayed: Replayed, case: int) -> int:
    """Say which buffer holds a case's replay in the trial."""
    return 1 - replayed.present[case] if replayed.is_changed[case] else replayed.present[case]


@inner
def replay_case(sample: Sample, replayed: Replayed, booking: Ints, case: int) -> None:
    """Replay one case in all scenarios. Its loops stay in 32 bits, to compile to vector code."""
    buffer = trial_buffer(replayed, case)
    times = replayed.ends[buffer, case]  # first its starts, and then its ends
    booked = np.int32(booking[BOOKED] * sample.slot)
    for scenario in range(len(times)):
        times[scenario] = booked
    for place in range(BEFORE, len(booking)):
        other = booking[place]
        if other == NONE or is_repeat(booking, place):
            continue
        ends = replayed.ends[trial_buffer(replayed, other), other]
        gap = np.int32(0)
        if place == BEFORE:
            gap = np.int32(sample.turnover[other])
        elif place == PATIENTS_LAST:
            gap = np.int32(sample.recovery[other])
        for scenario in range(len(times)):
            times[scenario] = max(times[scenario], np.int32(ends[scenario] + gap))
    lengths = sample.lengths[case]
    closes = np.int32(sample.closes[sample.session[booking[IN_ROOM], booking[BOOKED]]])
    delay = np.int32(0)
    overtime = np.int32(0)
    for scenario in range(len(times)):
        delay = np.int32(delay + np.int32(times[scenario] - booked))
        times[scenario] = np.int32(times[scenario] + lengths[scenario])
        overtime = np.int32(overtime + np.int32(max(times[scenario], closes) - closes))
    replayed.delay[buffer, case] = delay
    replayed.overtime[buffer, case] = overtime


@inner
def is_repeat(booking: Ints, place: int) -> bool:
    """Say whether a wait adds nothing, as when a whole team comes from the same case."""
    repeats = False
    if place >= OTHERS:
        for earlier in range(BEFORE, place):
            repeats |= booking[earlier] == booking[place]
    return repeats
