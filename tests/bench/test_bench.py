import json
import math
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import edsched
from edsched import InputError, bench, dual_resource
from edsched.bench import entrants
from edsched.notebook import ROWS_VARIABLE, Study, changed

DAYS = bench.cases("dual-resource", sizes=[3], seeds=2, nurses=2)
DAY = DAYS[0].instance


def by_rule(day):
    return dual_resource.solve(day, method="priority").schedule


def all_on_one_nurse(day):
    return by_rule(day).assign(nurses="N1")


def only_trial(function, **options):
    (trial,) = bench.compare(DAYS[:1], {"mine": function}, **options).trials
    return trial


def test_a_function_is_scored_by_the_checker_beside_our_methods():
    table = bench.compare(DAYS, {"mine": by_rule, "auto": "auto"}).table
    for case in DAYS:
        rows = table[table["case"] == case.name].set_index("entrant")
        mine = dual_resource.check(case.instance, by_rule(case.instance)).objective
        least = dual_resource.solve(case.instance, method="cp").objective
        assert list(rows["objective"]) == [mine, least]
        assert list(rows["gap_percent"]) == pytest.approx([100 * (1 - least / mine), 0])
        assert list(rows["status"]) == ["feasible", "optimal"]
    assert (table["threads"] >= 1).all() and (table["cpu"] != "").all()


@pytest.mark.parametrize(
    ("function", "status", "note"),
    [
        (all_on_one_nurse, "broken", "N1"),
        (lambda day: by_rule(day).head(1), "broken", "is missing"),
        (lambda day: by_rule(day).assign(nurses="Nobody"), "broken", "Nobody"),
        (lambda day: iter([by_rule(day), all_on_one_nurse(day), by_rule(day)]), "broken", "N1"),
        (lambda day: 1 / 0, "error", "ZeroDivisionError"),
        (lambda day: 0.0, "error", "not a DataFrame"),
        (lambda day: None, "unknown", ""),
    ],
)
def test_a_broken_function_cannot_win(function, status, note):
    comparison = bench.compare(DAYS[:1], {"mine": function, "rule": "priority"})
    mine, rule = comparison.table.to_dict("records")
    assert mine["status"] == status and note in mine["note"] and math.isnan(mine["objective"])
    assert (mine["gap_percent"], rule["gap_percent"]) == (100, 0)
    assert list(comparison.summary()["best"]) == [0, 1]


def test_a_result_is_checked_again_and_its_claims_are_dropped():
    honest = dual_resource.solve(DAY, method="priority")
    trial = only_trial(lambda day: replace(honest, objective=0.0, bound=0.0, status="optimal"))
    assert (trial.status, trial.objective, trial.bound) == ("feasible", honest.objective, None)


@pytest.mark.parametrize(
    ("seconds", "status", "times"),
    [([2, 3], "feasible", [2, 5]), ([2, 11], "feasible", [2]), ([13, 1], "late", [])],
)
def test_only_what_comes_in_time_counts(monkeypatch, seconds, status, times):
    clock = type("Clock", (), {"now": 0.0, "perf_counter": lambda self: self.now})()
    monkeypatch.setattr(entrants, "time", clock)

    def slow(day, time_limit, seed):
        assert (time_limit, seed) == (10, 0)
        for pause in seconds:
            clock.now += pause
            yield by_rule(day)

    trial = only_trial(slow, time_limit=10)
    assert (trial.status, list(trial.history["time"])) == (status, times)


@pytest.mark.parametrize("start", [None, "priority"])
def test_models_start_alike(monkeypatch, start):
    held = []
    monkeypatch.setattr("edsched.core.solving.milp.stream", lambda job, run: _none(held, run))
    models = {name: name for name in ("published", "milp")}
    table = bench.compare(DAYS[:1], models, start=start).table
    value = dual_resource.check(DAY, by_rule(DAY)).objective if start else math.inf
    assert held == pytest.approx([value, value])
    assert list(table["start"]) == [start or "none"] * 2


def test_a_milp_may_ask_for_its_own_start_and_the_table_says_so(monkeypatch):
    held = []
    monkeypatch.setattr("edsched.core.solving.milp.stream", lambda job, run: _none(held, run))
    table = bench.compare(DAYS[:1], {"ours": {"method": "milp", "heuristic_start": True}}).table
    assert held[0] < math.inf and list(table["start"]) == ["own"]


@pytest.mark.parametrize("problem", ["staffing", "theatre"])
def test_a_model_on_a_sample_has_no_start_either(monkeypatch, problem):
    held = []
    monkeypatch.setattr("edsched.core.solving.milp.stream", lambda job, run: _none(held, run))
    if problem == "staffing":
        instance = changed(edsched.staffing.example("weekend-4-12h"), scenarios=2)
    else:
        instance = changed(
            edsched.theatre.generate(3), objective="risk", length_cv=0.3, scenarios=2
        )
    (trial,) = bench.compare([bench.Case("one", instance)], {"milp": "milp"}).trials
    assert held == [math.inf] and (trial.status, trial.schedule) == ("unknown", None)


def _none(held, run):
    """In place of a solver: note the value of its start, and find nothing."""
    held.append(run.objective)
    yield from ()


