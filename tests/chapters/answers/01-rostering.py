# %% the spread is still 1
check_hours(35)

# %% an hour less would do too
check_hours(48)

# %% Give a whole number
check_hours("40 hours")


# %% `one_shift_a_day` must stay as it is
def answer(model):
    model.one_shift_a_day.deactivate()
    short_runs(model)


check_short_runs(answer)


# %% your model forbids it
def answer(model):
    @model.Constraint(model.nurses)
    def three_in_all(model, i):
        return sum(model.on_duty[i, j] for j in model.days) <= 3


check_short_runs(answer)


# %% lets Kim have Thu on, Fri on, Sat on, Sun on
def answer(model):
    short_runs(model)
    model.three_in_four[:, model.days.at(4)].deactivate()


check_short_runs(answer)


# %% lets Kim have Fri on, Sat on, Sun on, Mon on
def answer(model):
    model.within_weeks = pyo.ConstraintList()
    for i, h in model.nurses * model.weeks:
        week = list(model.week_days[h])
        for first in range(len(week) - 3):
            model.within_weeks.add(sum(model.on_duty[i, j] for j in week[first : first + 4]) <= 3)


check_short_runs(answer)


# %% lets Kim have Mon on
def answer(model):
    @model.Constraint(model.nurses, list(model.days)[:-3])
    def day_shifts_only(model, i, j):
        return sum(model.works[i, j + d * ONE_DAY, "DS"] for d in range(4)) <= 3


check_short_runs(answer)


# %% raised KeyError
def answer(model):
    @model.Constraint(model.nurses, model.days)
    def past_the_end(model, i, j):
        return sum(model.on_duty[i, j + d * ONE_DAY] for d in range(4)) <= 3


check_short_runs(answer)


# %% Right.
def answer(model):
    model.run = pyo.Var(model.nurses, model.days, bounds=(0, 3))

    @model.Constraint(model.nurses, model.days)
    def counted(model, i, j):
        so_far = 0 if j == model.days.first() else model.run[i, j - ONE_DAY]
        return model.run[i, j] >= so_far + 1 - 4 * (1 - model.on_duty[i, j])


check_short_runs(answer)

# %% You add 12 variables
check_no_choice(succession)


# %% lets Kim have Fri EDS, Sat DS
def answer(model):
    @model.Constraint(model.nurses, model.eves)
    def nights_only(model, i, j):
        return model.works[i, j, "ENS"] + model.on_duty[i, j + ONE_DAY] <= 1


check_no_choice(answer)


# %% may both have Fri EDS, Sat ENS
def answer(model):
    @model.Constraint(model.nurses, model.eves, ["EDS", "ENS"])
    def always_a_rest(model, i, j, k):
        return model.works[i, j, k] + model.on_duty[i, j + ONE_DAY] <= 1


check_no_choice(answer)


# %% may both have Sat EDS, Sun EDS
def answer(model):
    succession_without_y(model)

    @model.Constraint(model.nurses, model.sundays)
    def on_saturday_too(model, i, j):
        return model.works[i, j - ONE_DAY, "EDS"] + model.works[i, j, "EDS"] <= 1


check_no_choice(answer)


# %% Right.
def answer(model):
    model.pairs = pyo.ConstraintList()
    for i, j, k, f in product(model.nurses, model.eves, ["EDS", "ENS"], model.shifts):
        if (k, f) not in model.follows:
            model.pairs.add(model.works[i, j, k] + model.works[i, j + ONE_DAY, f] <= 1)


check_no_choice(answer)

# %% own-data
path = "january.xlsx"
rostering.write(changed(rostering.example("surgical-ward"), days=3), path)

# %% own-data
path = "too-few.xlsx"
rostering.write(changed(small, max_week_hours=12), path)
