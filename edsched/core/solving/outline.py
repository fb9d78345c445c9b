"""The outline of a solve. A problem's ``methods.py`` supplies only what is its own."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from edsched.core import interrupts, record
from edsched.core.errors import InputError, one_of
from edsched.core.limits import require_whole
from edsched.core.reading.schedules import Noted, Schedule
from edsched.core.result import Result, Verdict, require_legal
from edsched.core.solving import final_check, first_answer
from edsched.core.solving.final_check import Check
from edsched.core.solving.milp_solvers import SOLVERS, adapter
from edsched.core.solving.run import Outcome, Run

PYOMO_MODELS = ("published", "milp")


class Numbers:
    """An instance in numbers, for the methods. A plan is a schedule in such numbers."""

    point = 0.0  # every objective value is a multiple of this, if it is above 0
    value_error = 0.0  # the most by which `value` is off, where costs were rounded to whole points

    def least_value(self) -> float:
        """A lower bound that takes no work."""
        return -math.inf

    def value(self, plan: Any) -> float:
        raise NotImplementedError

    def plan_of(self, rows: Sequence[Any]) -> Any:
        raise NotImplementedError

    def table(self, plan: Any) -> pd.DataFrame:
        raise NotImplementedError

    def offer(self, run: Run, plan: Any) -> None:
        if plan is not None:
            run.offer(self.value(plan), plan)


@dataclass(frozen=True)
class Given:
    """Those arguments of ``solve`` that need or exclude each other."""

    start: Schedule | None = None
    model: Any = None
    partial: bool = False
    keep: Schedule | None = None
    now: Any = None

    def __post_init__(self) -> None:
        if (self.keep is None) != (self.now is None):
            raise InputError(
                "keep and now go together: the schedule so far, and the time that it is."
            )
        if self.partial and self.model is not None:
            raise InputError("partial and model cannot be given together.")
        for name in ("start", "model"):
            if self.keep is not None and getattr(self, name) is not None:
                raise InputError(f"keep and {name} cannot be given together.")


@dataclass(frozen=True)
class Steps:
    """A problem's own steps in one solve.

    Attributes
    ----------
    arrays
        Puts an instance in `Numbers`.
    method
        Searches, given those and the run. See `Run.apply`.
    finish
        Has the last word on the outcome, however the search has ended.
    stand_in
        For a small instance, a method with no kernel. See `first_answer`.
    on_a_sample
        Whether the method's values are estimates on its own sample, and not the checker's.
    offers_start
        Whether a user's start is a solution before the method begins.
    times_the_check
        Whether the method itself leaves time for the final check.
    """

    arrays: Callable[[Any, Run], Numbers]
    method: Callable[[Any, Run], Outcome | None]
    finish: Callable[[Any, Outcome, Run], Outcome] | None = None
    stand_in: Callable[[Any, Run], None] | None = None
    on_a_sample: bool = False
    offers_start: bool = True
    times_the_check: bool = False

    def with_the_stand_in(self) -> "Steps":
        """These steps, which turn to the stand-in if the caller cannot wait for a compilation."""
        if self.stand_in is None:
            return self
        method = functools.partial(first_answer.search, self.method, self.stand_in)
        finish = functools.partial(first_answer.finish, self.finish) if self.finish else None
        return replace(self, method=method, finish=finish)


@dataclass(frozen=True, kw_only=True)
class Outline:
    """What a problem supplies.

    Attributes
    ----------
    searches
        Those of the ``methods`` that take ``iterations``.
    package
        Where its Pyomo models are, each a module with ``build(data)`` and ``start_from``.
        ``published.plan`` reads any of them.
    decisions
        The components of those models from which a schedule is read.
    read
        Makes an instance of the tables that a paper's model was built from.
    check_rules
        In place of ``check`` where only the rules matter, if that is quicker.
    by_counting
        Reasons why no schedule exists that need no solver.
    narrow_down
        Gives a run that a solver has refuted its reasons.
    blame_the_grid
        Further reasons, if rounding to slots may be one.
    leave_out
        The model that chooses what a partial schedule leaves unmet. With none, every schedule is
        whole.
    first_choice
        A greedy choice of that, in case the model is too large for the time.
    """

    methods: Sequence[str]
    searches: Sequence[str] = ("search",)
    package: str = ""
    decisions: tuple[str, ...] = ()
    read: Callable[[Any], Any]
    read_schedule: Callable[[Any, Schedule], Noted[Any]]
    check: Callable[..., Verdict]
    check_rules: Callable[..., Verdict] | None = None
    by_counting: Callable[[Any], list[str]] = lambda _: []
    narrow_down: Callable[[Any, Run], None] | None = None
    blame_the_grid: Callable[[Any, Run], list[str]] | None = None
    leave_out: Callable[[Any], Any] | None = None
    first_choice: Callable[[Any, Run], Any] = lambda *_: None

    def begin(
        self,
        instance: Any,
        method: str,
        time_limit: float,
        solver: str,
        seed: int,
        iterations: int | None = None,
        options: Mapping[str, Any] | None = None,
        model: Any = None,
        **wishes: Any,
    ) -> Run:
        """Check the arguments, and start the clock."""
        one_of("method", method, self.methods)
        if iterations is not None:
            one_of("method, with iterations", method, self.searches)
            require_whole("iterations", iterations, 1, 2**62)
        is_milp = model is not None or method in PYOMO_MODELS
        if options is not None:
            wishes.update(_checked_options(options, method, solver, is_milp))
        run = Run(method, time_limit, seed, solver, iterations, **wishes)
        run.notes += instance.notes
        return run

    def solve(self, instance: Any, run: Run, given: Given, steps: Steps) -> Result:
        """Solve the user's model, or else apply the run's method, in whole or in part."""
        self.require_no_edits_beside(instance, given.keep)
        steps = steps.with_the_stand_in()
        with interrupts.caught(run.interrupt):
            if given.model is not None:
                result = self._solve_users_model(instance, steps.arrays(instance, run), run, given)
            elif given.partial and self.leave_out:
                result = self._solve_partially(self.leave_out, steps, instance, run, given.start)
            else:
                result = self._solve_whole(steps, instance, run, given.start)
        if steps.on_a_sample:
            result = _of_the_sample(result, is_users_model=given.model is not None)
        if given.keep is not None and result.among == "schedule":
            result = replace(result, among="schedule that keeps what has started")
        return replace(result, replaces=given.keep)

    def _solve_whole(self, steps: Steps, instance: Any, run: Run, start: Schedule | None) -> Result:
        """Put the instance in numbers, search, finish the plan off, and give it to the checker."""
        if start is not None:
            run.wishes = replace(run.wishes, start=self.read_legal("start", instance, start))
        check = functools.partial(self.check, instance)
        data: Any = None  # making it may be cut off, and any plan found by then has been checked
        outcome = None
        with run:
            data = steps.arrays(instance, run)
            outcome = run.apply(self._search, steps, data, check)
        outcome = outcome or run.outcome
        if steps.finish and data is not None:
            outcome = steps.finish(data, outcome, run)
        to_result = final_check.own_result if steps.on_a_sample else final_check.checked_result
        return to_result(run, outcome, lambda plan: data.table(plan), check)

    def _search(self, steps: Steps, data: Numbers, check: Check, run: Run) -> Outcome | None:
        """Try counting, then the method, and explain a proof that no schedule exists."""
        run.count_in(0 if steps.on_a_sample else data.point, data.value_error)
        run.raise_bound(data.least_value())
        offers_start = steps.offers_start and not steps.on_a_sample
        if offers_start and run.start is not None and run.solution is None:
            data.offer(run, data.plan_of(run.start))
        outcome = None
        if reasons := self.by_counting(data):
            run.refute(*reasons)
        elif not run.infeasible and (steps.on_a_sample or steps.times_the_check):
            outcome = steps.method(data, run)
        elif not run.infeasible:
            with final_check.leaving_time(run, data.table, check):
                outcome = steps.method(data, run)
        if run.infeasible:
            self.explain(data, run)
        return outcome

    def _solve_partially(
        self,
        leave_out: Callable[[Any], Any],
        steps: Steps,
        instance: Any,
        run: Run,
        start: Schedule | None,
    ) -> Result:
        from edsched.core.solving.diagnosis import partial

        def choose(choosing: Run) -> partial.Choice | None:
            data = steps.arrays(instance, choosing)
            return partial.choose(leave_out, self.first_choice, data, choosing)

        solve = functools.partial(self._solve_whole, steps)
        check = functools.partial(self.check, instance, partial=True)
        return partial.solve_partially(instance, run, start, solve, choose, check)

    def read_legal(self, what: str, instance: Any, schedule: Schedule) -> Noted[Any]:
        """The rows of a schedule that is to be built on."""
        rows = self.read_schedule(instance, schedule)
        check = self.check_rules or self.check
        require_legal(what, check(instance, rows).violations)
        return rows

    def require_no_edits_beside(self, instance: Any, keep: Schedule | None) -> None:
        if isinstance(keep, str | PathLike):
            record.require_no_edits_beside(Path(keep), lambda p: self.read_schedule(instance, p))

    def explain(self, data: Numbers, run: Run) -> None:
        """Give a refuted run its reasons, if it has none, and say whether the slot grid is one."""
        rounding = self.blame_the_grid(data, run) if self.blame_the_grid else []
        try:
            if self.narrow_down and not run.conflicts:
                self.narrow_down(data, run)
        finally:
            run.explain(*run.conflicts, *rounding)

    def model_module(self, method: str) -> Any:
        """A model's module. Pyomo takes a second to import, which other methods are spared."""
        return import_module(f"{self.package}.{method}")

    def solve_pyomo(
        self, data: Numbers, run: Run, model: Any = None, on_a_sample: bool = False, **how: bool
    ) -> None:
        """Build the run's model unless it is given, and solve it from what the run holds."""
        from edsched.core.solving import milp

        module, plan = self.model_module(run.method), self.model_module("published").plan
        if model is None:
            model = run.in_time(module.build, data)
        if run.solution is not None:
            run.in_time(module.start_from, model, data, run.solution)
        value_of = None if on_a_sample else data.value
        milp.solve(model, run, lambda solved: plan(solved, data), value_of, **how)

    def hand_out(self, instance: Any, model: Any) -> Any:
        """Mark a model with its instance, so that it is never solved as another's."""
        model.instance = instance
        return model

    def schedule(self, instance: Any, data: Numbers, model: Any) -> pd.DataFrame:
        """The schedule in a model that the user has solved."""
        from edsched.core.solving.milp import users_model

        users_model.require_built_for(instance, model, self.decisions, self.read)
        users_model.require_solved(model, self.decisions)
        return self._table_of(data, model)

    def _table_of(self, data: Numbers, model: Any) -> pd.DataFrame:
        """Through a plan, unless a changed model can hold what no plan can, and has a ``table``."""
        published = self.model_module("published")
        if hasattr(published, "table"):
            return published.table(model, data)
        return data.table(published.plan(model, data))

    def _solve_users_model(self, instance: Any, data: Numbers, run: Run, given: Given) -> Result:
        from edsched.core.solving.milp import users_model

        model, published = given.model, self.model_module("published")
        users_model.require_built_for(instance, model, self.decisions, self.read)
        set_start = None
        if given.start is not None:
            start = self._plan_to_start_from(instance, data, given.start)
            set_start = functools.partial(published.start_from, model, data, start)
        return users_model.solve(
            model,
            run,
            self.decisions,
            functools.partial(self._table_of, data),
            functools.partial(self.check, instance),
            set_start,
        )

    def _plan_to_start_from(self, instance: Any, data: Numbers, start: Schedule) -> Any:
        """It may break a rule, which the user's model may have dropped. It may not lack a row."""
        try:
            return data.plan_of(self.read_schedule(instance, start))
        except LookupError:
            self.read_legal("start", instance, start)
            raise


