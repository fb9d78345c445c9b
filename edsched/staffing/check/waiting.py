"""A plan's expected waiting in the period model.

It comes from scenarios of the checker's own, which no method sees. They are the same for every
plan, so that the difference between two plans is known better than either's value.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainc, pdtr

from edsched.staffing.tables.columns import EXPONENTIALS, PLUS_ONE, SINGLE_DAY
from edsched.staffing.tables.instance import WARM_UP, Department

Counts = NDArray[np.int64]
SEED = 0x5EED_C4EC_0000_0001  # beyond any seed that a method takes
_FEW = 20  # with so few likely counts, comparing each chance is quicker than a search
_PARTS = ("wait_queue_1", "wait_queue_2", "wait_queue_3")


def expected_wait(
    department: Department, physicians: Counts, nurses: Counts
) -> tuple[float, dict[str, float], list[str]]:
    """Minutes a patient, their interval and parts, and any warning."""
    waits, patients, growth = scenarios(department, physicians, nurses, steps_of(department))
    mean = waits.sum() / max(1, patients.sum())
    residuals = waits.sum(axis=0) - mean * patients
    margin = 1.96 * residuals.std(ddof=1) * math.sqrt(len(patients)) / max(1, patients.sum())
    parts = dict(zip(_PARTS, (waits.sum(axis=1) / max(1, patients.sum())).tolist(), strict=True))
    cycle = "day" if department.cycle == 1 else "week"
    warning = (
        f"Queues grow from day to day, by {growth:.1f} patients in the last {cycle}. Waiting on "
        "later days will be longer than the objective says: this plan has too few staff."
    )
    interval = {"ci_low": float(mean - margin), "ci_high": float(mean + margin)}
    return float(mean), interval | parts, [warning] if growth > 0.01 * patients.mean() else []


def _poisson(mean: float, chance: NDArray[np.float64]) -> Counts:
    """Poisson draws by inversion. From the same random number, a larger team never serves fewer."""
    below = pdtr(np.arange(int(mean + 8 * math.sqrt(mean) + 10)), mean)
    common = below[below < 0.99]
    if len(common) > _FEW:
        return below.searchsorted(chance)
    draws = (chance > common[:, None]).sum(axis=0, dtype=np.int8).astype(np.int64)
    rare = np.flatnonzero(chance > below[len(common)])
    draws[rare] = below.searchsorted(chance[rare])
    return draws


def _capacity(law: str, people: int, pace: float, chance: NDArray[np.float64]) -> Counts:
    """How many patients a team can serve in a period, in which each has time for ``pace``."""
    if law == EXPONENTIALS and people:
        counts = np.arange(2 + int(pace * (people + 8 * math.sqrt(people) + 10)))
        return gammainc(people, counts / pace).searchsorted(chance)
    served = _poisson(people * pace, chance)
    return served + 1 if law == PLUS_ONE and people else served


def steps_of(department: Department) -> range:
    """The periods of the warm-up, which are below 0, and then those that are scored."""
    if department.horizon == SINGLE_DAY:
        return range(department.periods)
    return range(-WARM_UP * department.periods // department.cycle, department.periods)


def scenarios(
    department: Department, physicians: Counts, nurses: Counts, steps: range
) -> tuple[Counts, Counts, float]:
    """By scenario: the minutes waited in each queue, and the patients. Then the queues' growth."""
    periods, period = department.periods, department.period_minutes
    warm = -steps[0]
    count = int(np.clip(2_000_000 // (warm + periods), 5_000, 20_000))
    random, rates = np.random.default_rng(SEED), department.mean_arrivals()
    law = department.capacity_law
    paces = [period / role.service_minutes for role in department.staff]
    queues, waits = np.zeros((2, 3, count), dtype=np.int64)
    patients, to_nurses = np.zeros((2, count), dtype=np.int64)
    in_exams = [0 * patients] * max(1, math.ceil(department.exam_minutes / period))
    at_first = 0.0
    for step in steps:
        t = step % periods
        chance = random.random((4, count))  # for two kinds of arrival, and for two teams
        plain = _poisson(rates[t] * (1 - department.exam_share), chance[0])
        for_exams = _poisson(rates[t] * department.exam_share, chance[1])
        queues += [plain + in_exams.pop(0), for_exams, to_nurses]
        is_serving = step > 0 or warm > 0  # a single day serves nobody in its first period
        can_see = _capacity(law, physicians[t] if is_serving else 0, paces[0], chance[2])
        can_treat = _capacity(law, nurses[t] if is_serving else 0, paces[1], chance[3])
        to_nurses = np.minimum(queues[0], can_see)
        in_exams.append(np.minimum(queues[1], can_see - to_nurses))
        treated = np.minimum(queues[2], can_treat)
        queues -= [to_nurses, in_exams[-1], treated]
        if step >= 0:
            waits += period * queues
            patients += plain + for_exams
        if step == -1:
            at_first = queues.sum() / count
    return waits, patients, queues.sum() / count - at_first if warm else 0.0
