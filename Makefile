# Every target but test-wheel sets up .venv first. Choose the interpreter with PYTHON=python3.12.
PYTHON ?= python3
PROFILE ?= quick
JOBS ?= 2
SOLUTIONS ?= yes
BIN := .venv/bin
READY := .venv/.installed
ENOUGH := .venv/.installed-for-figures
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check -c constraints.txt
# pip compiles no module, so Python must keep those that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: figures book records study install test test-slow test-wheel lab benchmark

figures: $(ENOUGH)
	$(BIN)/edsched figures --profile $(PROFILE) --jobs $(JOBS) $(NOTEBOOKS)
	$(BIN)/python -m book.outputs

book: $(READY)
	$(BIN)/python -m book --solutions $(SOLUTIONS)

records: $(READY)
	$(BIN)/python -m edsched.batch.make_records $(RUNS)

study: $(READY)
	$(BIN)/python -m edsched.batch.replicate $(RUNS) $(addprefix --again=,$(AGAIN))

install: $(READY)

test: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2 -m "not slow"

test-slow: $(READY)
	$(BIN)/pytest -q -n 2 -m slow

test-wheel:
	$(PYTHON) tests/installed.py

lab: $(READY)
	$(BIN)/jupyter lab notebooks

benchmark: $(READY)
	$(BIN)/python -m benchmarks

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "edsched needs Python 3.11 or later. Name one with: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

$(ENOUGH): pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) -e ".[gurobi]"
	$(BIN)/edsched compile
	touch $@

$(READY): pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) -e ".[test]"
	-$(BIN)/python -m compileall -qq -j 0 -x "/tests?/" .venv/lib edsched  # on all cores, unlike pip
	$(BIN)/edsched compile
	touch $@ $(ENOUGH)
