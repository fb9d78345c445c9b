"""The runs of the study: for each paper its cases, and the entrants that meet on each.

Every case is run with five seeds. A seed draws its own instance wherever the paper prints none, and
seeds the solvers. Every model has one core and the same limit, and none is given a start. Only our
staffing MILP differs: it is not compared with another model, and makes its own start.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import Any

import pandas as pd

from edsched import dual_resource, pathways, rostering, staffing, theatre
from edsched.bench.entrants import Entrant
from edsched.core.bundled import folder_of
from edsched.problems import changed
from edsched.replication import pathway_days

SEEDS = range(5)
FREE_SOLVERS = ("highs", "scip", "cp-sat")
SOLVER_NAMES = {"highs": "HiGHS", "scip": "SCIP", "cp-sat": "CP-SAT", "gurobi": "Gurobi"}
LIMIT = 60  # seconds. The papers had from 600 s to four hours, or no limit.
SEARCH_LIMIT = 10  # for a staffing plan that is only to be simulated
SAA_LIMIT = 600  # for our own staffing model, whose bounds certify the plans of the search
SHIFT_HOURS = {"8 h": (8, 8), "4-12 h": (4, 12), "1-24 h": (1, 24)}  # the shortest and the longest
ALPHAS = (10, 40, 130, 400, 1000)  # for how long IDCH goes on. The paper chose 130.
_IDCH_REPEATS = 10  # as in the paper's Table 1
_TASKS_OF_DAYS_WITHOUT_ILP = (76, 88, 110, 133)
_REPLICATIONS = 20  # of ten days, for each seed. The five seeds then have the paper's 100.
_CANDIDATES_MOVES = 500_000
_EPIDEMIC = 1.15  # times the usual arrivals

Figures = Callable[[Any, pd.DataFrame], dict[str, float]]


@dataclass(frozen=True)
class Entry:
    """An entrant, and its seconds. One that ``is_milp`` is run on each solver."""

    entrant: Entrant
    is_milp: bool = False
    limit: float = LIMIT


@dataclass(frozen=True)
class Experiment:
    """One case of a paper, with one seed.

    Attributes
    ----------
    case
        What tells it from the paper's other cases, such as its size.
    make
        Makes its instance.
    figures
        What else the claims need to know of a schedule.
    """

    paper: str
    case: Mapping[str, Any]
    seed: int
    make: Callable[[], Any]
    entries: Mapping[str, Entry]
    figures: Figures = field(default=lambda *_: {})

    @property
    def name(self) -> str:
        words = [f"{label}-{value}".replace(" ", "") for label, value in self.case.items()]
        return f"{self.paper}/{'_'.join(words)}_seed-{self.seed}"


def every() -> list[Experiment]:
    """Paper by paper, and within each seed by seed."""
    papers = (_rostering, _dual_resource, _pathways, _theatre, _staffing)
    return [one for paper, seed in product(papers, SEEDS) for one in paper(seed)]


def _rostering(seed: int) -> Iterator[Experiment]:
    """The paper's own four problems. Its CP model is run with its search order, and without."""
    entries = {
        "ilp": Entry("published", is_milp=True),
        "paper_cp": Entry("cp-least-used"),
        "plain_cp": Entry("cp"),
        "auto": Entry("auto"),
    }
    with_strict = {**entries, "strict_ilp": Entry(_with_11_as_printed)}
    for number in (1, 2, 3, 4):
        make = partial(rostering.example, f"problem-{number}")
        its_entries = with_strict if number == 1 else entries
        yield Experiment("rostering", {"problem": number}, seed, make, its_entries, _sameness)


def _with_11_as_printed(ward: rostering.Ward, time_limit: float, seed: int) -> pd.DataFrame | None:
    model = rostering.model(ward, "published", strict_succession=True)
    solve = partial(rostering.solve, solver="cp-sat", time_limit=time_limit, seed=seed)
    return solve(ward, model=model).schedule


def _sameness(ward: rostering.Ward, roster: pd.DataFrame) -> dict[str, float]:
    """The share of a nurse's shifts that are of their commonest kind, in percent."""
    counts = rostering.loads(ward, roster).drop(columns="load")
    shares = 100 * counts.max(axis="columns") / counts.sum(axis="columns")
    return {
        "sameness": shares.mean(),
        "sameness_first": shares.head(5).mean(),
        "sameness_last": shares.tail(5).mean(),
    }


