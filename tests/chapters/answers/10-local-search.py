# %% is not one patient moved
check_shifts(lambda order: list(permutations(order)))

# %% Return the list
check_shifts(lambda order: None)

# %% Mind the sign
check_temperature(lambda delta: delta / math.log(0.5))

# %% accepted 24% of the time
check_temperature(lambda delta: delta * math.log(2))
