"""Rules and objective, recomputed from a schedule table. It shares no code with the methods."""

from edsched.theatre.check.verdict import check, check_rules

__all__ = ["check", "check_rules"]
