# %% One item is enough
check_bought(equipment.assign(quantity=equipment["quantity"] + 1))

# %% Urgent's priority should be emergency
check_emergency(operations.replace("emergency", "high"))

# %% Right.
urgent = {"operation": "Urgent", "surgeon": "S1", "minutes": 60, "recovery_minutes": 60}
urgent.update(priority="emergency", earliest_start="10:00", latest_start="12:00")
check_emergency(pd.concat([pd.DataFrame([urgent]), quiet.tables()["operations"]]))
