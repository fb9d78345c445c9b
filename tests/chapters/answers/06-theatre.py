# %% A higher threshold leaves a schedule too
check_threshold(6)

# %% At 8, the day has no schedule
check_threshold(8)

# %% Give a whole number
check_threshold("7")


# %% `one_in_a_room` must stay as it is
def answer(model):
    model.one_in_a_room.deactivate()
    time_to_clean(model)


check_cleaning(answer)


# %% raised KeyError
def answer(model):
    @model.Constraint(model.slots, model.rooms)
    def no_first_slot(model, t, r):
        return sum(model.begins[:, t, r]) + model.operating["Ada", t - 1, r] <= 1


check_cleaning(answer)


# %% your model allows Pat in OR1 from 08:00 to 10:00
def answer(model):
    @model.Constraint(range(1, len(model.slots)), model.rooms)
    def from_start_to_start(model, t, r):
        return sum(model.begins[:, t, r]) + sum(model.begins[:, t - 1, r]) <= 1


check_cleaning(answer)


# %% your model forbids
def answer(model):
    @model.Constraint(range(1, len(model.slots)))
    def in_any_room(model, t):
        return sum(model.begins[:, t, :]) + sum(model.operating[:, t - 1, :]) <= 1


check_cleaning(answer)


# %% Right.
def answer(model):
    model.cleaning = pyo.ConstraintList()
    for (a, b), r in product(permutations(model.operations, 2), model.rooms):
        for t in range(1, len(model.slots)):
            model.cleaning.add(model.operating[a, t - 1, r] + model.operating[b, t, r] <= 1)


check_cleaning(answer)

# %% You add 88 variables
check_counted_beds(recovery_beds)


# %% With one bed, your model allows
def answer(model):
    counted_beds(model)
    for t in model.enough_beds:
        if t not in model.slots:
            model.enough_beds[t].deactivate()


check_counted_beds(answer)


# %% With two beds, your model forbids
def answer(model):
    counted_beds(model)
    for constraint in model.enough_beds.values():
        constraint.set_value(constraint.body <= 1)


check_counted_beds(answer)

# %% own-data
path = "monday.xlsx"
theatre.write(changed(small, turnover_minutes=60, recovery_beds=2), path)
