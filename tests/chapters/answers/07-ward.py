# %% own-data
path = "plain.xlsx"
rostering.write(changed(rostering.generate(5, 2), day_numbers=True), path)
