"""The layout's rules: who may import whom, and what is committed."""

import ast
import json
from importlib import import_module
from pathlib import Path

import pytest

from edsched.cli import PROBLEMS

ROOT = Path(__file__).parents[1]
PACKAGES = [problem.replace("-", "_") for problem in PROBLEMS]


def imports(path):
    found = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            found |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
        elif isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
    return found


@pytest.mark.parametrize("package", PACKAGES)
def test_the_checker_shares_no_code_with_the_methods(package):
    reached, waiting = set(), [f"edsched.{package}.check"]
    while waiting:
        reached.add(name := waiting.pop())
        if (path := ROOT / f"{name.replace('.', '/')}.py").exists():
            waiting += imports(path) - reached
    own = {name.split(".")[2] for name in reached if name.startswith(f"edsched.{package}.")}
    assert "schedule" in own and own <= {
        "assumed",
        "days",
        "tallies",
        "exported",
        "parts",
        "ward",
        "check_line",
        "layout",
        "columns",
        "grid",
        "check",
        "instance",
        "routes",
        "history",
        "timestamps",
        "schedule",
    }
    assert not {name.split(".")[0] for name in reached} & {"pyomo", "ortools", "numba", "highspy"}


@pytest.mark.parametrize("package", ["core", *PACKAGES])
def test_no_package_imports_another_problem(package):
    used = set().union(*map(imports, (ROOT / "edsched" / package).glob("*.py")))
    assert {name.split(".")[1] for name in used if name.startswith("edsched.")} <= {"core", package}


@pytest.mark.parametrize("package", PACKAGES)
def test_every_problem_has_the_same_functions(package):
    public = import_module(f"edsched.{package}").__all__
    assert {"read", "write", "example", "generate", "solve", "model", "check", "plot"} <= {*public}


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_has_one_parameters_cell_and_no_outputs(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    assert sum("parameters" in cell["metadata"].get("tags", []) for cell in cells) == 1
    assert not any(cell.get("outputs") for cell in cells)
