"""Patient pathways in an ED day unit, after Mezouari, Wicher, Boufflet and Moukrim (2023).

Give every task its time, place and staff member. A patient is always somewhere, and holds that
place.
"""

from edsched.pathways.check import check, stays
from edsched.pathways.generate import generate
from edsched.pathways.methods import model, replay, schedule, solve
from edsched.pathways.plot import plot, plot_pathway
from edsched.pathways.tables.instance import Unit
from edsched.pathways.tables.read import example, read, write

__all__ = [
    "Unit",
    "check",
    "example",
    "generate",
    "model",
    "plot",
    "plot_pathway",
    "read",
    "replay",
    "schedule",
    "solve",
    "stays",
    "write",
]
