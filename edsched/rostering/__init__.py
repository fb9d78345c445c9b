"""Anaesthesia nurse rostering, after Trilling, Guinet and Le Magny (2006).

Give every shift its nurses, within the ward's rules, with loads as even as they can be.
"""

from edsched.rostering.check import check, loads
from edsched.rostering.generate import generate
from edsched.rostering.methods import model, schedule, solve
from edsched.rostering.plot import plot
from edsched.rostering.tables.instance import Ward
from edsched.rostering.tables.read import example, read, write

__all__ = [
    "Ward",
    "check",
    "example",
    "generate",
    "loads",
    "model",
    "plot",
    "read",
    "schedule",
    "solve",
    "write",
]
