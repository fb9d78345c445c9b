"""Our search: simulated annealing over a partial order schedule.

Each box, seat and member of staff is a *lane*, with its uses in a fixed order. Those orders and the
pathways are a graph, in which every event is as early as it can be. A move takes a few patients out
of their lanes and inserts them again, which may push others later.

`network` builds the graph of a unit, `graph` times it, `insertion` puts one patient in, `moves` is
the annealing, and `search` its loop.
"""