def test_kept_trials_are_used_again_only_while_they_pass(tmp_path, monkeypatch):
    def run():
        return bench.compare(DAYS, {"rule": "priority", "mine": by_rule}, keep=tmp_path).trials

    first = run()
    edited, whole = sorted(tmp_path.glob("*.json"))
    record = json.loads(edited.read_text("utf-8"))
    edited.write_text(json.dumps({**record, "objective": 0.0}), "utf-8")
    second = run()
    assert [t.objective for t in second] == [t.objective for t in first]
    same_time = [
        one.seconds
        for one, other in zip(first, second, strict=True)
        if one.seconds == other.seconds
    ]
    assert same_time == [json.loads(whole.read_text("utf-8"))["seconds"]]


@pytest.mark.parametrize(
    ("entrant", "message"),
    [
        ("prioirty", 'Did you mean "priority"'),
        ({"solver": "cplex"}, "cplex"),
        ({"time_limit": 99}, "time_limit"),
        (3, "expected a method's name"),
    ],
)
def test_a_wrong_entrant_is_refused_before_anything_runs(entrant, message):
    ran = []
    with pytest.raises(InputError, match=message):
        bench.compare(DAYS, {"first": ran.append, "second": entrant})
    assert not ran


def made_up(entrant, seed, objective, seconds):
    history = pd.DataFrame([(seconds, objective, None)], columns=["time", "objective", "bound"])
    about = {"case": f"case {seed}", "size": 5, "start": "own", "limit": 10, "status": "feasible"}
    return bench.Trial(
        **about, seed=seed, entrant=entrant, objective=objective, seconds=seconds, history=history
    )


@pytest.fixture
def by_hand():
    """Gaps are 0, 0, 0 and 0, 20, 50. On the one case that both solve, b_$1% is 4 times slower."""
    trials = [made_up("a", seed, 100, 1) for seed in range(3)]
    trials += [made_up("b_$1%", seed, value, 4) for seed, value in enumerate([100, 125, 200])]
    return bench.Comparison(tuple(trials))


def test_intervals_are_those_of_a_t_test(by_hand):
    low, high = stats.ttest_rel([0, 20, 50], [0, 0, 0]).confidence_interval()
    assert by_hand.difference("b_$1%", "a") == pytest.approx((70 / 3, low, high))
    worse = by_hand.summary().iloc[1]
    assert (worse["gap_low"], worse["gap_high"]) == (0, pytest.approx(high))


def test_the_figures_are_those_worked_out_by_hand(by_hand):
    def at(line, x):
        return [y for own, y in line.get_xydata() if own <= x][-1]

    a, b = by_hand.plot_profile().axes[0].lines
    assert [at(a, 1), at(b, 3.9), at(b, 4)] == pytest.approx([100, 0, 100 / 3])
    axes = Figure().subplots()
    assert by_hand.plot_gaps(ax=axes) is axes.figure
    a, b = axes.lines
    assert [at(a, 0.5), at(a, 2), at(b, 2), at(b, 9)] == pytest.approx([100, 0, 100, 70 / 3])


def test_it_saves_tables_and_figures_for_a_column(by_hand, tmp_path):
    names = by_hand.save(tmp_path)
    assert {*names} == {file.name for file in tmp_path.iterdir()} >= {"gaps.pdf", "gaps.svg"}
    latex = (tmp_path / "summary.tex").read_text("utf-8")
    assert r"b\_\$1\%" in latex and r"Gap (\%)" in latex and "0.0 to 85.8" in latex
    assert 'width="244.8pt"' in (tmp_path / "gaps.svg").read_text("utf-8")
    assert len(json.loads((tmp_path / "trials.json").read_text("utf-8"))[0]["history"]) == 2


def test_a_study_records_no_value_for_an_illegal_schedule(tmp_path, monkeypatch):
    monkeypatch.setenv(ROWS_VARIABLE, str(tmp_path / "rows"))
    study, result, illegal = Study("mine"), dual_resource.solve(DAY), all_on_one_nurse(DAY)
    study.record(dual_resource.check(DAY, illegal), objective=0)
    study.record(illegal, DAY)
    study.record(replace(result, schedule=illegal), DAY)
    study.record(result, instance="a label")
    with pytest.raises(InputError, match="needs its instance"):
        study.record(illegal)
    *broken, legal = map(json.loads, Path(tmp_path / "rows").read_text("utf-8").splitlines())
    assert [(row["status"], row["objective"]) for row in broken] == [("broken", None)] * 3
    assert (legal["objective"], legal["instance"]) == (result.objective, "a label")
    assert legal["cpu"] and legal["threads"] and legal["_details"]["history"]
    assert len(legal["_details"]["schedule"]) == 1 + len(result.schedule)


@pytest.mark.parametrize(
    ("problem", "size", "options"),
    [
        ("dual-resource", 4, {"method": "priority"}),
        ("pathways", 2, {"method": "prh"}),
        ("rostering", 16, {}),
        ("staffing", 40, {"method": "search", "iterations": 1}),
        ("theatre", 4, {}),
    ],
)
def test_a_plot_goes_into_the_axes_that_it_is_given(problem, size, options):
    package = edsched.problem(problem)
    instance = package.generate(size)
    figure = Figure((6.8, 3), layout="constrained")
    left, right = figure.subplots(1, 2)
    schedule = package.solve(instance, **options).schedule
    assert package.plot(instance, schedule, title="Mine", ax=right) is figure
    assert figure.axes == [left, right] and not figure.get_suptitle() and not figure.legends
    assert right.has_data() and right.get_title() == "Mine" and not left.has_data()
