"""A unit's events and jobs, as the tables of whole numbers that the compiled kernels take."""

from collections.abc import Sequence

import numpy as np

from edsched.core.solving.kernels import NONE, Ints
from edsched.pathways.engine.events import Events
from edsched.pathways.engine.idch import steps as idch
from edsched.pathways.engine.idch.steps import LEFT_OUT, Booked, Problem, State


def problem_of(data: Events) -> Problem:
    """Make the tables that never change. Their columns are named in `steps`."""
    choices: list[int] = []
    lags: list[tuple[int, int]] = []
    events = []
    for event in data.events:
        tied, tied_by = event.tied or (NONE, 0)
        jobs = (event.jobs[0], event.jobs[-1] + 1) if event.jobs else (0, 0)
        row = [event.is_entry, event.stay, tied, tied_by, event.stays_put, event.least_stay]
        row += [event.lingers, event.earliest, event.latest, event.weight, *jobs]
        row += _append(lags, event.after)
        row += _append(choices, event.places)
        events.append(row)
    job_rows = [(job.slots, *_append(choices, job.roles)) for job in data.jobs]
    patients = [
        (span.start, span.stop, data.last[patient], data.tail[patient], data.arrivals[patient])
        for patient, span in enumerate(data.spans)
    ]
    return Problem(
        event=_table(events, idch.CHOICES_END + 1),
        job=_table(job_rows, idch.ROLES_END + 1),
        patient=_table(patients, idch.ARRIVAL + 1),
        lag=_table(lags, 2),
        choice=np.array(choices, dtype=np.int64),
        movable=np.array(_movable(data), dtype=np.int64),
        makespan=data.makespan,
        left_out_cost=float(data.weights.sum()) * (data.horizon + 1),
    )


def empty_state(data: Events) -> State:
    """Make the kernels' working space, with no patient booked."""
    events = len(data.events)
    slots = data.horizon + 1
    booked = Booked(
        time=_zeros(events),
        place=_zeros(events),
        role=_zeros(len(data.jobs)),
        cost=_zeros(len(data.spans)) + LEFT_OUT,
    )
    most_events = max(len(span) for span in data.spans)
    most_places = max(1, *(len(event.places) for event in data.events))
    return State(
        room=_zeros(len(data.resources), slots),
        now=booked,
        old=copy_of(booked),
        not_before=_zeros(events),
        clear_until=_zeros(events),
        failed=_zeros(most_events, most_places, slots),
        removed=_zeros(idch.D_LIMIT),
        counters=_zeros(idch.FAILURES + 1),
    )


def copy_of(booked: Booked) -> Booked:
    return Booked(*(array.copy() for array in booked))


def _movable(data: Events) -> list[int]:
    """List the patients with a time, place or role left to choose, in order of arrival."""
    movable = set()
    for event in data.events:
        has_roles = any(len(data.jobs[job].roles) > 1 for job in event.jobs)
        if event.earliest < event.latest or len(event.places) > 1 or has_roles:
            movable.add(event.patient)
    return sorted(movable, key=lambda patient: (data.arrivals[patient], patient))


def _append(target: list, items: Sequence) -> tuple[int, int]:
    """Add items to a list, and return where they begin and end in it."""
    first = len(target)
    target.extend(items)
    return first, len(target)


def _table(rows: Sequence[Sequence[int]], width: int) -> Ints:
    return np.array(rows, dtype=np.int64).reshape(-1, width)


def _zeros(*shape: int) -> Ints:
    return np.zeros(shape, dtype=np.int64)
