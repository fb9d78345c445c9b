"""From rules that cannot all hold to a few of them that still cannot."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from ortools.sat.python import cp_model

from edsched.core.solving import cpsat
from edsched.core.solving.run import Run

Rule = TypeVar("Rule")
_MOST_NAMED = 20
_SECONDS_TO_EXPLAIN, _SECONDS_A_QUESTION = 7.0, 0.7
_SECONDS_A_TRIAL = 2.0


def shrink(
    rules: Sequence[Rule],
    refuted: Callable[[list[Rule]], bool],
    report: Callable[[list[Rule]], None],
    out_of_time: Callable[[], bool],
) -> None:
    """Drop rules, in ever smaller chunks and the later ones first, and report each smaller set.

    ``refuted`` is true only with a proof, so every set reported is a real conflict. If every
    question was answered in time, no single rule can be dropped from the last.
    """
    kept = list(rules)
    chunk = len(kept)
    while chunk > 1:
        chunk = max(1, min(chunk, len(kept)) // 2)
        for end in range(len(kept), 0, -chunk):
            if out_of_time():
                return
            rest = kept[: max(0, end - chunk)] + kept[end:]
            if refuted(rest):
                kept = rest
                report(kept)


def find_conflict(
    run: Run,
    rules: Sequence[Rule],
    model_of: Callable[[list[Rule]], cp_model.CpModel],
    in_words: Callable[[list[Rule]], list[str]],
    seconds: float = _SECONDS_TO_EXPLAIN,
    **parameters: Any,
) -> list[Rule]:
    """Give a run that has proven infeasibility a few of ``rules`` that cannot hold together."""
    kept, deadline = list(rules), run.elapsed + seconds
    if not run.wishes.explains:
        return kept
    parameters = {"num_workers": 1, "cp_model_presolve": False} | parameters

    def refuted(some: list[Rule]) -> bool:
        with run.building():
            model = model_of(some)
        return (
            cpsat.search(model, run, seconds=_SECONDS_A_QUESTION, **parameters)
            == cp_model.INFEASIBLE
        )

    def name(some: list[Rule]) -> None:
        kept[:], sentences = some, in_words(some)
        rest = f"And {len(sentences) - _MOST_NAMED} more, which were not narrowed down in the time."
        is_long = len(sentences) > 2 * _MOST_NAMED
        run.explain(*([*sentences[:_MOST_NAMED], rest] if is_long else sentences))

    def out_of_time() -> bool:
        return run.cut_off or run.elapsed > deadline

    name(list(rules))
    try:
        shrink(rules, refuted, name, out_of_time)
    finally:
        if out_of_time():
            run.notes.append("The time ran out, so fewer of these rules may be enough.")
    return kept


def has_solution(model: cp_model.CpModel, run: Run) -> bool | None:
    """None if the time did not tell."""
    status = cpsat.search(model, run, seconds=_SECONDS_A_TRIAL, stop_after_first_solution=True)
    return None if status == cp_model.UNKNOWN else status != cp_model.INFEASIBLE
