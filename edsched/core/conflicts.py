"""From rules that cannot all hold to a few of them that still cannot."""

from collections.abc import Callable, Sequence
from typing import TypeVar

Rule = TypeVar("Rule")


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
            if refuted(rest := kept[: max(0, end - chunk)] + kept[end:]):
                kept = rest
                report(kept)
