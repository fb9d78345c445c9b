import gc

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from edsched.cli import main

gc.set_threshold(100_000)  # as in the command: the default keeps searching the libraries' objects
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: run by make test-slow, to keep CI under 20 minutes")


@pytest.fixture
def edsched(tmp_path, monkeypatch):
    """Runs the command in an empty folder. An exception that would be a traceback is raised."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def no_child(monkeypatch):
    """MILP solvers run in this process, which saves the time that a child takes to start."""
    from tests.core.solving.any_model import in_this_process

    monkeypatch.setattr("edsched.core.solving.milp.stream", in_this_process)
