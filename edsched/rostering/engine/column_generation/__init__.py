"""The method ``dive``. It may import the ward in numbers, and each file here those before it:

``automaton``, ``shortest_paths``, ``master``, ``pricing``, ``multipliers``, ``relaxation``,
``branching``, ``bargaining``, ``toll_bound`` and ``diving``.
"""
