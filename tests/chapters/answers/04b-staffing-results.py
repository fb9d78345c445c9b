# %% budget
check_plan(conventional.assign(count=2))
