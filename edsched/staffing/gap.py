"""How far a plan may be from the best, estimated from independent samples."""

from dataclasses import dataclass, replace

import pandas as pd
from scipy.special import stdtrit

from edsched.core.errors import InputError, SolverError
from edsched.core.limits import require_whole
from edsched.core.reading.schedules import Schedule
from edsched.core.result import require_legal
from edsched.staffing import methods
from edsched.staffing.check import check
from edsched.staffing.tables.columns import COST
from edsched.staffing.tables.instance import Department

_SEARCH_SCENARIOS, _SEARCH_MOVES = 512, 60_000


@dataclass(frozen=True, repr=False, eq=False)
class Gap:
    """The outcome of `optimality_gap`. Waits are minutes a patient, and gaps are shares.

    Attributes
    ----------
    lower_bound, gap
        From the mean of the samples' LP bounds.
    gap_at_most
        That gap, at 95% confidence.
    likely_gap
        What the search could gain on the plan, as a mean over samples. It is a cautious estimate if
        the search finds each sample's optimum, which is not proven.
    samples
        Each sample's ``seed``, ``bound`` and ``gain``.
    """

    objective: float
    lower_bound: float
    gap: float
    gap_at_most: float
    likely_gap: float
    samples: pd.DataFrame

    def __repr__(self) -> str:
        return (
            f"The plan gives {self.objective:.2f} min. Over {len(self.samples)} samples:\n"
            f"LP bound {self.lower_bound:.2f}, gap {self.gap:.1%}, "
            f"at most {self.gap_at_most:.1%} with 95% confidence.\n"
            f"Likely gap {self.likely_gap:.1%}, by searching each sample (not a proof)."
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
    for the true problem. It is not tight: the LP has foresight, and it fits its sample. So a search
    also tries to beat the plan on larger samples.

    Parameters
    ----------
    department : Department
        From `read`, `example` or `generate`.
    schedule : DataFrame or path
        A plan: ``role``, ``start``, ``end`` and ``count``, and for a week ``day``.
    samples : int
        How many independent samples to draw.
    scenarios : int
        The days in each.
    time_limit : float
        Seconds for each solve.
    solver : str
        For the LPs.
    seed : int
        Chooses the random numbers.

    Returns
    -------
    Gap
        A statistical bound on the gap, and a likely gap, which is not a proof.

    Raises
    ------
    InputError
        If the plan breaks a rule, or the objective is ``cost``.

    Examples
    --------
    >>> from edsched import staffing
    >>> department = staffing.example("weekend-4-12h")
    >>> plan = staffing.solve(department, method="search", iterations=200, time_limit=1).schedule
    >>> gap = staffing.optimality_gap(department, plan, samples=2, scenarios=2, time_limit=20)
    >>> type(gap).__name__
    'Gap'
    """
    import pyomo.environ as pyo

    if department.objective == COST:
        raise InputError("optimality_gap is for the objective wait.")
    verdict = check(department, schedule)
    require_legal("schedule", verdict.violations)
    sampled = replace(department, scenarios=require_whole("scenarios", scenarios, 1, 100_000))
    require_whole("seed", seed, 0, 999_999)
    rows = []
    for number in range(require_whole("samples", samples, 2, 1_000)):
        own = 10**9 + 1_000 * seed + number
        model = methods.model(sampled, "milp", seed=own, tight=True)
        pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
        result = methods.solve(sampled, model=model, time_limit=time_limit, solver=solver)
        searched = methods.solve(
            replace(department, scenarios=_SEARCH_SCENARIOS),
            method="search",
            seed=own,
            start=schedule,
            iterations=_SEARCH_MOVES,
            time_limit=time_limit,
        )
        if result.interrupted or searched.interrupted:
            raise KeyboardInterrupt
        bound = result.measures.get("in_sample_bound", result.bound)  # the first if it is a plan
        if bound is None:
            raise SolverError("An LP did not finish. Allow more time, or fewer scenarios.")
        values = searched.history["objective"]
        rows.append((own, bound, values.max() - values.min()))
    table = pd.DataFrame(rows, columns=["seed", "bound", "gain"])
    bounds = table["bound"]
    margin = stdtrit(samples - 1, 0.975) * float(bounds.std()) / samples**0.5
    high, lower = verdict.measures["ci_high"], float(bounds.mean())
    return Gap(
        objective=verdict.objective,
        lower_bound=lower,
        gap=1 - lower / verdict.objective if verdict.objective else 0.0,
        gap_at_most=float(1 - max(0, lower - margin) / high) if high else 0.0,
        likely_gap=float(table["gain"].mean() / verdict.objective) if verdict.objective else 0.0,
        samples=table,
    )
