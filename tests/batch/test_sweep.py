"""Sweeps, on real kernels, and on a real Dask cluster on the loopback address."""

import json
import os
import pickle
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import distributed
import nbformat
import pandas as pd
import psutil
import pytest

from edsched.batch.sweeps import job, sweep
from edsched.core.files import csv_text
from tests.helpers import locked

ROOT = Path(__file__).parents[2]
PARAMETERS = 'x = 1\nname = ""\npath = ""\nsizes = [1]\nflag = True\nseed = 0\nout = None'
COUNTED = """
import os, pathlib, time
from edsched.notebook import Study
log = pathlib.Path(os.environ["SWEEP_LOG"])
with log.open("a") as lines:
    print(x, os.environ.get("WORKER", 0), file=lines)
while x == 2 and log.with_suffix(".hold").exists():
    time.sleep(0.05)
text = open(path).read() if path else ""
Study("s", out=out).record(inverse=6 // x, text=text, threads=os.environ["EDSCHED_THREADS"])
pathlib.Path("made.txt").write_text(repr([name, sizes, flag]))
"""


@pytest.fixture
def lab(edsched, tmp_path, monkeypatch):
    """A notebook that logs each start, and whose run with x = 2 waits while log.hold exists."""
    monkeypatch.setenv("SWEEP_LOG", str(tmp_path / "log.txt"))
    write_notebook(COUNTED)
    return edsched


def write_notebook(source):
    cells = [nbformat.v4.new_code_cell(text) for text in (PARAMETERS, source)]
    cells[0].metadata["tags"] = ["parameters"]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), "n.ipynb")


def grid(parameters, more=""):
    Path("g.yaml").write_text(f"notebook: n.ipynb\nparameters: {{{parameters}}}\n{more}")
    return "g.yaml"


def starts():
    lines = Path("log.txt").read_text("utf-8").splitlines() if Path("log.txt").exists() else []
    return [tuple(map(int, line.split())) for line in lines]


def started():
    return sorted(x for x, _ in starts())


def results():
    return pd.read_csv("g-results/results.csv", keep_default_na=False, dtype=str)


def until(condition):
    deadline = time.monotonic() + 180
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


@contextmanager
def process(*words, cwd=None, **env):
    with subprocess.Popen([sys.executable, "-m", *words], cwd=cwd, env=os.environ | env) as running:
        try:
            yield running
        finally:
            running.kill()


def test_a_failure_is_recorded_and_values_arrive_as_typed(lab):
    ran = lab("sweep", grid("x: [0, 3], name: 08:30, sizes: [[1, 2]], flag: no", "seeds: 2"))
    assert ran.exit_code == 1 and "[4/4]" in ran.stdout
    table = results()
    assert table[["x", "seed", "state", "inverse"]].to_numpy().tolist() == [
        ["0", "0", "failed", ""],
        ["0", "1", "failed", ""],
        ["3", "0", "done", "2"],
        ["3", "1", "done", "2"],
    ]
    assert "ZeroDivisionError" in table["error"][0] and table["pyomo_version"][0]
    made = Path("g-results/runs", table["run"][2], "made.txt")
    assert made.read_text("utf-8") == "['08:30', [1, 2], False]" and not Path("made.txt").exists()


@pytest.mark.slow
def test_changed_data_or_code_is_run_again_and_nothing_else_is(lab, monkeypatch):
    Path("in.txt").write_text("old")
    Path("helper.py").write_text("")
    Path("ward").mkdir()
    Path("ward/a.csv").write_text("")
    write_notebook(f"import os, helper\nassert os.listdir('ward'){COUNTED}")
    typed = (f"path: {Path('in.txt').absolute()}", "files: [helper.py, ward]")
    installed = job.installation()

    def change_the_package():
        for module in (job, sweep):
            monkeypatch.setattr(module, "installation", lambda: installed | {"code_hash": "new"})

    changes = [
        lambda: None,
        lambda: Path("in.txt").write_text("new"),
        lambda: Path("helper.py").write_text("a = 1"),
        lambda: Path("ward/a.csv").write_text("a"),
        lambda: write_notebook(COUNTED),
        change_the_package,
    ]
    for count, change in enumerate(changes, 1):
        change()
        for _ in range(2):
            assert lab("sweep", grid(*typed)).exit_code == 0
            assert len(starts()) == count
        assert results()["text"].tolist() == [Path("in.txt").read_text("utf-8")]
    assert len(list(Path("g-results/runs").glob("*/run.json"))) == len(changes)


