"""Given who works which shift, choose the skills that make cover cheapest.

Each shift of each day is an assignment problem of its own, whose relaxation has a whole optimum. So
a dive or a branch needs to settle only the shifts.
"""

from functools import lru_cache

import numpy as np

from edsched.core.solving.kernels import NONE, Ints
from edsched.rostering.engine.cells import Cells, Roster
from edsched.rostering.tables.skills import best_rows

_REMEMBERED = 20_000  # answers. From one roster to the next, most shifts have the same nurses.


class Skills:
    """``posts`` has the numbers of the posts of each shift that has several. ``moved[value, post]``
    is the value with that post in place of another of the same shift."""

    def __init__(self, data: Cells) -> None:
        self.data = data
        self.posts = {
            shift: np.array([data.posts.index(post) for post in posts])
            for shift, posts in enumerate(data.ward.posts_of.values(), 1)
            if len(posts) > 1
        }
        self.moved = np.full(data.fills.shape, NONE)
        for own, value in data.value_of.items():
            for number, post in enumerate(data.posts):
                others = frozenset(other for other in own if other.shift != post.shift)
                self.moved[value, number] = data.value_of.get(others | {post}, NONE)
        self.best_posts = lru_cache(_REMEMBERED)(self._best_posts)

    def best_for(self, roster: Roster) -> Roster:
        """Change a roster's skills in place, and return it."""
        for shift in self.posts:
            for day, works in enumerate(self.data.has[roster.T, shift]):
                nurses = np.flatnonzero(works)
                posts = self.best_posts(day, shift, tuple(nurses.tolist()))
                roster[nurses, day] = self.moved[roster[nurses, day], posts]
        return roster

    def _best_posts(self, day: int, shift: int, nurses: tuple[int, ...]) -> Ints:
        needs = [self.data.post_needs[day][post] for post in self.posts[shift]]
        skills = [self.data.ward.nurses[nurse].skills for nurse in nurses]
        return self.posts[shift][best_rows(needs, skills)]
