"""A public function has a numpydoc docstring that fits its signature, and an example that runs."""

import doctest
import inspect
import re
from importlib import import_module

import pytest

from edsched.problems import PROBLEMS

PACKAGES = [problem.replace("-", "_") for problem in PROBLEMS]


def public():
    for name in (
        "edsched",
        "edsched.bench",
        "edsched.notebook",
        *(f"edsched.{p}" for p in PACKAGES),
    ):
        module = import_module(name)
        for member in module.__all__:
            if inspect.isfunction(found := getattr(module, member)):
                yield pytest.param(found, id=f"{name}.{member}")


def of_the_papers():
    for name in PACKAGES:
        module = import_module(f"edsched.papers.{name}")
        for member in ("build", "schedule", "sample"):
            if hasattr(module, member):
                yield pytest.param(getattr(module, member), id=f"papers.{name}.{member}")


def of_a_study():
    for kind in (
        import_module("edsched.notebook").Study,
        import_module("edsched.bench").Comparison,
    ):
        for name, method in vars(kind).items():
            if inspect.isfunction(method) and not name.startswith("_"):
                yield pytest.param(method, id=f"{kind.__name__}.{name}")


def section(function, title):
    found = re.search(
        rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-+$|\Z)", inspect.getdoc(function), re.M | re.S
    )
    return found[1] if found else ""


@pytest.mark.parametrize("function", [*public(), *of_the_papers(), *of_a_study()])
def test_it_describes_each_parameter_and_what_it_returns(function):
    signature = inspect.signature(function)
    entries = re.findall(r"^(\S.*)\n +\S", section(function, "Parameters"), re.M)
    described = [n.strip(" *") for entry in entries for n in entry.split(" :")[0].split(",")]
    assert described == [name for name in signature.parameters if name != "self"]
    assert bool(section(function, "Returns")) == (signature.return_annotation is not None)


@pytest.mark.parametrize("function", [*public(), import_module("edsched.notebook").Study])
def test_its_example_runs(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(section(function, "Examples"), {}, "", None, 0)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    failed, tried = doctest.DocTestRunner(optionflags=flags).run(example)
    assert tried and not failed


@pytest.mark.parametrize("package", PACKAGES)
def test_solve_explains_each_method(package):
    words = inspect.getdoc(import_module(f"edsched.{package}").solve)
    for method in import_module(f"edsched.{package}.methods").METHODS:
        assert f"``{method}``" in words
