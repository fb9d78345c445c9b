# %% Aim for
check_steadier(changed(weekend, service_cv=0.3))

# %% Change only
check_steadier(changed(weekend, exam_share=0))

# %% times the usual
check_factor(0.5)


# %% Yours leaves after
def answer(env, teams, arrival, minutes, visits):
    yield env.timeout(arrival)
    waited = yield from be_seen(env, teams["physician"], minutes["physician"])
    env.timeout(60)  # with no yield, nobody waits for it
    waited += yield from be_seen(env, teams["physician"], minutes["physician"])
    waited += yield from be_seen(env, teams["nurse"], minutes["nurse"])
    visits.append((arrival, waited))


check_exam(answer)


# %% should queue for
def answer(env, teams, arrival, minutes, visits):
    yield env.timeout(arrival)
    waited = yield from be_seen(env, teams["physician"], minutes["physician"])
    yield env.timeout(60)
    waited = yield from be_seen(env, teams["physician"], minutes["physician"])
    waited += yield from be_seen(env, teams["nurse"], minutes["nurse"])
    visits.append((arrival, waited))


check_exam(answer)


# %% should queue for
def answer(env, teams, arrival, minutes, visits):
    yield env.timeout(arrival)
    waited = yield from be_seen(env, teams["physician"], minutes["physician"])
    yield env.timeout(60 + minutes["physician"])
    waited += yield from be_seen(env, teams["nurse"], minutes["nurse"])
    visits.append((arrival, waited))


check_exam(answer)


# %% Right.
def answer(env, teams, arrival, minutes, visits):
    yield env.timeout(arrival)
    waited = 0
    for role, away in [("physician", 60), ("physician", 0), ("nurse", 0)]:
        waited += yield env.process(be_seen(env, teams[role], minutes[role]))
        yield env.timeout(away)
    visits.append((arrival, waited))


check_exam(answer)

# %% own-data
path = "too-few-hours.xlsx"
staffing.write(changed(weekend, staff=weekend.tables()["staff"].assign(hours=12)), path)

# %% own-data
path, plan_path = "visits.csv", "plan.csv"
staffing.visit_log(weekend, conventional, days=14).to_csv(path, index=False)
conventional.to_csv(plan_path, index=False)
