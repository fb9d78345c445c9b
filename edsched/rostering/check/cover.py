"""Checks of cover: how many fill each post on each day, and whether they have its skill."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from edsched.core.result import Violation
from edsched.core.wording import counted
from edsched.rostering.tables.instance import Ward
from edsched.rostering.tables.rows import Demand, Post, Worked

_MOST_DATES_LISTED = 31  # in the notes. The report has them all.


class Gap(NamedTuple):
    """A post that has too few nurses on a day, or too many."""

    day: date
    need: Demand
    has: int

    @property
    def short(self) -> int:
        return self.need.required - self.has

    @property
    def is_allowed(self) -> bool:
        """Whether it only has a price."""
        return self.has >= self.need.firm and (self.short > 0 or self.need.over_cost is not None)

    @property
    def is_unfilled(self) -> bool:
        """Whether someone is wanted for it. With no cost for too few, demand is only a most."""
        return self.short > 0 and (self.need.under_cost != 0 or not self.is_allowed)

    def in_words(self, ward: Ward) -> str:
        need = self.need
        needs = f"at least {need.firm}" if self.has < need.firm < need.required else need.required
        where = f"{need.post} on {ward.day_name(self.day)}"
        return f"{where} has {counted(self.has, 'nurse')} and needs {needs}."


def staffed(ward: Ward, worked: Iterable[Worked]) -> Counter[tuple[date, Post]]:
    """Count the nurses in each post. A fixed course needs no demand, and is left out."""
    rows = (row for row in set(worked) if row.nurse not in ward.extra.get((row.day, row.shift), ()))
    return Counter((row.day, row.post) for row in rows)


def gaps(ward: Ward, worked: Iterable[Worked]) -> Iterator[Gap]:
    counts = staffed(ward, worked)
    posts = dict.fromkeys([*ward.posts, *sorted({post for _, post in counts})])
    for day in ward.dates:
        for post in posts:
            need = ward.need_in(day, post)
            if counts[day, post] != need.required:
                yield Gap(day, need, counts[day, post])


def unskilled(ward: Ward, worked: Iterable[Worked]) -> Iterator[Violation]:
    skills = {nurse.name: nurse.skills for nurse in ward.nurses}
    for row in worked:
        if row.skill and row.skill not in skills[row.nurse]:
            works = f"{row.nurse} works {row.post} on {ward.day_name(row.day)}"
            yield Violation("skills", f"{works}, without that skill.")


def unfilled_by_date(ward: Ward, found: Iterable[Gap], partial: bool) -> list[str]:
    """List the shifts that may be left unfilled and are, as an agency would be sent them."""
    by_date = defaultdict(list)
    for gap in found:
        if gap.is_unfilled and (gap.is_allowed or partial):
            by_date[gap.day].append(f"{gap.short} on {gap.need.post}")
    lines = [f"Unfilled on {ward.day_name(day)}: {', '.join(by_date[day])}." for day in by_date]
    if later := lines[_MOST_DATES_LISTED:]:
        more = (
            f"Shifts are unfilled on {counted(len(later), 'later day')} too, as the report shows."
        )
        return [*lines[:_MOST_DATES_LISTED], more]
    return lines
