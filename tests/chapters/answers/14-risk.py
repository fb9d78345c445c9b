# %% own-data
path = "monday.xlsx"
bare_list = pd.DataFrame({"operation": ["Hip", "Knee", "Hand"], "minutes": [120, 90, 45]})
theatre.write(theatre.read(bare_list, rooms=1), path)
