"""The checker works out rules and costs from a schedule table. It shares no code with the methods.

``contract`` has the rules on one nurse's schedule, ``own_rules`` has the table of a ward's own
rules, and ``verdict`` adds cover, requests and costs. ``periods`` counts days, weeks and runs.
"""

from edsched.rostering.check.verdict import WHOLE_WARD, breakdown_of, check, loads, part_of

__all__ = ["WHOLE_WARD", "breakdown_of", "check", "loads", "part_of"]
