"""Runs a copy of a paper's file in an empty folder, where edsched cannot be imported."""

import shutil
import subprocess
import sys

import pandas as pd

PROGRAM = """
import sys
from pathlib import Path

sys.modules["edsched"] = None  # importing it now fails
import pandas as pd
import pyomo.environ as pyo

import paper

tables = {{path.stem: pd.read_csv(path) for path in Path("tables").glob("*.csv")}}
model = {build}
pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))
paper.schedule(model).to_csv("schedule.csv", index=False)
print(pyo.value(model.objective))
"""


def solve_alone(paper, package, instance, folder, build="paper.build(tables)"):
    """The model's optimum and its schedule, from the CSV files that ``package.write`` makes."""
    shutil.copy(paper.__file__, folder / "paper.py")
    package.write(instance, folder / "tables")
    (folder / "program.py").write_text(PROGRAM.format(build=build), "utf-8")
    done = subprocess.run(
        [sys.executable, "program.py"], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    schedule = pd.read_csv(folder / "schedule.csv", dtype=str, keep_default_na=False)
    return float(done.stdout.split()[-1]), schedule
