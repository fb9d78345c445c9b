"""What a theatre's day is made of. Times are minutes on its timeline."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from edsched.core.settings import round_up
from edsched.core.timeline import Spell

ROLES = SURGEON, ANAESTHETIST, NURSE = "surgeon", "anaesthetist", "nurse"
RANKED = HIGH, MEDIUM, LOW = "high", "medium", "low"
EMERGENCY = "emergency"  # weighs as high, and stands outside the order of priorities
RENEWABLE, CONSUMABLE = "renewable", "consumable"
MAKESPAN, WEIGHTED = "makespan", "weighted"
ROOM, THEATRE = "room", "theatre"
BEST_SCORE = 9


@dataclass(frozen=True)
class Operation:
    """``minutes`` and ``recovery_minutes`` are the ``typed`` ones, rounded up to the slot grid."""

    name: str
    surgeon: str
    typed: tuple[int, int]
    minutes: int
    recovery_minutes: int
    priority: str
    earliest_start: int | None
    latest_start: int | None
    needs: tuple[tuple[str, int], ...]

    def on_grid(self, slot: int) -> "Operation":
        minutes, recovery = (round_up(length, slot) for length in self.typed)
        return replace(self, minutes=minutes, recovery_minutes=recovery)


@dataclass(frozen=True)
class Person:
    """No ``rooms`` is any room."""

    name: str
    role: str
    spells: tuple[Spell, ...]
    rooms: tuple[str, ...]


@dataclass(frozen=True)
class Room:
    name: str
    spells: tuple[Spell, ...]


@dataclass(frozen=True)
class Equipment:
    """``lots`` are quantities, each with the hours in which it is there."""

    name: str
    kind: str
    lots: tuple[tuple[int, Spell], ...]

    def available(self, start: int, end: int) -> int:
        """How many are there for the whole of a span."""
        moments = [start, *(t for _, spell in self.lots for t in spell if start < t < end)]
        return min(sum(n for n, (a, b) in self.lots if a <= t < b) for t in moments)

    @property
    def total(self) -> int:
        return sum(quantity for quantity, _ in self.lots)


@dataclass(frozen=True)
class Affinities:
    """Scores as typed, from one person to another."""

    scores: tuple[tuple[str, str, int], ...]

    @cached_property
    def _directed(self) -> Mapping[tuple[str, str], int]:
        return {(one, other): score for one, other, score in self.scores}

    def between(self, one: str, other: str) -> int:
        return min(self._directed.get(pair, BEST_SCORE) for pair in ((one, other), (other, one)))