def test_a_file_that_the_grid_does_not_list_is_asked_for(lab):
    Path("helper.py").write_text("")
    write_notebook("import helper")
    assert lab("sweep", grid("x: 1")).exit_code == 1 and "key files" in results()["error"][0]


@pytest.mark.parametrize("how", ["kill", "Ctrl-C"])
@pytest.mark.slow
def test_after_a_kill_it_goes_on_where_it_was(lab, how, tmp_path):
    if how == "Ctrl-C" and os.name == "nt":
        pytest.skip("Windows sends Ctrl-C to the whole console, and so to pytest too")
    Path("log.hold").touch()
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # for the child to inherit
    (temporary := tmp_path / "temporary").mkdir()
    words = ["sweep", grid("x: [1, 2, 3]"), "--jobs", "1"]
    with process("edsched", *words, TMPDIR=str(temporary)) as first:
        signal.signal(signal.SIGINT, handler)
        until(lambda: started() == [1, 2])
        first.kill() if how == "kill" else first.send_signal(signal.SIGINT)
        assert (first.wait(60) == 130) == (how == "Ctrl-C")
    Path("log.hold").unlink()
    assert lab("sweep", "g.yaml", "--threads", "1").exit_code == 0
    assert started() == [1, 2, 2, 3]
    assert not [*temporary.rglob("*.ipynb")] and len([*Path("g-results").rglob("*.ipynb")]) == 3
    assert results()[["inverse", "threads"]].to_numpy().tolist()[1:] == [["3", "1"], ["2", "1"]]


@pytest.fixture
def cluster(lab, tmp_path):
    """A scheduler's address, and a function that starts a numbered worker for it."""
    (elsewhere := tmp_path / "elsewhere").mkdir()
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(*words, **env):
            return stack.enter_context(process("dask", *words, *loopback, cwd=elsewhere, **env))

        start("scheduler", "--port", "0", "--scheduler-file", "s.json")
        note = elsewhere / "s.json"
        address = json.loads(until(lambda: note.exists() and note.read_text("utf-8")))["address"]
        worker = ["worker", address, "--nthreads", "1", "--no-nanny"]
        yield address, lambda number: start(*worker, WORKER=str(number))


@pytest.mark.slow
def test_on_dask_the_only_worker_with_the_inputs_is_lost_and_another_goes_on(cluster):
    address, start_worker = cluster
    Path("log.hold").touch()
    Path("in.txt").write_text("sent along")
    words = ["sweep", grid("x: [1, 2, 3, 6], path: in.txt"), "--scheduler", address]
    with process("edsched", *words) as client:
        doomed = start_worker(1)
        until(lambda: 2 in started())
        Path("in.txt").unlink()
        doomed.kill()
        start_worker(2)
        until(lambda: (2, 2) in starts())
        Path("log.hold").unlink()
        assert client.wait(180) == 0
    assert results()["inverse"].tolist() == ["6", "3", "2", "1"]
    assert set(results()["text"]) == {"sent along"}


@pytest.mark.slow
def test_dask_is_sent_an_input_once_and_its_kernels_end_with_the_sweep(cluster):
    def kernels(worker):
        with suppress(psutil.NoSuchProcess):
            return [x for x in worker.children() if "ipykernel" in " ".join(x.cmdline())]

    def held(dask_scheduler):
        tasks = list(dask_scheduler.tasks.values())
        return len(tasks), sum(len(pickle.dumps(task.run_spec)) for task in tasks)

    address, start_worker = cluster
    Path("log.hold").touch()
    Path("in.bin").write_bytes(os.urandom(size := 1_000_000))
    words = ["sweep", grid("x: 2", "seeds: 3\nfiles: in.bin"), "--scheduler", address]
    with (
        process("edsched", *words) as client,
        distributed.Client(address, set_as_default=False) as watcher,
    ):
        workers = []
        for number in (1, 2):
            workers.append(psutil.Process(start_worker(number).pid))
            until(lambda: (2, number) in starts())  # noqa: B023
        tasks, sent = watcher.run_on_scheduler(held)
        assert all(map(kernels, workers))
        client.terminate()  # which edsched takes as Ctrl-C
        until(lambda: not any(map(kernels, workers)))
    assert tasks >= 3 and size < sent < 2 * size


