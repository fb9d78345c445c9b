# %% own-data
path = "tuesday.xlsx"
dual_resource.write(dual_resource.generate(5, 2), path)
