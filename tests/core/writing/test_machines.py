"""Other people's machines: their locks, encodings, fonts, permissions and line ends."""

import codecs
import json
import os
import subprocess
import sys
import tempfile
import tomllib
from contextlib import ExitStack
from pathlib import Path

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from packaging.requirements import Requirement

import edsched as package
from edsched import rostering
from edsched.core import files, provenance
from edsched.core.drawing import style
from edsched.core.solving import kernels
from edsched.core.writing.folder import Folder
from tests import saved
from tests.helpers import locked

ROOT = Path(__file__).parents[3]
FILES = {"schedule.csv", "schedule.xlsx", "schedule.png", "report.html", "summary.json"}


@pytest.fixture
def ward(edsched):
    rostering.write(instance := saved.renamed("rostering", ["Łucja"]), "ward")
    return instance


def names(folder="results"):
    return {path.name for path in Path(folder).iterdir()}


def notes(name="summary.json"):
    return " ".join(json.loads(Path("results", name).read_bytes())["notes"])


def command(*words, stdout=subprocess.PIPE, **env):
    words = [sys.executable, "-m", "edsched", *words]
    return subprocess.run(words, stdout=stdout, stderr=stdout, env=os.environ | env)


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_name_that_the_output_cannot_spell_is_escaped(ward, encoding):
    Path("plan.csv").write_text("nurse,day,shift\nŁucja,2027-01-04,DS|PS", encoding="utf-8")
    checked = command("check", "rostering", "ward", "plan.csv", PYTHONIOENCODING=encoding)
    assert (checked.returncode, checked.stderr) == (1, b"") and rb"\u0141ucja" in checked.stdout
    solved = command("solve", "rostering", "ward", "--out", "Łódź", PYTHONIOENCODING=encoding)
    assert solved.returncode == 0 and names("Łódź") == FILES


def test_a_closed_pipe_loses_nothing(ward):
    reading, writing = os.pipe()
    os.close(reading)
    solved = command("solve", "rostering", "ward", stdout=writing)
    os.close(writing)
    assert solved.returncode == 0 and names() == FILES


@pytest.mark.parametrize("when", ["before", "during"])
def test_locked_files_get_other_names(edsched, ward, monkeypatch, when):
    edsched("solve", "rostering", "ward")
    solve, paths = rostering.solve, list(Path("results").iterdir())
    Path("results/schedule-2.csv").write_bytes(b"mine")
    with ExitStack() as stack:

        def lock_and_solve(instance, method, solver, seed, partial):
            stack.enter_context(locked(*paths))
            return solve(instance)

        if when == "during":
            monkeypatch.setattr(rostering, "solve", lock_and_solve)
        else:
            stack.enter_context(locked(*paths))
        ran = edsched("solve", "rostering", "ward")
    assert ran.exit_code == 0 and len(new := names() - FILES - {"schedule-2.csv"}) == len(FILES)
    assert all(name in ran.stdout and name in ran.stderr for name in new)
    assert "schedule-3.csv" in notes("summary-2.json")
    assert rostering.check(ward, "results/schedule-3.csv").ok
    assert Path("results/schedule-2.csv").read_bytes() == b"mine"


def test_an_old_schedule_that_cannot_be_moved_is_named(edsched, ward):
    edsched("solve", "rostering", "ward")
    edsched("example", "rostering", "bad", "--name", "understaffed")
    with locked("results/schedule.csv"):
        assert edsched("solve", "rostering", "bad").exit_code == 3
    assert "schedule.csv is from an earlier run" in notes() and "schedule.xlsx" not in names()


def test_an_input_is_never_set_aside(tmp_path):
    for name in ("old", "input"):
        (tmp_path / name).write_bytes(name.encode())
    Folder(tmp_path, inputs=[tmp_path / "input"]).set_aside(["old", "input"])
    assert (tmp_path / "input").exists() and not (tmp_path / "old").exists()
    assert [path.read_bytes() for path in tmp_path.glob("earlier-*/*")] == [b"old"]


def test_a_folder_that_is_lost_during_the_solve(edsched, ward, monkeypatch, tmp_path):
    def lose_and_solve(instance, method, solver, seed, partial, solve=rostering.solve):
        Path("results").rmdir()
        Path("results").touch()
        return solve(instance)

    monkeypatch.setattr(rostering, "solve", lose_and_solve)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    ran = edsched("solve", "rostering", "ward")
    (spare,) = tmp_path.glob("edsched-*")
    assert ran.exit_code == 0 and names(spare) == FILES and spare.name in ran.stderr


