"""The study of the papers' claims.

`design` has each claim's test and margin, and `experiments` the runs that they rest on.
`batch.replicate` does the runs, `records` keeps them, and `verdicts` judges them. `report` and
`pictures` show a paper's results, and `page` gathers all five.
"""
