"""A unit in numbers, with the loops of the heuristics.

It may import ``tables`` and ``core``, and no model.
"""
