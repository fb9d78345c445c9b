"""What a check and a solve give back, for every problem and method."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from html import escape
from typing import Any, Literal

import pandas as pd

from edsched.core.errors import InputError
from edsched.core.wording import counted

Status = Literal["optimal", "feasible", "partial", "infeasible", "unknown", "broken"]


@dataclass(frozen=True)
class Violation:
    """A broken rule: its short name, and what happened in the user's words."""

    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


@dataclass(frozen=True, kw_only=True, repr=False)
class Verdict:
    """The checker's answer. It is true when no rule is broken.

    ``measures`` holds the problem's other key figures, by name. A check with ``partial`` lists
    missing demand in ``unmet`` and not in ``violations``, and counts it in ``measures["unmet"]``.
    """

    objective: float
    violations: tuple[Violation, ...]
    measures: dict[str, float]
    unmet: tuple[str, ...] = ()
    breakdown: pd.DataFrame | None = field(default=None, compare=False)
    notes: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return _as_text(*self._display())

    def _repr_html_(self) -> str:
        return _as_html(*self._display())

    def _display(self) -> tuple[dict[str, str], list[str]]:
        rules = "all hold" if self.ok else counted(len(self.violations), "violation")
        facts = {"rules": rules} | _numbers({"objective": self.objective} | self.measures)
        return facts, [*map(str, self.violations), *_listed("Left unmet:", self.unmet), *self.notes]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result:
    """The outcome of a solve.

    Attributes
    ----------
    status
        ``optimal`` and ``infeasible`` are proven. ``unknown``: nothing found in the time.
        ``partial``: the schedule leaves ``unmet`` undone, and keeps every other rule. ``broken`` is
        only in the files of a plan that failed its check.
    objective
        The checker's value for ``schedule``.
    bound
        No schedule can do better than this. None if the method gives no bound.
    among
        The schedules that ``bound`` and ``optimal`` speak of, where that is not all of them. In a
        repair it is ``repair with as few gaps and changes``.
    seconds
        Wall time, without one-off compilation.
    history
        ``time``, ``objective`` and ``bound`` at each improvement of either.
    variables, constraints
        The size of the model, for a method that has one.
    nodes
        How many nodes a MILP solver explored. For CP-SAT it is the number of branches.
    measures
        The checker's other key figures.
    breakdown
        For a roster, the objective by nurse and by rule. For a department, its targets.
    conflicts
        When infeasible, rules that cannot hold together. When unknown, any targets that stood in
        the way.
    model_objective
        For a model passed to ``solve``, its own objective value. ``status``, ``bound``, ``gap`` and
        ``history`` then speak of that model. A relaxed model has this value, and no ``schedule``.
    violations
        The rules that such a model's schedule breaks. Empty for every method.
    replaces
        The plan that was given as ``keep``. Calendars cancel what is gone from it.
    interrupted
        Whether Ctrl-C or a kernel interrupt ended the solve.
    notes
        What else the user should know, such as input that was set aside.
    """

    status: Status
    method: str
    seed: int
    solver: str
    seconds: float
    history: pd.DataFrame
    schedule: pd.DataFrame | None = None
    objective: float | None = None
    bound: float | None = None
    among: str = "schedule"
    variables: int | None = None
    constraints: int | None = None
    nodes: int | None = None
    measures: dict[str, float] = field(default_factory=dict)
    unmet: tuple[str, ...] = ()
    breakdown: pd.DataFrame | None = None
    conflicts: tuple[str, ...] = ()
    model_objective: float | None = None
    violations: tuple[Violation, ...] = ()
    replaces: Any = None
    interrupted: bool = False
    notes: tuple[str, ...] = ()

    @property
    def gap(self) -> float | None:
        """(objective − bound) ÷ objective, and 0 when they are equal."""
        value = self.objective if self.model_objective is None else self.model_objective
        if value is None or self.bound is None:
            return None
        if value == self.bound:
            return 0.0
        return abs(value - self.bound) / abs(value) if value else None

    def __repr__(self) -> str:
        return _as_text(*self._display())

    def _repr_html_(self) -> str:
        return _as_html(*self._display())

    def _display(self) -> tuple[dict[str, str], list[str]]:
        facts = {"status": self.status + (" (interrupted)" if self.interrupted else "")}
        values = {"objective": self.objective, "model's objective": self.model_objective}
        facts |= _numbers(values | {"bound": self.bound})
        if self.bound is not None and self.among != "schedule":
            facts["bound"] += f", for any {self.among}"
        if self.gap is not None:
            facts["gap"] = f"{self.gap:.1%}"
        facts |= _numbers(self.measures) | {"method": self.method, "seconds": f"{self.seconds:.2f}"}
        if self.variables is not None:
            facts["model size"] = f"{self.variables:,} variables, {self.constraints:,} constraints"
        if self.nodes is not None:
            facts["nodes"] = f"{self.nodes:,}"
        remarks = [*self.notes, *(f"Broken rule, {violation}" for violation in self.violations)]
        remarks = [*_listed("Left unmet:", self.unmet), *remarks]
        if self.status == "infeasible":
            remarks += _listed("No schedule exists:", self.conflicts) or ["No schedule exists."]
        if self.status == "unknown":
            hope = "No schedule was found, and one may still exist. Allow more time."
            remarks += _listed("No schedule was found:", self.conflicts) or [hope]
        return facts, remarks


def figure_text(value: float, decimals: int) -> str:
    return f"{round(value, decimals) + 0.0:.10g}"


def _listed(heading: str, sentences: tuple[str, ...]) -> list[str]:
    return [heading, *(f"- {sentence}" for sentence in sentences)] if sentences else []


def _numbers(values: dict[str, float] | dict[str, float | None]) -> dict[str, str]:
    return {
        name.replace("_", " "): figure_text(value, 4)
        for name, value in values.items()
        if value is not None
    }


def _as_text(facts: dict[str, str], remarks: Iterable[str]) -> str:
    width = max(map(len, facts))
    return "\n".join([*(f"{name:<{width}}  {value}" for name, value in facts.items()), *remarks])


def _as_html(facts: dict[str, str], remarks: Iterable[str]) -> str:
    left = 'style="text-align:left"'
    rows = "".join(
        f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(value)}</td></tr>"
        for name, value in facts.items()
    )
    return f"<table>{rows}</table>" + "".join(f"<div>{escape(line)}</div>" for line in remarks)


def require_legal(what: str, violations: Iterable[Violation]) -> None:
    """Refuse a schedule that was to be built on, if it breaks a rule."""
    if mistakes := [f"{what}: this schedule breaks a rule, {v}" for v in violations]:
        raise InputError(*mistakes)
