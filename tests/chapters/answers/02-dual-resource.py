# %% Ada still waits
check_stitches(14)

# %% nor would she at a minute more
check_stitches(10)

# %% Give a whole number
check_stitches("13 minutes")


# %% `no_overlap` must stay as it is
def answer(model):
    model.no_overlap.deactivate()
    short_gaps(model)


check_short_gaps(answer)


# %% Nothing was added
def answer(model):
    return model.wait["Ada", 2] <= 10


check_short_gaps(answer)


# %% The rule does not limit that wait
def answer(model):
    @model.Constraint(model.tasks)
    def every_wait(model, c, t):
        return model.wait[c, t] <= 10


check_short_gaps(answer)


# %% lets Cai wait
def answer(model):
    model.only_ada = pyo.Constraint(expr=model.wait["Ada", 2] <= 10)


check_short_gaps(answer)


# %% It should allow 10, and no more
def answer(model):
    @model.Constraint(model.tasks)
    def from_start_to_start(model, c, t):
        if t == 1:
            return pyo.Constraint.Skip
        return model.start[c, t] - model.start[c, t - 1] <= 10


check_short_gaps(answer)


# %% The limit is for each gap
def answer(model):
    @model.Constraint(model.tasks)
    def all_gaps_together(model, c, t):
        if t == 1:
            return pyo.Constraint.Skip
        return sum(model.wait[c, v] for v in range(2, t + 1)) <= 10


check_short_gaps(answer)


# %% The line `return model.start[c, t] - model.start[c, t - 1] <= 10` raised KeyError
def answer(model):
    @model.Constraint(model.tasks)
    def no_first_task(model, c, t):
        return model.start[c, t] - model.start[c, t - 1] <= 10


check_short_gaps(answer)


# %% Right.
def answer(model):
    model.gaps = pyo.ConstraintList()
    for c, t in model.tasks:
        if (c, t + 1) in model.tasks:
            model.gaps.add(model.start[c, t + 1] <= model.start[c, t] + model.minutes[c, t] + 10)


check_short_gaps(answer)

# %% You add 40 variables for 10 pairs
check_fewer_binaries(one_task_at_a_time)


# %% one task at a time
def answer(model):
    one_order_for_a_pair(model)
    model.b_then_a.deactivate()


check_fewer_binaries(answer)


# %% The model forbids too much
def answer(model):
    one_order_for_a_pair(model)
    for pair in model.pairs:
        model.goes_first[pair].fix(1)


check_fewer_binaries(answer)

# %% own-data
path = "monday.xlsx"
hours = staff.assign(**{"from": "08:00", "until": ["08:30", "16:00"]})
dual_resource.write(changed(small, nurses=hours), path)
