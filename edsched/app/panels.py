"""For each problem, a panel of widgets that makes up an instance, solves it and draws it."""

from base64 import b64encode
from collections.abc import Callable
from html import escape
from importlib import import_module
from typing import Any, NamedTuple

import pandas as pd

from edsched import problems
from edsched.core.drawing import style


class _Slider(NamedTuple):
    description: str
    min: int
    value: int
    max: int


class _Recipe(NamedTuple):
    size: _Slider
    staff: _Slider
    make: Callable[[Any, int, int, int], Any]  # from the package, size, staff and seed


def _ward(package: Any, days: int, nurses: int, seed: int) -> Any:
    """The work stays that of 16 nurses."""
    tables = package.generate(nurses, days, days_off=1, seed=seed).tables()
    return package.read(tables | {"demand": package.generate(16, days).tables()["demand"]})


def _unit(package: Any, patients: int, nurses: int, seed: int) -> Any:
    tables = package.generate(patients, hours=1 + patients / 12, seed=seed).tables()
    tables["staff"].loc[tables["staff"]["role"] == "nurse", "count"] = nurses
    return package.read(tables)


def _department(package: Any, patients: int, percent: int, seed: int) -> Any:
    tables = package.generate(patients, seed=seed).tables()
    tables["staff"]["hours"] = (pd.to_numeric(tables["staff"]["hours"]) * percent / 100).round()
    return package.read(tables)


def _theatre(package: Any, operations: int, teams: int, seed: int) -> Any:
    """The cases keep their lengths, whatever the number of rooms."""
    share = min(0.95, 0.6 * operations / 4.5 / teams)
    return package.generate(operations, rooms=teams, share=share, seed=seed)


_RECIPES = {
    "rostering": _Recipe(_Slider("Days", 7, 14, 56), _Slider("Nurses", 10, 16, 30), _ward),
    "dual-resource": _Recipe(
        _Slider("Patients", 3, 12, 60),
        _Slider("Nurses", 2, 4, 12),
        lambda package, patients, nurses, seed: package.generate(patients, nurses, seed=seed),
    ),
    "pathways": _Recipe(_Slider("Patients", 2, 8, 40), _Slider("Nurses", 1, 2, 6), _unit),
    "staffing": _Recipe(
        _Slider("Patients a day", 30, 66, 300), _Slider("Staff hours, %", 60, 100, 160), _department
    ),
    "theatre": _Recipe(
        _Slider("Operations", 4, 14, 50), _Slider("Staffed rooms", 2, 4, 12), _theatre
    ),
}


def panel(problem: str) -> Any:
    """Make sliders for an invented instance, and a button that solves and draws it.

    Nothing is solved until the button is pressed. Stop keeps the best so far.

    Parameters
    ----------
    problem : str
        Its name on the command line.

    Returns
    -------
    ipywidgets.Widget
        The panel, to show as a cell's last value.

    Raises
    ------
    InputError
        If there is no such problem.

    Examples
    --------
    >>> from edsched.notebook import panel
    >>> sliders = panel("theatre")
    """
    return _Panel(problem).box


class _Panel:
    def __init__(self, problem: str) -> None:
        import ipywidgets as widgets  # which is slow, and most notebooks do without

        from edsched.app.worker import Worker

        self.package = problems.problem(problem)
        self.recipe = _RECIPES[problems.spelled(problem)]
        methods = import_module(f"{self.package.__name__}.methods").METHODS
        look = {"style": {"description_width": "7em"}}
        self.size, self.staff, self.seconds = (
            widgets.IntSlider(**slider._asdict(), **look)
            for slider in (*self.recipe[:2], _Slider("Seconds", 1, 3, 120))
        )
        self.method = widgets.Dropdown(description="Method", options=methods, **look)
        self.seed = widgets.BoundedIntText(description="Seed", max=10**6, **look)
        button = widgets.Button(description="Solve", button_style="primary")
        answer = widgets.HTML("The instance is invented. Choose, and press Solve.")
        controls = [self.size, self.staff, self.method, self.seconds, self.seed, button]
        worker = Worker(controls)
        button.on_click(lambda _: worker.start(self._solve, answer))
        row = widgets.Box([*controls, worker.stop], layout={"flex_flow": "row wrap"})
        self.box = widgets.VBox([row, worker.progress, answer])

    def _solve(self) -> str:
        seed, limit = self.seed.value, self.seconds.value
        instance = self.recipe.make(self.package, self.size.value, self.staff.value, seed)
        result = self.package.solve(instance, method=self.method.value, time_limit=limit, seed=seed)
        words = f"<b>{escape(repr(instance))}</b>{result._repr_html_()}"
        if result.schedule is None:
            return words
        png = b64encode(style.png(self.package.plot(instance, result.schedule))).decode()
        picture = f'<img alt="The plan" style="max-width: 100%" src="data:image/png;base64,{png}">'
        return words + picture
