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
from edsched.core.result import Result, Status, Verdict, require_legal
from edsched.core.solving.milp_solvers import adapter
from edsched.core.solving.run import Run

PYOMO_MODELS = ("published", "milp")
Step = Callable[[Any, Run], None]  # of a problem's `Numbers` and the run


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


@dataclass(frozen=True, kw_only=True)
class Outline:
    """What a problem supplies.

    Attributes:
        searches: Those of the ``methods`` that take ``iterations``.
        package: Where its Pyomo models are, each a module with ``build(data)`` and
            ``start_from``. ``published.plan`` reads any of them.
        decisions: The components of those models from which a schedule is read.
        read: Makes an instance of the tables that a paper's model was built from.
        check_rules: In place of ``check`` where only the rules matter, if that is quicker.
        by_counting: Reasons why no schedule exists that need no solver.
        narrow_down: Gives a run that a solver has refuted its reasons.
        blame_the_grid: Further reasons, if rounding to slots may be one.
        leave_out: The model that chooses what a partial schedule leaves unmet. With none, every
            schedule is whole.
        first_choice: A greedy choice of that, in case the model is too large for the time.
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
    narrow_down: Step | None = None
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
    ) -> Run:
        """Check the arguments, and start the clock."""
        one_of("method", method, self.methods)
        if iterations is not None:
            one_of("method, with iterations", method, self.searches)
            require_whole("iterations", iterations, 1, 2**62)
        run = Run(method, time_limit, seed, solver, iterations)
        run.notes += instance.notes
        if options is not None:
            _give_options(run, options, is_milp=model is not None or method in PYOMO_MODELS)
        return run

    def solve(
        self,
        instance: Any,
        run: Run,
        given: Given,
        arrays: Callable[[Any, Run], Numbers],
        apply: Step,
        finish: Step | None = None,
    ) -> Result:
        """Turn the instance into ``arrays``, count, ``apply`` the run's method, explain a proof
        that no schedule exists, ``finish`` a plan off, and put it before the checker."""
        self.require_no_edits_beside(instance, given.keep)
        with interrupts.caught(run.interrupt):
            result = self._solve(instance, run, given, arrays, apply, finish)
        if given.keep is not None and result.among == "schedule":
            result = replace(result, among="schedule that keeps what has started")
        return replace(result, replaces=given.keep)

    def _solve(
        self,
        instance: Any,
        run: Run,
        given: Given,
        arrays: Callable[[Any, Run], Numbers],
        apply: Step,
        finish: Step | None,
    ) -> Result:
        def attempt(some: Any, run: Run, start: Schedule | None) -> Result:
            run.start = None if start is None else self.read_legal("start", some, start)
            check = functools.partial(self.check, some)
            data: Any = None  # ``arrays`` may be cut off. Any plan that it found has been checked.
            with run:
                data = arrays(some, run)
                run.step, run.rounding = data.point, data.value_error
                run.raise_bound(data.least_value())
                if run.start is not None and run.solution is None and not run.has_own_objective:
                    data.offer(run, data.plan_of(run.start))
                if reasons := self.by_counting(data):
                    run.refute(*reasons)
                elif not run.infeasible:
                    with run.leaving_time_for(data.table, check):
                        apply(data, run)
                if run.infeasible:
                    self.explain(data, run)
            if finish and run.solution is not None and data is not None:
                finish(data, run)
            return run.result(lambda plan: data.table(plan), check)

        if given.model is not None:
            return self._solve_users_model(instance, arrays(instance, run), run, given)
        if not (given.partial and (leave_out := self.leave_out)):
            return attempt(instance, run, given.start)
        from edsched.core.solving.partial import choose, solve_partially

        return solve_partially(
            instance,
            run,
            given.start,
            attempt,
            lambda choosing: choose(
                leave_out, self.first_choice, arrays(instance, choosing), choosing
            ),
            functools.partial(self.check, instance, partial=True),
        )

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
            run.conflicts += rounding

    def model_module(self, method: str) -> Any:
        """A model's module. Pyomo takes a second to import, which other methods are spared."""
        return import_module(f"{self.package}.{method}")

    def solve_pyomo(self, data: Numbers, run: Run, model: Any = None, **how: bool) -> None:
        """Build the run's model unless it is given, and solve it from what the run holds."""
        from edsched.core.solving import milp

        module, plan = self.model_module(run.method), self.model_module("published").plan
        if model is None:
            model = run.in_time(module.build, data)
        if run.solution is not None:
            run.in_time(module.start_from, model, data, run.solution)
        value_of = None if run.has_own_objective else data.value
        milp.solve(model, run, lambda solved: plan(solved, data), value_of, **how)

    def hand_out(self, instance: Any, model: Any) -> Any:
        """Mark a model with its instance, so that it is never solved as another's."""
        model.instance = instance
        return model

    def schedule(self, instance: Any, data: Numbers, model: Any) -> pd.DataFrame:
        """The schedule in a model that the user has solved."""
        from edsched.core.solving import users_model

        users_model.require_built_for(instance, model, self.decisions, self.read)
        users_model.require_solved(model, self.decisions)
        return data.table(self.model_module("published").plan(model, data))

    def _solve_users_model(self, instance: Any, data: Numbers, run: Run, given: Given) -> Result:
        from edsched.core.solving import users_model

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
            lambda solved: data.table(published.plan(solved, data)),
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


def _give_options(run: Run, options: Mapping[str, Any], is_milp: bool) -> None:
    if not isinstance(options, Mapping) or not all(isinstance(name, str) for name in options):
        raise InputError("options: expected a dict of the solver's options, by name.")
    if is_milp:
        run.milp_options = dict(options)
        adapter(run.solver).check_options(run.milp_options)
    elif run.method.startswith("cp"):
        run.cp_options = dict(options)
        adapter("cp-sat").check_options(run.cp_options)
    elif options:
        raise InputError(
            f"options: the method {run.method} takes none. They are for a model, for the methods "
            "published and milp, or for those of CP-SAT."
        )


def of_the_sample(result: Result) -> Result:
    """Name the value, bound and proof that speak of the sample apart from the objective."""
    if result.model_objective is None:
        return replace(result, bound=None)
    if result.schedule is None:  # a relaxation, which speaks of nothing but its own model
        return result
    sampled = {"in_sample": result.model_objective, "in_sample_bound": result.bound}
    measures = result.measures | {
        name: value for name, value in sampled.items() if value is not None
    }
    notes = (
        *result.notes,
        *["The plan is proven optimal for its sample."] * (result.status == "optimal"),
    )
    status: Status = "partial" if result.unmet else "feasible"
    return replace(result, status=status, bound=None, measures=measures, notes=notes)
