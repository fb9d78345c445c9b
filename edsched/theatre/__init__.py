"""A day in the operating theatre, after Wang, Meskens and Duvivier (2015).

Give every operation its time, its room, a team who get on with each other, and a recovery bed.
"""

from edsched.theatre.check import check
from edsched.theatre.generate import generate
from edsched.theatre.methods import model, schedule, solve
from edsched.theatre.methods.threshold import highest_threshold
from edsched.theatre.plot import plot, plot_affinity, plot_people
from edsched.theatre.simulation import Replay, simulate
from edsched.theatre.tables.instance import Day
from edsched.theatre.tables.lengths import lengths
from edsched.theatre.tables.read import example, read, write

__all__ = [
    "Day",
    "Replay",
    "check",
    "example",
    "generate",
    "highest_threshold",
    "lengths",
    "model",
    "plot",
    "plot_affinity",
    "plot_people",
    "read",
    "schedule",
    "simulate",
    "solve",
    "write",
]
