"""Seeded, invented days of any size."""

import math
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd

from edsched.core.errors import InputError
from edsched.core.limits import require_whole
from edsched.theatre.tables.columns import (
    ANAESTHETIST,
    CONSUMABLE,
    NURSE,
    RANKED,
    RENEWABLE,
    SURGEON,
)
from edsched.theatre.tables.instance import Day
from edsched.theatre.tables.read import read

# Anaesthesia minutes of elective cases at the 10th, 50th and 90th percentile, in general, thoracic,
# gynaecological and urological surgery. Computed from VitalDB (Lee and others 2022).
_PERCENTILES = ((80, 170, 351), (101, 195, 319), (91, 165, 271), (55, 210, 315))
_Z_OF_90_PERCENT = 1.2816
_OPEN_MINUTES, _LONGEST_CASE = 720, 420
_HOURS = (("08:00", "20:00"), ("08:00", "16:00"), ("10:30", "20:00"))
_SCORES = {0: 0.015, 3: 0.035, 5: 0.14, 6: 0.24, 7: 0.21, 8: 0.21, 9: 0.15}
_DEVICES = {"c-arm": 1, "microscope": 2, "laser": 1, "laparoscopy tower": 2, "ultrasound": 1}
_TRAYS = [f"tray {letter}" for letter in "ABCDE"]
Rows = list[tuple[Any, ...]]


def generate(
    operations: int = 17,
    *,
    rooms: int | None = None,
    share: float = 0.6,
    objective: str = "makespan",
    slot_minutes: int = 30,
    seed: int = 0,
) -> Day:
    """Invent a day from 08:00 to 20:00, with an anaesthetist and two nurses for each room.

    Case lengths have the spread of real ones. A schedule is likely, and not guaranteed.

    Parameters
    ----------
    operations : int
        How many cases there are.
    rooms : int, optional
        By default there is one for every four and a half operations.
    share : float
        The share of the rooms' time that the cases are scaled to fill.
    objective : str
        ``makespan``, ``weighted`` or ``risk``.
    slot_minutes : int
        The grid, to which every length is rounded.
    seed : int
        The same seed gives the same day.

    Returns
    -------
    Day
        It has surgeons, affinities, equipment and recoveries too.

    Raises
    ------
    InputError
        If an argument is out of range.

    Examples
    --------
    >>> from edsched import theatre
    >>> theatre.generate(9, seed=1)
    Day(9 operations, 2 rooms, 14 staff, makespan)
    """
    require_whole("operations", operations, 1, 2_000)
    count = require_whole("rooms", math.ceil(operations / 4.5) if rooms is None else rooms, 1, 200)
    slot = require_whole("slot_minutes", slot_minutes, 1, 240)
    if not 0 < share <= 1:
        raise InputError(f"share: {share!r} is not above 0 and at most 1.")
    random = np.random.default_rng(require_whole("seed", seed, 0, 2**63))
    minutes = _lengths(random, operations, share * count * _OPEN_MINUTES, slot)
    names = [f"Op{n:0{max(2, len(str(operations)))}d}" for n in range(1, operations + 1)]
    surgeons = _deal(minutes, min(operations, max(2 * count, math.ceil(operations / 2.2))))
    recoveries = random.choice([60, 90, 120], operations)
    priorities = random.choice(RANKED, operations, p=[0.2, 0.6, 0.2])
    staff = _staff(random, count, np.bincount(surgeons, minutes))
    equipment, needs = _equipment(random, names, minutes, count)
    settings = {"slot_minutes": slot, "objective": objective}
    cases = zip(
        names, (f"S{s + 1}" for s in surgeons), minutes, recoveries, priorities, strict=True
    )
    tables = {
        "operations": (cases, "operation surgeon minutes recovery_minutes priority"),
        "staff": (staff, "name role from until rooms"),
        "rooms": ([(f"OR{n + 1}", *_HOURS[0]) for n in range(count)], "room from until"),
        "affinity": (_affinities(random, staff), "person other score"),
        "equipment": (equipment, "resource kind quantity"),
        "needs": (needs, "operation resource quantity"),
        "settings": (settings.items(), "setting value"),
    }
    return read({n: pd.DataFrame(list(rows), columns=c.split()) for n, (rows, c) in tables.items()})


