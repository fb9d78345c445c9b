"""ED shift planning under random demand, after EL-Rifai, Garaix, Augusto and Xie.

Spend a day's hours of physicians and nurses on shifts, so that patients can expect to wait least.
Or find the cheapest shifts that meet a department's targets.
"""

from edsched.staffing.animation import frames
from edsched.staffing.check import check
from edsched.staffing.frontier import trade_off
from edsched.staffing.gap import optimality_gap
from edsched.staffing.generate import generate
from edsched.staffing.methods import model, schedule, solve
from edsched.staffing.plot import plot
from edsched.staffing.simulation import Simulation, simulate, visit_log
from edsched.staffing.tables.instance import Department
from edsched.staffing.tables.read import example, read, write
from edsched.staffing.tables.ward import ward_tables

__all__ = [
    "Department",
    "Simulation",
    "check",
    "example",
    "frames",
    "generate",
    "model",
    "optimality_gap",
    "plot",
    "read",
    "schedule",
    "simulate",
    "solve",
    "trade_off",
    "visit_log",
    "ward_tables",
    "write",
]
