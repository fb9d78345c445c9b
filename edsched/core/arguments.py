"""Refusing the arguments of a ``solve`` that make no sense, in the same words for every problem."""

from collections.abc import Collection, Iterable
from typing import Any

import pandas as pd

from edsched.core.errors import InputError, one_of
from edsched.core.result import Violation
from edsched.core.run import require_whole
from edsched.core.sources import FilePath

Schedule = pd.DataFrame | FilePath


def agree(
    method: str, iterations: int | None, searches: Collection[str] = ("search",), **given: Any
) -> None:
    """Refuse arguments that need or exclude each other."""
    if iterations is not None:
        one_of("method, with iterations", method, searches)
        require_whole("iterations", iterations, 1, 2**62)
    if (given.get("keep") is None) != (given.get("now") is None):
        raise InputError("keep and now go together: the schedule so far, and the time that it is.")
    if given.get("partial") and given.get("model") is not None:
        raise InputError("partial and model cannot be given together.")
    if len(used := [n for n in ("keep", "start", "model") if given.get(n) is not None]) > 1:
        raise InputError(f"{' and '.join(used)} cannot be given together.")


def legal(what: str, violations: Iterable[Violation]) -> None:
    """Refuse a schedule that was to be built on, if it breaks a rule."""
    if mistakes := [f"{what}: this schedule breaks a rule, {v}" for v in violations]:
        raise InputError(*mistakes)
