"""The study of the papers' claims.

`design` has each claim's test and margin, and `experiments` the runs that they rest on. `records`
keeps those runs, `verdicts` judges them, and `report` lists the verdicts. `batch.replicate` does
the runs.
"""
