"""What each method that is not a MILP does: for the least waiting, and for the least cost."""

from edsched.staffing.auto.cost import least_cost, look
from edsched.staffing.auto.waiting import by_erlang_alone, least_simulated_wait, least_wait

__all__ = ["by_erlang_alone", "least_cost", "least_simulated_wait", "least_wait", "look"]
