"""The method ``dive``: column generation, with a diving heuristic and branch and price.

A column is one nurse's legal schedule. Start reading at ``search``. Each file imports only those
above it:

``params``                Every tuning number, with its reason.
``master``                The rows of the master problem.
``pricing/``              One nurse's cheapest schedule, at given dual prices.
``skills``                The best skills for a roster whose shifts are settled.
``augmented_lagrangian``  Solves the restricted master.
``relaxation``            Column generation, which alternates those two, and its bound.
``branching``             Branch and price, for a proof.
``admm``                  Heuristics that change one nurse's schedule at a time.
``lagrangian_bound``      A bound for long rosters.
``diving``                From a fractional solution to a roster, and on to better ones.
``search``                The order in which all these are used.
"""