def test_files_may_lie_above_the_notebook_and_tuples_stay_tuples(lab):
    for folder in ("data", "notebooks"):
        Path(folder).mkdir()
    Path("data/cases.csv").write_text("7")
    write_notebook(
        "assert sizes == [(7, 15), (15, 23)] and open('../data/cases.csv').read() == '7'\n"
        "open('../data/made.txt', 'w').close()"
    )
    Path("n.ipynb").rename("notebooks/n.ipynb")
    Path(grid("sizes: [[(7,15),(15,23)]]", "files: ../data/cases.csv")).rename("notebooks/g.yaml")
    assert lab("sweep", "notebooks/g.yaml").exit_code == 0
    assert results()["sizes"].tolist() == ["[(7, 15), (15, 23)]"]
    assert Path("g-results/runs", results()["run"][0], "outside/data/made.txt").exists()
    Path("g.yaml").write_text("notebook: notebooks/n.ipynb\nfiles: data")
    assert "../data/cases.csv" in sweep.grid.read(Path("g.yaml"), Path("out"))[0].inputs


def test_a_sweep_outlives_a_locked_table(lab):
    lab("sweep", grid("x: 1"))
    with locked("g-results/results.csv"):
        ran = lab("sweep", grid("x: [1, 3, 6]"))
    assert ran.exit_code == 0 and "results-2.csv" in ran.stdout and len(results()) == 1
    assert [len(pd.read_csv(path)) for path in Path("g-results").glob("results-*")] == [3]


def test_a_notebook_that_exits_early_has_failed(lab):
    write_notebook("import sys; sys.exit()")
    assert lab("sweep", grid("x: 1")).exit_code == 1 and "exited" in results()["error"][0]


def test_a_worker_with_other_code_refuses():
    work = job.Job("n", b"", {}, {}, {})
    assert (
        "not what the sweep"
        in job.execute(work, job.installation() | {"code_hash": ""}, None, 1).error
    )


def test_a_bundled_notebook_gives_a_row_of_results(edsched):
    Path("g.yaml").write_text(
        "notebook: your-data\nparameters: {problem: rostering, example: problem-4}"
    )
    assert edsched("sweep", "g.yaml").exit_code == 0
    assert results()[["status", "objective"]].to_numpy().tolist() == [["optimal", "0.2"]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("notebook: n.ipynb\nparamters: {x: 1}", 'line 2: "paramters" is not a key. Did you mean'),
        ("notebook: n.ipynb\nparameters:\n  nmae: a", 'line 3: "nmae" is not a parameter of n.'),
        ("notebook: n.ipynb\nparameters:\n  x: 1\n  x: 2", 'line 4: "x" is there twice'),
        ("notebook: n.ipynb\nparameters:\n  x: [1, two]", 'line 3, x: "two" is not a number'),
        ("notebook: n.ipynb\nparameters:\n  x: []", "line 3: the list is empty"),
        ("notebook: n.ipynb\nseeds: 0", "line 2: seeds is a count"),
        ("notebook: n.ipynb\nfiles: gone.csv", 'line 2: "gone.csv" is no file'),
        ("notebook: nowhere", 'line 1: "nowhere" is not a notebook'),
        ("notebook: ward.ipynb", '"ward.ipynb" is not a notebook'),
        ("seeds: 2", '"notebook" is missing'),
        ("notebook: [n", "not YAML"),
        ("", "line 1: expected lines such as"),
    ],
)
def test_a_bad_grid_is_refused_before_anything_runs(lab, text, message):
    Path("g.yaml").write_text(text)
    ran = lab("sweep", "g.yaml")
    assert ran.exit_code == 2 and message in ran.stderr and not Path("g-results").exists()


@pytest.mark.parametrize("folder", sorted(ROOT.glob("tests/stored/sweep-*")), ids=lambda p: p.name)
def test_stored_runs_still_give_their_table(folder):
    text = (folder / "results.csv").read_text("utf-8")
    runs = pd.read_csv(folder / "results.csv", dtype=str)["run"].unique()
    records = [json.loads((folder / "runs" / run / "run.json").read_text("utf-8")) for run in runs]
    assert len(records) > 1 and csv_text(sweep.table(records)) == text


def test_init_copies_what_a_sweep_and_the_figures_need_and_never_overwrites(edsched):
    assert edsched("init", "work").exit_code == 0
    assert len(sweep.grid.read(Path("work/data/sweeps/methods.yaml"), Path("out"))) == 12
    mine = Path("work/notebooks/01-rostering.ipynb")
    copy, ours = (json.loads(p.read_bytes()) for p in (mine, ROOT / "notebooks" / mine.name))
    assert [cell["source"] for cell in copy["cells"]] == [cell["source"] for cell in ours["cells"]]
    mine.write_text("mine")
    assert edsched("init", "work").exit_code == 2 and mine.read_text("utf-8") == "mine"
