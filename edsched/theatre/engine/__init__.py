"""A day in numbers, with the heuristics and the bound that need no model.

It may import ``tables`` and ``core``.
"""
