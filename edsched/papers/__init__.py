"""Each paper's Pyomo model, equation by equation, in a file that stands alone.

A file here imports only the standard library, Pyomo, pandas and NumPy, so a copy of it runs where
edsched is not installed. ``build(tables)`` makes the model, and ``schedule(model)`` reads the
schedule from it once it is solved.
"""
