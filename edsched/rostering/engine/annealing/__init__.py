"""The method ``search``: simulated annealing. Start reading at ``search``.

``params``    Every tuning number, with its reason.
``rows``      The ward's sums, indexed by the cells that they speak of.
``moves``     The neighbourhood: how a move is drawn.
``fairness``  Smooth stand-ins for the spread of loads.
``kernel``    What a move costs, and whether it is taken.
``search``    The first roster, and the cooling schedules.
"""
