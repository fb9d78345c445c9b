"""How far a plan may be from the best, estimated from independent samples."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from edsched.core.arguments import Schedule, legal
from edsched.core.errors import SolverError
from edsched.core.run import require_whole
from edsched.staffing import methods
from edsched.staffing.check import check
from edsched.staffing.instance import Department


@dataclass(frozen=True, repr=False, eq=False)
class Gap:
    """In minutes of waiting a patient. ``samples`` has each sample's ``seed`` and ``bound``."""

    objective: float
    lower_bound: float
    gap: float
    gap_at_most: float
    samples: pd.DataFrame

    def __repr__(self) -> str:
        return (
            f"The plan gives {self.objective:.2f} min, and {len(self.samples)} samples put the "
            f"best at {self.lower_bound:.2f} or more. The gap is {self.gap:.1%}, and at most "
            f"{self.gap_at_most:.1%} with 95% confidence."
        )


def optimality_gap(
    department: Department,
    schedule: Schedule,
    *,
    samples: int = 5,
    scenarios: int = 30,
    time_limit: float = 600,
    solver: str = "highs",
    seed: int = 0,
) -> Gap:
    """Bound a legal plan's distance from the optimum of the true, unsampled problem.

    A sample's LP relaxation is a lower bound for that sample, and the mean of such bounds is one
    for the true problem. It is cautious: the LP has fractions of people and foresight, and fits
    itself to its few scenarios. More scenarios tighten it. ``time_limit`` is for each LP.
    """
    import pyomo.environ as pyo

    legal("schedule", (verdict := check(department, schedule)).violations)
    sampled = replace(department, scenarios=require_whole("scenarios", scenarios, 1, 100_000))
    rows = []
    for number in range(require_whole("samples", samples, 2, 1_000)):
        model = methods.model(sampled, "milp", seed=(own := 2**40 + 1_000 * seed + number))
        pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
        result = methods.solve(sampled, model=model, time_limit=time_limit, solver=solver)
        if result.interrupted:
            raise KeyboardInterrupt
        if "in_sample_bound" not in result.measures:
            raise SolverError("An LP did not finish. Allow more time, or fewer scenarios.")
        rows.append((own, result.measures["in_sample_bound"]))
    bounds = np.array([bound for _, bound in rows])
    margin = stdtrit(samples - 1, 0.975) * bounds.std(ddof=1) / math.sqrt(samples)
    high, lower = verdict.measures["ci_high"], float(bounds.mean())
    return Gap(
        objective=verdict.objective,
        lower_bound=lower,
        gap=1 - lower / verdict.objective if verdict.objective else 0.0,
        gap_at_most=float(1 - max(0, lower - margin) / high) if high else 0.0,
        samples=pd.DataFrame(rows, columns=["seed", "bound"]),
    )
