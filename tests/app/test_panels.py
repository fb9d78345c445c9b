import pytest

from edsched.notebook import panel
from edsched.problems import PROBLEMS
from tests.helpers import wait_until


def opened(problem, **values):
    row, progress, answer = panel(problem).children
    controls = {control.description.lower(): control for control in row.children}
    for name, value in values.items():
        controls[name].value = value
    controls["solve"].click()
    return controls, progress, answer


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_button_solves_and_draws(problem):
    controls, _, answer = opened(problem, seconds=5 if problem == "theatre" else 2)
    wait_until(lambda: not controls["solve"].disabled)
    assert "objective" in answer.value and "data:image/png;base64,iVBOR" in answer.value


def test_too_few_staff_are_explained():
    controls, _, answer = opened("rostering", nurses=10)
    wait_until(lambda: not controls["solve"].disabled)
    assert "No schedule exists" in answer.value and "<img" not in answer.value


def test_progress_shows_in_the_panel_and_stop_keeps_the_best_so_far(monkeypatch, capsys):
    monkeypatch.delenv("EDSCHED_PROGRESS", raising=False)
    controls, progress, answer = opened("dual-resource", seconds=120, method="search")
    wait_until(lambda: "of 120 s, best" in progress.value)
    controls["stop"].click()
    wait_until(lambda: not controls["solve"].disabled)
    assert "(interrupted)" in answer.value and "<img" in answer.value
    assert not progress.value and not any(capsys.readouterr())
