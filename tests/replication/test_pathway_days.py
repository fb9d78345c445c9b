import pytest

from edsched import pathways
from edsched.core.errors import InputError
from edsched.replication import experiments, pathway_days


def test_each_day_has_exactly_the_papers_patients_and_tasks():
    sizes = pathway_days.sizes()
    assert len(set(sizes)) == 13 and sum(tasks for _, tasks in sizes) == 1412
    for patients, tasks in sizes:
        day = pathway_days.generate(patients, tasks, seed=100)
        assert len(day.patients) == patients
        assert sum(len(patient.pathway.tasks) for patient in day.patients) == tasks


def test_a_seed_draws_its_own_day_and_always_the_same():
    days = [pathway_days.generate(7, 91, seed) for seed in (100, 100, 101)]
    first, again, other = (day.tables()["patients"] for day in days)
    assert first.equals(again) and not first.equals(other)


def test_a_size_that_no_pathways_add_up_to_is_refused():
    with pytest.raises(InputError, match="no 2 of our pathways have 7 tasks"):
        pathway_days.generate(2, 7, seed=100)


def test_idch_enters_the_study_with_the_best_of_its_ten_runs():
    day = pathway_days.generate(7, 91, seed=100)
    one = next(one for one in experiments.every() if one.paper == "pathways")
    schedule = one.entries["idch"].entrant(day, seed=100)
    runs = [pathways.solve(day, method="idch", alpha=130, seed=seed) for seed in range(1000, 1010)]
    assert pathways.check(day, schedule).objective == min(run.objective for run in runs)


def test_scip_does_not_refute_a_day_that_has_a_schedule():
    """With this seed, its handling of symmetry ends in a false infeasible."""
    unit = pathway_days.generate(7, 91, seed=3)
    result = pathways.solve(unit, method="published", solver="scip", seed=3, time_limit=120)
    assert (result.status, result.objective) == ("optimal", pathways.solve(unit).objective)
