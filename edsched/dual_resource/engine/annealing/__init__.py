"""Simulated annealing: `timing` scores a list of tasks, `moves` changes it, `search` is the loop.

It may import ``arrays`` and ``priority_rule``.
"""
