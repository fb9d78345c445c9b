import _thread
import json
import os
import signal
import threading
from pathlib import Path

import nbformat
import psutil
import pytest

from edsched.batch import cpu_shares
from tests.helpers import locked

PARAMETERS = (
    'profile = "quick"\nout = None\nflag = True\nsize = 3\nname = "x"\nseeds = [1]\nlimit = None'
)


def notebook(name, *sources):
    cells = [nbformat.v4.new_code_cell(source) for source in (PARAMETERS, *sources)]
    cells[0].metadata["tags"] = ["parameters"]
    kernel = {"name": "not-registered", "display_name": "Elsewhere", "language": "python"}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), name)
    return name


def test_parameters_arrive_as_their_types(edsched):
    save = (
        "import json\njson.dump([profile, flag, size, name, seeds, limit], open(out + '/p', 'w'))"
    )
    typed = "-p flag false -p size 5 -p name 007 -p seeds [2,3] -p limit 1e1 --profile smoke"
    ran = edsched("figures", notebook("a.ipynb", save), *typed.split(), "--out", "{odd} name")
    assert ran.exit_code == 0, ran.output
    assert json.loads(Path("{odd} name/p").read_text("utf-8")) == [
        "smoke",
        False,
        5,
        "007",
        [2, 3],
        10,
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("a.ipynb -p sise 4", '"sise" is not a parameter. Did you mean "size"?'),
        ("a.ipynb -p size many", "is not a number"),
        ("a.ipynb -p flag perhaps", "neither true nor false"),
        ("a.ipynb -p profile fast", "is not one of smoke"),
        ("nowhere", "01-rostering"),
        ("damaged.ipynb", "cannot be read as a notebook"),
        ("bare.ipynb", "missing an expected key: metadata"),
    ],
)
def test_bad_arguments_are_refused_before_anything_runs(edsched, words, message):
    notebook("a.ipynb")
    Path("damaged.ipynb").write_text("{")
    Path("bare.ipynb").write_text('{"nbformat": 4, "nbformat_minor": 4, "cells": []}')
    refused = edsched("figures", *words.split())
    assert refused.exit_code == 2 and message in refused.stderr
    assert not Path("figures").exists()


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_failure_names_its_cell_and_the_others_go_on(edsched, jobs):
    ran = edsched(
        "figures",
        notebook("raises.ipynb", "x = 1", "y = x / 0", "z = 2"),
        notebook("dies.ipynb", "import os; os._exit(1)", "z = 2"),
        notebook("good.ipynb", "print(6 * 7)"),
        f"--jobs={jobs}",
    )
    assert ran.exit_code == 1
    assert "raises: FAILED in cell 3: y = x / 0\n  ZeroDivisionError" in ran.stderr
    assert "dies: FAILED in cell 2: import os; os._exit(1)\n  The kernel died" in ran.stderr
    assert "good: done" in ran.stdout
    assert "ZeroDivisionError" in Path("figures/executed/raises.html").read_text("utf-8")
    assert Path("figures/executed/.gitignore").read_text("utf-8") == "*\n"


def test_a_kernel_lives_through_interrupts(edsched):
    interrupted_solve = (
        "import signal, threading\n"
        "from edsched import rostering\n"
        "ward = rostering.example('problem-2')\n"
        "start = rostering.solve(ward).schedule\n"
        "threading.Timer(1, signal.raise_signal, [signal.SIGINT]).start()\n"
        "result = rostering.solve(ward, method='cp-least-used', start=start, time_limit=600)\n"
        "assert result.interrupted and result.schedule is not None"
    )
    ran = edsched("figures", notebook("twice.ipynb", interrupted_solve, interrupted_solve))
    assert ran.exit_code == 0, ran.output


def test_a_file_that_cannot_be_replaced_gets_another_name_and_the_user_is_told(edsched):
    Path("figures/s-t.csv").mkdir(parents=True)  # a lock that holds in the kernel too
    Path("figures/executed").mkdir()
    pages = [Path("figures/gallery.md"), Path("figures/executed/a.html")]
    for page in pages:
        page.touch()
    code = "import pandas, edsched.notebook as n\n"
    code += "n.Study('s', out=out).table(pandas.DataFrame({'who': ['Zoé']}), 't')"
    with locked(*pages):
        ran = edsched("figures", notebook("a.ipynb", code))
    assert ran.exit_code == 0, ran.output
    assert all(name in ran.stderr for name in ("s-t-2.csv", "gallery-2.md", "a-2.html"))
    assert Path("figures/s-t-2.csv").read_bytes() == "who,profile\nZoé,quick\n".encode("utf-8-sig")


def test_ctrl_c_is_heard_although_it_breaks_no_wait():
    """As on Windows. The task goes on until its kernel is killed, or it gives up."""
    killed, heard = threading.Event(), []

    def task(share):
        share.give_to(type("Kernel", (), {"kill": killed.set}))
        threading.Timer(0.5, _thread.interrupt_main).start()
        heard.append(killed.wait(30))

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        list(cpu_shares.side_by_side({"one": task}, cpu_shares.equal_shares(1)))
    signal.signal(signal.SIGINT, handler)
    assert heard == [True]


def test_kernels_get_equal_shares_with_or_without_affinity(monkeypatch):
    monkeypatch.delenv("EDSCHED_THREADS", raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(5)), raising=False)
    monkeypatch.setattr(psutil, "LINUX", True)
    monkeypatch.setattr(psutil.Process, "cpu_affinity", lambda _: [0, 1, 2, 3, 4], raising=False)
    assert [(share.threads, share.cpus) for share in cpu_shares.equal_shares(2)] == [
        (2, [0, 2]),
        (2, [1, 3]),
    ]
    monkeypatch.delattr(os, "sched_getaffinity")
    monkeypatch.setattr(os, "cpu_count", lambda: 8)
    assert [share.environment()["EDSCHED_THREADS"] for share in cpu_shares.equal_shares(4)] == [
        "2"
    ] * 4
    assert "EDSCHED_THREADS" not in cpu_shares.equal_shares(1)[0].environment()
