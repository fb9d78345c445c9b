"""What the problems have in common. The layers are in pyproject.toml."""

from importlib import import_module

import pytest

from edsched.problems import PROBLEMS

PACKAGES = [problem.replace("-", "_") for problem in PROBLEMS]


@pytest.mark.parametrize("package", PACKAGES)
def test_every_problem_has_the_same_functions(package):
    public = import_module(f"edsched.{package}").__all__
    assert {"read", "write", "example", "generate", "check", "plot"} <= {*public}
    assert {"solve", "model", "schedule"} <= {*public}
