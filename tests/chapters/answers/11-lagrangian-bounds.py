# %% raised TypeError: cannot unpack
check_two(lambda prices: relax(prices)[0] - prices.sum())

# %% which the optimum has
check_ruling_out(lambda patient, start: best["bound"] + pays(patient, start, best["prices"]))
