"""Checks a schedule's rules and works out its objective. It shares no code with the methods."""

from edsched.theatre.check.verdict import check, check_rules

__all__ = ["check", "check_rules"]
