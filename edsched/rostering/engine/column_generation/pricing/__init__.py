"""The pricing problem: one nurse's cheapest legal schedule, at given dual prices.

It is a shortest path with resource constraints (Irnich and Desaulniers 2005). Each file imports
only those above it:

``automaton``       Short rules, such as rest and runs, as the states of a layered graph.
``resources``       Totals, such as hours and weekends, which are counted along the path.
``decomposition``   Which rule goes to the automaton, to a resource, or to the master problem.
``shortest_paths``  Dynamic programming, backwards, for the cost to go from each state.
``beam_search``     A quick search forwards, which also keeps the caps on shifts.
``depth_first``     An exact search forwards, for proofs.
``pricer``          The steps together.
"""
