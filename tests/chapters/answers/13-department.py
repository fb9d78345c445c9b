# %% own-data
path, seconds = "visits.csv", 0.5
log.head(1000).to_csv(path, index=False)
