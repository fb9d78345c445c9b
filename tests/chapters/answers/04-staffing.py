# %% patients still wait
check_hours(48)

# %% nor would they with an hour less
check_hours(58)

# %% Give a whole number
check_hours(19)


# %% start at 00:00. Nobody should
def answer(model):
    @model.Constraint(model.periods)
    def physicians_alone(model, t):
        if model.hour[t] >= 6:
            return pyo.Constraint.Skip
        return model.starting["physician", t] == 0


check_nights(answer)


# %% start at 06:00. The rule does not limit that time
def answer(model):
    for role, t in model.starting:
        if t < 2:  # as if the day began at midnight
            model.starting[role, t].fix(0)


check_nights(answer)


# %% forbids too much
def answer(model):
    for role, t in model.on_duty:
        if model.hour[t] < 6:
            model.on_duty[role, t].fix(0)


check_nights(answer)


# %% The rule is about starts
def answer(model):
    quiet_nights(model)
    model.nobody_leaves = pyo.Constraint(expr=sum(model.ending[:, 7]) == 0)


check_nights(answer)


# %% Right.
def answer(model):
    model.no_start_time = pyo.Constraint(
        expr=sum(model.is_start[:, 6]) + sum(model.is_start[:, 7]) == 0
    )


check_nights(answer)


# %% The checker finds a broken rule
def answer(model):
    shift_variables(model)
    model.started.deactivate()


check_shift_variables(answer)


# %% Not yet.
def answer(model):
    shift_variables(model)
    model.covered.deactivate()


check_shift_variables(answer)


# %% forbids too much
def answer(model):
    shift_variables(model)
    for role, start, length in model.shifts:
        if start + length > len(model.periods):  # it would run past the day's end
            model.shift[role, start, length].fix(0)


check_shift_variables(answer)


# %% Right.
def answer(model):
    list_the_shifts(model)
    model.ties = pyo.ConstraintList()
    for role, t in model.on_duty:
        covering = []
        for length in range(model.shortest[role], model.longest[role] + 1):
            for ago in range(length):
                covering.append(model.shift[role, (t - ago) % len(model.periods), length])
        model.ties.add(model.on_duty[role, t] == sum(covering))
        model.ties.add(model.starting[role, t] >= sum(model.shift[role, t, :]))


check_shift_variables(answer)

# %% own-data
path = "too-few-hours.xlsx"
staffing.write(changed(small, staff=staff.assign(hours=12)), path)

# %% own-data
path = "a-week.xlsx"
staffing.write(
    changed(small, horizon="week", quiet_hours="00:00-06:00", staff=staff.assign(hours=60)), path
)
