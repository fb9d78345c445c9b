# %% own-data
path = "monday.xlsx"  # as the chapter before has written it
