# %% breaks an earlier rule
check_blocks(lambda schedule: "DN-" not in schedule and "-N-" not in schedule)

# %% which keeps every rule
check_blocks(lambda schedule: is_legal(schedule) and "N-" not in schedule)


# %% Right.
def answer(schedule):
    threes = [schedule[day : day + 3] for day in range(5)]
    return is_legal(schedule) and not {"DND", "DN-", "-ND", "-N-"} & set(threes)


check_blocks(answer)

# %% Another post has a higher price
check_offer(min(prices, key=prices.get), prices[dearest])

# %% What does its price say
check_offer(dearest, LACKING + 1)

# %% A post is a day and a shift
check_offer("Mon D", 3)

# %% own-data
path = "fortnight.xlsx"
rostering.write(rostering.generate(8, 3), path)
