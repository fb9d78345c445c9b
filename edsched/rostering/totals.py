"""Conflicts that show in totals over the whole roster, which a solver is slow to narrow down."""

from collections.abc import Iterator

import numpy as np

from edsched.core.clock import format_length
from edsched.core.errors import counted
from edsched.rostering.arrays import Arrays


def out_of_reach(data: Arrays) -> list[str]:
    """The first such conflict: what cover asks, and what the nurses' rules allow."""
    return next(_conflicts(data), [])


def _conflicts(data: Arrays) -> Iterator[list[str]]:
    limits, costs, nurses = data.limits, data.costs, f"the {counted(data.nurses, 'nurse')}"
    firm, roster = data.required * ~costs.may_lack, f"in {counted(data.days, 'day')}"
    needed = int(firm.sum(axis=0) @ data.minutes)
    if needed > (
        most := int(np.minimum(limits.most_minutes, limits.week_minutes.sum(axis=1)).sum())
    ):
        yield [
            f"Cover: the shifts {roster} add up to {format_length(needed)}.",
            f"Most hours and weekly hours: {nurses} work at most {format_length(most)} in all.",
        ]
    offered, least = int(data.required.sum(axis=0) @ data.minutes), int(limits.least_minutes.sum())
    if least > offered and not costs.may_exceed[:, 1:].any():
        yield [
            f"Cover: the shifts {roster} add up to {format_length(offered)}, with no over_cost.",
            f"Least hours: {nurses} work at least {format_length(least)} in all.",
        ]
    for value in range(1, data.values):
        name, able = data.names[value], limits.skilled[:, value]
        most = int(limits.most_shifts[able, value].clip(max=data.days).sum())
        if (needed := int(firm[:, value].sum())) > most:
            who = (
                nurses if able.all() else f"the {counted(int(able.sum()), 'nurse')} with its skills"
            )
            yield [
                f"Cover: {name} needs {counted(needed, 'shift')} {roster}.",
                f"Shift caps and skills: {who} can work at most {most} of {name} in all.",
            ]
    needed = sum(int(firm[days].sum(axis=1).max()) for days in data.weekends)
    if needed > (most := int(limits.most_weekends.sum())):
        yield [
            f"Cover: the busier day of each weekend needs {counted(needed, 'nurse')} in all.",
            f"Weekends: {nurses} work at most {counted(most, 'weekend')} in all.",
        ]
