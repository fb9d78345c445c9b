"""What each method that is not a MILP does: for the least waiting, and for the least cost."""

from edsched.staffing.auto.cost import least_cost, look
from edsched.staffing.auto.waiting import least_wait

__all__ = ["least_cost", "least_wait", "look"]
