"""The plan with the least risk, by simulated annealing on a sample of lengths.

Start with `search`. It puts the day in arrays (`inputs`, `state`), and its kernel repeats three
steps: change a solution (`moves`), decode it into bookings (`decoder`), and replay those
(`evaluation`).
"""
