"""Beam search (Ow and Morton 1988), guided by the Lagrangian bound.

It builds many plans at once, forwards in time:

1. Extend each partial plan of the beam by one task, in every possible way.
2. Give each result a lower bound: its waiting so far, plus what its patients would still pay at
   the prices of `lagrangian_bound`, less the worth of the nurses' remaining time.
3. Keep the different plans with the lowest bounds, as many as the beam is wide, and repeat.

The bound makes plans that have done different tasks comparable. In a crowded department, where
annealing must change an order and its teams at once, this finds better plans sooner.

`steps` has the compiled steps, and `search` the loop.
"""
