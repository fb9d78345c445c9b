"""The manual's links lead somewhere, and its code runs."""

import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

from edsched.batch.notebooks import code_cells
from edsched.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def commands(page):
    lines = "".join(blocks(page, "sh")).splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("edsched ")]


@every_page
def test_links_and_python(page, tmp_path, monkeypatch):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        path = page.parent / (target or page.name)
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            words = [re.sub(r"[^\w -]", "", heading.lower()) for heading in headings]
            assert anchor in [heading.replace(" ", "-") for heading in words]
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in blocks(page, "python"):
        exec(example, names)


def test_the_code_that_shows_a_new_rule_is_the_projects():
    files = [*ROOT.glob("edsched/rostering/**/*.py"), ROOT / "tests/rostering/test_own_rules.py"]
    code = "".join(path.read_text("utf-8") for path in files)
    assert [shown in code for shown in blocks(ROOT / "docs/developing.md", "py")] == [True] * 3


@every_page
def test_every_command_has_options_that_exist(page):
    for name, *words in commands(page):
        main.commands[name].make_context(name, [re.sub(r"^\$SLURM.*", "2", word) for word in words])


def test_the_readmes_commands_and_the_sweeps_grid_run(edsched):
    Path("grid.yaml").write_text(blocks(ROOT / "docs/sweeps.md", "yaml")[0])
    for words in [*commands(ROOT / "README.md"), commands(ROOT / "docs/sweeps.md")[0]]:
        assert edsched(*words).exit_code == 0, words
    assert Path("results/report.html").exists() and Path("grid-results/results.csv").exists()


@pytest.mark.parametrize("problem", ["dual-resource", "rostering", "staffing"])
def test_the_commands_on_a_problems_page_run(edsched, problem):
    minutes = pd.date_range("2027-01-04", "2027-01-17 23:59", freq="min")
    visits = minutes.to_series().sample(1000, random_state=0)
    visits.to_frame("arrival").to_csv("visits.csv", index=False)
    shutil.copy(ROOT / "data/plans/conventional-weekend.csv", "present-plan.csv")
    for words in commands(ROOT / f"docs/{problem}.md"):
        is_unlimited = words[0] == "solve" and "--time-limit" not in words
        limit = ["--time-limit", 1 if problem == "staffing" else 5] * is_unlimited
        if words[0] == "simulate":
            limit = ["--replications", 2, "--days", 1]
        assert edsched(*words, *limit).exit_code == 0, words
    assert Path("results/schedule.csv").exists()


def test_solutions_can_be_withheld_as_the_teaching_page_says(edsched):
    typed = commands(ROOT / "docs/teaching.md")[0]
    assert edsched(*typed).exit_code == 0
    cells = code_cells(Path("course/notebooks/01-rostering.ipynb").read_bytes())
    tags = [tag for cell in cells for tag in cell.tags]
    assert tags.count("exercise") == 3 and "solution" not in tags