def _checked_options(options: Any, method: str, solver: str, is_milp: bool) -> dict[str, Any]:
    """The user's options, as one of a run's `Wishes`."""
    if not isinstance(options, Mapping) or not all(isinstance(name, str) for name in options):
        raise InputError("options: expected a dict of the solver's options, by name.")
    if is_milp:
        adapter(one_of("solver", solver, SOLVERS)).check_options(dict(options))
        return {"milp_options": dict(options)}
    if method.startswith("cp"):
        adapter("cp-sat").check_options(dict(options))
        return {"cp_options": dict(options)}
    if options:
        raise InputError(
            f"options: the method {method} takes none. They are for a model, for the methods "
            "published and milp, or for those of CP-SAT."
        )
    return {}


def _of_the_sample(result: Result, is_users_model: bool) -> Result:
    """Name the value, bound and proof that speak of the sample apart from the objective."""
    if result.violations and not is_users_model:
        raise RuntimeError(f"Bug in the method {result.method}: {result.violations[0]}")
    if result.model_objective is None:
        return replace(result, bound=None)
    if result.schedule is None:  # a relaxation, which speaks of nothing but its own model
        return result
    measures, notes = dict(result.measures), list(result.notes)
    measures["in_sample"] = result.model_objective
    if result.bound is not None:
        measures["in_sample_bound"] = result.bound
    if result.status == "optimal":
        notes.append("The plan is proven optimal for its sample.")
    return replace(
        result,
        status="partial" if result.unmet else "feasible",
        bound=None,
        measures=measures,
        notes=tuple(notes),
        model_objective=result.model_objective if is_users_model else None,
    )
