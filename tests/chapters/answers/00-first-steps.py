# %% Nothing was added
check_limit(lambda model: model.start["Cai"] <= 10)

# %% has no solution
check_limit(lambda model: model.start["Cai"].setub(0))


# %% `either` must stay as it is
def answer(model):
    model.either.deactivate()
    limit_waiting(model)


check_limit(answer)

# %% Right.
check_limit(lambda model: model.start["Cai"].fix(10))
