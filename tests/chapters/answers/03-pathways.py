# %% a lower weight would do
check_weight(5)

# %% Give a whole number
check_weight(3.5)


# %% can run into the handover
def answer(model):
    for slot in (3, 4):
        model.z[:, :, "doctor 1", slot].fix(0)


check_handover(answer)


# %% The nurse should be free
def answer(model):
    handover(model)
    model.z[:, :, "nurse 1", 3].fix(0)


check_handover(answer)


# %% raised KeyError
def answer(model):
    @model.Constraint(model.staffed)
    def any_task(model, j, i):
        return model.z[j, i, "doctor 1", 3] == 0


check_handover(answer)


# %% Right.
def answer(model):
    for (j, i, member, start), z in model.z.items():
        if member == "doctor 1" and start <= 4 and start + model.length[j, i] > 3:
            z.fix(0)


check_handover(answer)

# %% Add no variable
check_counting(one_in_a_box)


# %% capacity: box holds 1 patient
def answer(model):
    @model.Constraint(model.slots)
    def one_enters(model, t):
        return sum(model.x[:, "consultation", "box", t]) <= 1


check_counting(answer)


# %% forbids too much
def answer(model):
    @model.Constraint(model.slots)
    def never_leaves(model, t):
        return sum(entered_by(model, j, i, t) for j, i in model.sees_doctor.items()) <= 1


check_counting(answer)

# %% own-data
path = "monday.xlsx"
pathways.write(small, path)