def _dual_resource(seed: int) -> Iterator[Experiment]:
    """Days of the paper's sizes, with its four nurses and up to three tasks a patient."""
    entries = {"milp": Entry("published", is_milp=True), "cp": Entry("cp"), "auto": Entry("auto")}
    for patients in (10, 12, 15, 18, 20):
        make = partial(dual_resource.generate, patients, 4, seed=100 * seed + patients)
        yield Experiment("dual-resource", {"patients": patients}, seed, make, entries)


def _pathways(seed: int) -> Iterator[Experiment]:
    """Days of the sizes of the paper's Table 1, calibrated in `pathway_days`. Each α has one run,
    so the seeds stand for the five repeats of its Figure 2.

    To save time the ILP meets nine of the days: 4 of the 6 that the paper proved, 2 of the 3 that
    it left open, and 3 of the 4 where it found nothing. The paper does not give its time windows,
    so we narrow them by the value of PRH.
    """
    entries = {f"alpha_{alpha}": Entry({"method": "idch", "alpha": alpha}) for alpha in ALPHAS}
    entries["idch"] = Entry(partial(_best_run_of_idch, order="ascending"))
    entries["idch_descending"] = Entry(partial(_best_run_of_idch, order="descending"))
    entries["prh"] = Entry("prh")
    entries["auto"] = Entry("auto")
    with_ilp = {**entries, "ilp": Entry("published", is_milp=True)}
    for patients, tasks in pathway_days.sizes():
        case = {"patients": patients, "tasks": tasks}
        make = partial(pathway_days.generate, patients, tasks, seed)
        its_entries = entries if tasks in _TASKS_OF_DAYS_WITHOUT_ILP else with_ilp
        yield Experiment("pathways", case, seed, make, its_entries)


def _best_run_of_idch(unit: pathways.Unit, seed: int, order: str) -> pd.DataFrame | None:
    """The column Min of the paper's Table 1."""
    run = partial(pathways.solve, unit, method="idch", alpha=130, order=order)
    results = [run(seed=_IDCH_REPEATS * seed + repeat) for repeat in range(_IDCH_REPEATS)]
    return min(results, key=lambda result: result.objective or math.inf).schedule


def _theatre(seed: int) -> Iterator[Experiment]:
    """Days with the operations, rooms and teams of the paper's Table 5. Our own MILP is there to
    tell the effect of the paper's model from that of the solver."""
    entries = {
        "mp": Entry("published", is_milp=True),
        "cp": Entry("cp-teams"),
        "our_milp": Entry("milp", is_milp=True),
        "auto": Entry("auto"),
    }
    for operations, goal, threshold in product((8, 15, 17), ("makespan", "weighted"), (5, 6)):
        case = {"operations": operations, "goal": goal, "threshold": threshold}
        make = partial(_theatre_day, operations, goal, threshold, seed)
        yield Experiment("theatre", case, seed, make, entries, _makespan)


def _theatre_day(operations: int, goal: str, threshold: int, seed: int) -> theatre.Day:
    """A case has a mean of about 115 minutes on every day. Priorities hold within a room."""
    day = theatre.generate(operations, rooms=4, share=operations / 25, objective=goal, seed=seed)
    return changed(day, affinity_threshold=threshold, priority_scope="room")


def _makespan(day: theatre.Day, schedule: pd.DataFrame) -> dict[str, float]:
    return {"makespan": theatre.check(changed(day, objective="makespan"), schedule).objective}


def _staffing(seed: int) -> Iterator[Experiment]:
    """The cases of the paper's Tables 5 to 10 and its Figure 4, and its large department. The seed
    draws the scenarios. The shifts ``ref`` are our stand-in for the hospital's plan."""
    search = Entry("search", limit=SEARCH_LIMIT)
    saa = Entry("published", is_milp=True)
    cases = {("large", "4-12 h", 100): {"saa": saa}}
    for shifts in SHIFT_HOURS:
        our_milp = Entry({"method": "milp", "heuristic_start": True}, limit=SAA_LIMIT)
        solved = {"saa": saa, "our_milp": our_milp, "candidate": Entry(_candidate)}
        cases["weekend", shifts, 100] = {"plan": search, **solved}
        cases["weekday", shifts, 100] = {"plan": search}
    for day in ("weekend", "weekday"):
        cases[day, "ref", 100] = {"plan": Entry(partial(_conventional_plan, day))}
    for scenarios in (1, 10, 1000):
        cases["weekend", "4-12 h", scenarios] = {"plan": search}
    for (day, shifts, scenarios), entries in cases.items():
        case = {"day": day, "shifts": shifts, "scenarios": scenarios}
        make = partial(_department, day, shifts, scenarios)
        figures = partial(_of_a_plan, day, shifts, seed)
        yield Experiment("staffing", case, seed, make, entries, figures)


