"""A run stops while its model is being built, and leaves nothing behind."""

import gc
import itertools
import pickle
import subprocess
import sys
import threading

import pyomo.environ as pyo
import pytest
from pyomo.repn.linear import LinearRepnVisitor

import edsched
from edsched.core.solving import cpsat, milp
from edsched.core.solving.budget import being_built, checkpoint
from edsched.core.solving.milp.matrix import Matrix
from edsched.core.solving.run import Run

CP_MODELS = [
    ("dual-resource", 6, "cp"),
    ("pathways", 6, "cp"),
    ("rostering", 12, "cp"),
    ("theatre", 8, "cp"),
    ("theatre", 8, "cp-teams"),
]
PYOMO_MODELS = [
    ("dual-resource", 20, "published"),
    ("dual-resource", 20, "milp"),
    ("pathways", 12, "published"),
    ("rostering", 60, "published"),
    ("rostering", 60, "milp"),
    ("staffing", 100, "published"),
    ("theatre", 12, "published"),
    ("theatre", 12, "milp"),
]


@pytest.fixture
def interrupt_at(monkeypatch):
    """Makes the run be interrupted at its nth checkpoint. To reach a solver is then a failure."""

    def arrange(nth):
        looks = itertools.count(1)

        def cut_off(run):
            if being_built.get() is run and next(looks) >= nth:
                run.interrupt()
            return run.interrupted

        monkeypatch.setattr("edsched.core.solving.budget.POLL_SECONDS", -1)
        monkeypatch.setattr(Run, "cut_off", property(cut_off))
        for adapter, name in ((milp, "stream"), (cpsat, "search")):
            monkeypatch.setattr(adapter, name, lambda *_, **__: pytest.fail("It did not stop."))

    return arrange


def assert_stops_quietly(name, size, method, caplog):
    problem, threads = edsched.problem(name), set(threading.enumerate())
    result = problem.solve(problem.generate(size), method=method)
    assert result.interrupted and result.variables is None and not caplog.records
    assert all("tqdm" in type(t).__module__ for t in set(threading.enumerate()) - threads)


@pytest.mark.parametrize("nth", [3, 200])
@pytest.mark.parametrize("case", CP_MODELS, ids=str)
def test_building_a_cp_model_stops_quietly(case, nth, interrupt_at, caplog):
    interrupt_at(nth)
    assert_stops_quietly(*case, caplog)


@pytest.fixture
def interrupt_in_pyomo(monkeypatch):
    """Interrupts the run from within Pyomo, which then works for ever unless it is stopped."""
    runs, enter = [], Run.__enter__

    def for_ever(*_, **__):
        runs[0].interrupt()
        while True:
            pass

    monkeypatch.setattr(Run, "__enter__", lambda run: runs.append(run) or enter(run))
    return lambda owner, name: monkeypatch.setattr(owner, name, for_ever)


@pytest.mark.parametrize("case", PYOMO_MODELS, ids=str)
def test_building_a_pyomo_model_stops_quietly(case, interrupt_in_pyomo, caplog):
    interrupt_in_pyomo(pyo.Constraint, "construct")
    assert_stops_quietly(*case, caplog)


@pytest.mark.parametrize("kind", [pyo.Constraint, pyo.Expression, pyo.Param])
def test_it_stops_within_a_component_and_pyomo_still_works(kind, caplog):
    def for_ever(*_):
        run.interrupt()
        while True:
            pass

    model = pyo.ConcreteModel()
    with Run("test", 60) as run:
        run.in_time(model.add_component, "large", kind(range(9), rule=for_ever))
        pytest.fail("It did not stop.")
    assert not caplog.records and gc.isenabled()
    with pytest.raises(ZeroDivisionError):
        model.faulty = pyo.Constraint(rule=lambda _: 1 / 0)
    assert caplog.records


def test_compiling_a_users_model_stops(interrupt_in_pyomo):
    ward = edsched.rostering.generate(12)
    model = edsched.rostering.model(ward)
    interrupt_in_pyomo(LinearRepnVisitor, "walk_expression")
    assert type(model) is pyo.ConcreteModel
    assert edsched.rostering.solve(ward, model=model).status == "unknown"


def test_the_time_limit_stops_only_what_is_being_built():
    with Run("test", 0.01) as run, run.building():
        while True:
            checkpoint()
    checkpoint()
    assert run.cut_off and not run.interrupted


def test_a_profiler_and_a_debugger_work_after_a_time_limit():
    code = """
import cProfile, io, pdb
from edsched import rostering
from edsched.rostering import milp
ward = rostering.example("ward-40x28")
for seconds in (0.05, 0.15, 0.3):
    rostering.solve(ward, method="milp", time_limit=seconds)
cProfile.Profile().runcall(lambda: sum(n for n in range(9)))
pdb.Pdb(stdin=io.StringIO("next\\ncontinue\\n"), stdout=io.StringIO()).runcall(lambda: 1)
"""
    subprocess.run([sys.executable, "-c", code], check=True, timeout=120)


def test_the_worker_outlives_its_input_and_ends_when_nobody_listens():
    day = edsched.dual_resource.generate(12)
    job = Matrix(edsched.dual_resource.model(day, "published")).job
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(milp.worker_command(), **pipes) as child:
        try:
            pickle.dump(job, child.stdin)
            child.stdin.close()
            while pickle.load(child.stdout)[0] != "alive":
                pass
            child.stdout.close()
            child.wait(timeout=60)
        finally:
            child.kill()


@pytest.mark.parametrize(("name", "method"), [("dual-resource", "priority"), ("pathways", "prh")])
def test_a_rule_of_thumb_stops(name, method, interrupt_at):
    interrupt_at(3)
    problem = edsched.problem(name)
    assert problem.solve(problem.generate(6), method=method).interrupted
