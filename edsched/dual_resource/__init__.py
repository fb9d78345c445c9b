"""Dual-resource nurse scheduling in an emergency department, after Florencia and others.

Give each patient's tasks a time and their nurses, so that the most urgent patients wait least.
"""

from edsched.dual_resource.check import check, waits
from edsched.dual_resource.generate import generate
from edsched.dual_resource.methods import model, replay, schedule, solve
from edsched.dual_resource.plot import plot
from edsched.dual_resource.tables.instance import Day
from edsched.dual_resource.tables.read import example, read, write

__all__ = [
    "Day",
    "check",
    "example",
    "generate",
    "model",
    "plot",
    "read",
    "replay",
    "schedule",
    "solve",
    "waits",
    "write",
]
