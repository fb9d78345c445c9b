"""The plan in hand outlives a signal, a solver that dies and a damaged cache."""

import json
import os
import signal
import subprocess
import sys

import pytest

from edsched import dual_resource
from edsched.core.solving import final_check, kernels, milp

SOLVE_AND_SIGNAL = """
import signal, sys
from edsched.__main__ import command
from edsched.core.solving.run import Run

offer, number = Run.offer, getattr(signal, sys.argv.pop(1))
def offer_and_signal(run, *arguments):
    offer(run, *arguments)
    signal.raise_signal(number)
Run.offer = offer_and_signal
command()
"""


@pytest.mark.skipif(os.name == "nt", reason="Windows ends a process without a signal")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_closed_terminal_or_a_clusters_stop_keeps_the_plan(name, tmp_path):
    day = dual_resource.example("patients-20")
    dual_resource.write(day, tmp_path / "in")
    words = [name, "solve", "dual-resource", "in", "--method", "cp", "--time-limit", "600"]
    subprocess.run(
        [sys.executable, "-c", SOLVE_AND_SIGNAL, *words],
        cwd=tmp_path,
        check=True,
        timeout=300,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),  # as without nohup
    )
    assert json.loads((tmp_path / "results" / "summary.json").read_text("utf-8"))["interrupted"]
    assert dual_resource.check(day, tmp_path / "results" / "schedule.csv").ok


def test_ctrl_c_during_the_final_check_keeps_the_plan(monkeypatch):
    result_of = final_check.checked_result

    def interrupted_result(run, outcome, tabulate, check):
        return result_of(run, outcome, tabulate, lambda rows: signal.raise_signal(2) or check(rows))

    monkeypatch.setattr(final_check, "checked_result", interrupted_result)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = dual_resource.solve(dual_resource.generate(4), method="priority")
    finally:
        signal.signal(signal.SIGINT, handler)
    assert result.interrupted and result.schedule is not None


def test_the_plan_in_hand_outlives_the_milp_worker(monkeypatch):
    relay = milp._relay
    monkeypatch.setattr(milp, "_relay", lambda child, *rest: child.kill() or relay(child, *rest))
    day = dual_resource.example("patients-10")
    plain = dual_resource.solve(day, method="priority")
    result = dual_resource.solve(day, method="published", start=plain.schedule)
    assert (result.status, result.objective) == ("feasible", plain.objective)
    assert any("stopped unexpectedly" in note for note in result.notes)


def compiled(folder, code):
    (source := folder / "k.py").write_text(code, "utf-8")
    kernels._cache_folder.cache_clear()
    exec(compile(code, source, "exec"), made := {"__name__": "builtins"})
    return kernels.kernel(made["double"])


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [b"", b"not a pickle"])
def test_a_damaged_cache_is_compiled_anew(suffix, damage, tmp_path, monkeypatch):
    monkeypatch.setattr(kernels.numba.config, "CACHE_DIR", "")
    code = "def double(x): return 2 * x"
    compiled(tmp_path, code)(1)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage)
    assert compiled(tmp_path, code)(21) == 42
    again = compiled(tmp_path, code)
    assert again(21) == 42 and again.stats.cache_hits


def test_a_change_to_a_file_beside_a_kernel_gives_it_a_new_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(kernels.numba.config, "CACHE_DIR", "")
    for name in ("Old", "New"):
        (tmp_path / "types.py").write_text(f"class {name}: ...", "utf-8")
        double = compiled(tmp_path, "def double(x): return 2 * x")
        assert double(21) == 42 and not double.stats.cache_hits