def _lengths(random: np.random.Generator, count: int, total: float, slot: int) -> list[int]:
    """Lognormal on each side of the median, to meet all three percentiles, and then scaled."""
    low, median, high = np.log(random.choice(_PERCENTILES, count)).T
    z = random.normal(size=count).clip(-2, 2)
    raw = np.exp(median + z * np.where(z < 0, median - low, high - median) / _Z_OF_90_PERCENT)
    slots = np.round(raw * total / raw.sum() / slot).clip(1, max(1, _LONGEST_CASE // slot))
    return (slot * slots.astype(int)).tolist()


def _deal(minutes: list[int], surgeons: int) -> list[int]:
    """Longest first, each to the surgeon with least to do."""
    loads = [0] * surgeons
    dealt = [0] * len(minutes)
    for case in sorted(range(len(minutes)), key=minutes.__getitem__, reverse=True):
        dealt[case] = loads.index(min(loads))
        loads[dealt[case]] += minutes[case]
    return dealt


def _staff(random: np.random.Generator, rooms: int, loads: np.ndarray) -> Rows:
    staff: Rows = []
    for number, load in enumerate(loads):
        hours = _HOURS[random.choice(3, p=[0.7, 0.15, 0.15]) if load <= 300 else 0]
        own = {number % rooms, *random.choice(rooms, min(rooms, 2), replace=False)}
        staff.append(
            (f"S{number + 1}", SURGEON, *hours, "|".join(f"OR{r + 1}" for r in sorted(own)))
        )
    teams = rooms + 1 if rooms < 3 else rooms  # or one poor affinity would leave a surgeon no team
    for number in range(1, teams + 1):
        staff.append((f"A{number}", ANAESTHETIST, *_HOURS[0], ""))
    for number in range(1, 2 * teams + 1):
        hours = _HOURS[1] if number % 8 == 0 else _HOURS[0]  # one nurse in eight goes home early
        staff.append((f"N{number}", NURSE, *hours, ""))
    return staff


def _affinities(random: np.random.Generator, staff: Rows) -> Rows:
    surgeons, anaesthetists, nurses = (
        [row[0] for row in staff if row[1] == role] for role in (SURGEON, ANAESTHETIST, NURSE)
    )
    pairs = [
        *product(surgeons, anaesthetists + nurses),
        *product(anaesthetists, nurses),
        *combinations(nurses, 2),
    ]
    scores = random.choice(list(_SCORES), len(pairs), p=list(_SCORES.values()))
    return [(*pair, score) for pair, score in zip(pairs, scores.tolist(), strict=True)]


def _equipment(
    random: np.random.Generator, names: list[str], minutes: list[int], rooms: int
) -> tuple[Rows, Rows]:
    """Devices are asked for at most six tenths of the day, and trays do not run out."""
    devices = {name: count * math.ceil(rooms / 4) for name, count in _DEVICES.items()}
    left = {name: 0.6 * _OPEN_MINUTES * count for name, count in devices.items()}
    needs: Rows = []
    for name, length in zip(names, minutes, strict=True):
        device = str(random.choice(list(devices)))
        if random.random() < 0.6 and length <= left[device]:
            needs.append((name, device, 1))
            left[device] -= length
        needs.append((name, str(random.choice(_TRAYS)), 1))
    trays = [(tray, CONSUMABLE, 2 + sum(need[1] == tray for need in needs)) for tray in _TRAYS]
    return [*((name, RENEWABLE, count) for name, count in devices.items()), *trays], needs