def _department(day: str, shifts: str, scenarios: int = 100) -> staffing.Department:
    """We read the paper's law of capacity as a sum of exponentials. Nothing else is fitted."""
    department = staffing.example("large-200" if day == "large" else f"{day}-4-12h")
    staff = department.tables()["staff"]
    staff[["min_shift_hours", "max_shift_hours"]] = SHIFT_HOURS.get(shifts, (4, 12))
    return changed(department, staff=staff, scenarios=scenarios, capacity_law="exponentials")


def _conventional_plan(day: str, _department: staffing.Department) -> pd.DataFrame:
    return pd.read_csv(folder_of("data") / "plans" / f"conventional-{day}.csv")


def _candidate(department: staffing.Department) -> pd.DataFrame | None:
    """One plan for all seeds, made from a sample that none of them draws. So each seed's sample
    gives an independent estimate of its gap (Mak, Morton and Wood 1999)."""
    sampled = changed(department, scenarios=1000)
    search = partial(staffing.solve, method="search", iterations=_CANDIDATES_MOVES)
    return search(sampled, seed=len(SEEDS), time_limit=LIMIT).schedule


def _of_a_plan(
    day: str, shifts: str, seed: int, department: staffing.Department, plan: pd.DataFrame
) -> dict[str, float]:
    if day == "large":
        return {}
    figures = _simulated(day, shifts, seed, department, plan)
    if (day, department.scenarios) == ("weekend", 100):
        figures.update(_in_the_papers_model(seed, department, plan))
    return figures


def _in_the_papers_model(
    seed: int, department: staffing.Department, plan: pd.DataFrame
) -> dict[str, float]:
    """As in Table 5: with the plan fixed, an LP is left. A queue's waiting is in periods, summed
    over the scenarios."""
    model = staffing.model(department, "published", seed=seed, plan=plan, tight=True)
    figures = {"in_model": staffing.solve(department, model=model).measures["in_sample"]}
    for queue in model.queues:
        present, served = model.present[:, :, queue].value, model.served[:, :, queue].value
        figures[f"queue_{queue}"] = sum(present) - sum(served)
    return figures


def _simulated(
    day: str, shifts: str, seed: int, department: staffing.Department, plan: pd.DataFrame
) -> dict[str, float]:
    """The plan in the simulation, on usual days and in an epidemic. All plans of one seed meet the
    same patients. For ``common_wait``, so do those of all seeds."""
    simulate = partial(staffing.simulate, department, plan, replications=_REPLICATIONS)
    usual = simulate(seed=seed).summary["mean"]
    epidemic = simulate(seed=seed, demand=_EPIDEMIC).summary["mean"]
    figures = {f"usual_{name}": value for name, value in usual.items()}
    figures.update((f"epidemic_{name}", value) for name, value in epidemic.items())
    figures["common_wait"] = simulate(seed=len(SEEDS)).summary.loc["wait", "mean"]
    if day == "weekday" and shifts in ("ref", "4-12 h"):
        weekend = _department("weekend", shifts)
        its_plan: Any
        if shifts == "ref":
            its_plan = _conventional_plan("weekend", weekend)
        else:
            its_plan = staffing.solve(
                weekend, method="search", time_limit=SEARCH_LIMIT, seed=seed
            ).schedule
        for name, demand in {"usual": 1, "epidemic": _EPIDEMIC}.items():
            week = simulate(seed=seed, demand=demand, weekend=(weekend, its_plan))
            figures[f"{name}_week_wait"] = week.summary.loc["wait", "mean"]
    if shifts == "4-12 h" and (department.scenarios or 0) <= 100:
        figures["model_variables"] = staffing.model(department, "published").nvariables()
    return figures