def test_a_simulation_outlives_a_locked_file(edsched):
    edsched("example", "staffing", "ed", "--name", "weekend-4-12h")
    plan = ROOT / "data/plans/conventional-weekend.csv"
    words = ["simulate", "ed", plan, "--replications", 2, "--days", 1, "--out", "results"]
    edsched(*words)
    with locked("results/simulation.csv"):
        assert "simulation-2.csv" in edsched(*words).stderr
    tables = "simulation simulation-2 replications by-triage by-hour load-by-hour waiting-for"
    assert {name for name in names() if not name.startswith("earlier-")} == {
        f"{name}.csv" for name in tables.split()
    }


def test_a_failure_to_draw_costs_only_the_picture(ward, monkeypatch):
    package.save(ward, result := rostering.solve(ward), "results")
    monkeypatch.setattr(style, "png", lambda *_: 1 / 0)
    assert set(package.save(ward, result, "results")) == FILES - {"schedule.png"}
    assert "schedule.png" not in names() and "schedule.png could not be made" in notes()


def test_csv_has_a_byte_order_mark_unless_it_is_ascii(ward):
    package.save(ward, rostering.solve(ward), "results")
    marked = {p.name for p in Path().glob("*/*.csv") if p.read_bytes().startswith(codecs.BOM_UTF8)}
    assert marked == {"nurses.csv", "schedule.csv"} and rostering.read("ward") == ward


def font_of_triangles(path, letters):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0)), pen.lineTo((300, 700)), pen.lineTo((600, 0)), pen.closePath()
    font, glyphs = FontBuilder(1000), dict.fromkeys([".notdef", "triangle"], pen.glyph())
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap(dict.fromkeys(map(ord, letters), "triangle"))
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (600, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": path.stem, "styleName": "Regular"})
    font.setupOS2(), font.setupPost(), font.save(path)
    return str(path)


@pytest.mark.filterwarnings("error:Glyph")
def test_a_name_gets_an_installed_font_or_a_note(edsched, tmp_path, monkeypatch):
    listed = font_manager.fontManager
    monkeypatch.setattr(listed, "ttflist", [f for f in listed.ttflist if "DejaVu" in f.name])
    listed.addfont(font_of_triangles(tmp_path / "Microsoft YaHei.ttf", "王芳"))
    ward = saved.renamed("rostering", ["王芳"])
    rostering.plot(ward, rostering.solve(ward).schedule).savefig("no-warning.png")
    ward = saved.renamed("rostering", ["王芳", "민"])
    package.save(ward, rostering.solve(ward), "results")
    assert "No installed font has 민, so" in notes()


@pytest.mark.parametrize("has_home", [True, False])
def test_a_kernel_runs_where_its_own_folder_cannot_hold_a_cache(tmp_path, monkeypatch, has_home):
    """A file stands in each folder's way, which stops even the administrator."""
    (tmp_path / "__pycache__").touch()
    home = tmp_path / ("home" if has_home else "__pycache__")
    monkeypatch.setattr(kernels.platformdirs, "user_cache_dir", lambda *_, **__: str(home))
    monkeypatch.setattr(kernels.numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(kernels._Announcer, "has_a_cache", True)
    monkeypatch.setenv("XDG_CACHE_HOME", str(home))
    (source := tmp_path / "k.py").write_text(code := "def double(x): return 2 * x", "utf-8")
    exec(compile(code, source, "exec"), made := {"__name__": "k"})
    assert kernels.kernel(made["double"])(21) == 42
    assert bool(list(tmp_path.rglob("*.nbi"))) == has_home
    assert kernels._Announcer.has_a_cache == has_home


def test_line_ends_and_checkpoints_do_not_change_the_hash_of_code(tmp_path):
    (tmp_path / "a.py").write_bytes(b"a = 1\n")
    before = provenance.hash_of_texts(tmp_path, "*.py")
    (tmp_path / "a.py").write_bytes(b"a = 1\r\n")
    files.write_whole(tmp_path / ".ipynb_checkpoints/a-checkpoint.py", "")
    assert provenance.hash_of_texts(tmp_path, "*.py") == before
    (tmp_path / "a.py").write_bytes(b"a = 2\r\n")
    assert provenance.hash_of_texts(tmp_path, "*.py") != before


@pytest.mark.parametrize("machine", ["win32 AMD64", "darwin arm64", "darwin x86_64"])
def test_each_machine_has_one_pin_within_each_requirement(machine):
    def on_it(lines):
        there = dict(zip(("sys_platform", "platform_machine"), machine.split(), strict=True))
        return [r for r in map(Requirement, lines) if not r.marker or r.marker.evaluate(there)]

    lines = (ROOT / "constraints.txt").read_text("utf-8").splitlines()
    pins = on_it(line for line in lines if not line.startswith("#"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    for needed in on_it(project["dependencies"]):
        (pin,) = (pin for pin in pins if pin.name.lower() == needed.name)
        assert str(pin.specifier).removeprefix("==") in needed.specifier
