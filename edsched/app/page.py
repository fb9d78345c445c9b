"""The page: its fields and buttons, in the order of a planner's work. Each tab has its own."""

from collections.abc import Callable
from html import escape
from typing import Any, NamedTuple

import ipywidgets as widgets

from edsched import problems
from edsched.app.desk import Desk, Files
from edsched.app.file_field import FileField
from edsched.app.worker import Worker

_SECONDS, _SECONDS_FOR_THE_EXAMPLE, _MOST_SECONDS = 30, 3, 3600


class _Wording(NamedTuple):
    title: str
    change: str = ""  # how to tell the workbook of bad news. With none, there is no replanning.
    now: str = "10:30"


WORDING = {
    "rostering": _Wording(
        "A ward's roster",
        "For a sick call, add a row to the sheet requests, with the shift sick.",
        "2027-02-10 06:00",
    ),
    "theatre": _Wording(
        "An operating theatre's day",
        "For an urgent case, add a row to the sheet operations, with the priority emergency.",
    ),
    "staffing": _Wording("An emergency department's shifts"),
    "dual-resource": _Wording(
        "Emergency nurses' tasks", "For a new arrival, add the patient and their tasks."
    ),
    "pathways": _Wording(
        "A day unit's patients", "For a new arrival, add a row to the sheet patients."
    ),
}


class Page:
    def __init__(self) -> None:
        look = {"style": {"description_width": "initial"}}
        titles = {wording.title: name for name, wording in WORDING.items()}
        self.problem = widgets.Dropdown(description="Problem", options=titles, **look)
        self.tables = FileField("Drop your workbook or CSV files here", self._take_tables)
        self.rooms = widgets.Text(description="Rooms, for a bare list", **look)
        self.date = widgets.Text(description="Date, for a log of many days", **look)
        self.seconds = widgets.BoundedIntText(
            _SECONDS, min=1, max=_MOST_SECONDS, description="Time limit in seconds", **look
        )
        self.partial = widgets.Checkbox(
            description="Partial: if not everything fits, plan as much as possible", indent=False
        )
        self.calendar = widgets.Text(
            description="Calendar name", placeholder="optional, such as Ward 7", **look
        )
        self.plan = FileField("Drop a plan here, such as one that you edited", self._take_plan)
        self.now = widgets.Text(description="The time now", **look)
        self.example, self.understood, self.change = widgets.HTML(), widgets.HTML(), widgets.HTML()
        self.about_the_plan, self.trouble, self.result = (widgets.HTML() for _ in range(3))
        self.worker = Worker([self.problem, self.rooms, self.date, self.tables, self.plan])
        self.replan = self._button("Replan", self._replan)
        self.box = self._laid_out()
        self.put_away: dict[str, tuple[Desk, list[str]]] = {}  # the work on other problems
        self.problem.observe(lambda change: self._turn_to(change.new, change.old), "value")
        for field in (self.rooms, self.date):
            field.observe(lambda _: self._forget_the_reading(), "value")
        self._turn_to(self.problem.value)

    def _laid_out(self) -> Any:
        steps = [
            widgets.HTML("<h1>edsched</h1><p>Your files stay on this computer.</p>"),
            widgets.HTML("<h2>1. Choose what to plan</h2>"),
            _row(self.problem, self._button("Try the example", self._try), self.example),
            widgets.HTML("<h2>2. Give your tables</h2>"),
            _row(self.rooms, self.date),
            self.tables,
            self.understood,
            widgets.HTML("<h2>3. Solve</h2>"),
            _row(self.seconds, self.partial, self.calendar),
            _row(self._button("Solve", self._solve, button_style="primary"), self.worker.stop),
            self.worker.progress,
            widgets.HTML("<h2>4. Check or change a plan</h2>"),
            self.plan,
            _row(self.about_the_plan, self._button("Check", self._check)),
            self.change,
            _row(self.now, self.replan),
            self.trouble,
            self.result,
        ]
        return widgets.VBox(steps)

    def _button(self, label: str, action: Callable[[], str], **look: str) -> Any:
        def act() -> str:
            try:
                return action()
            finally:
                self.about_the_plan.value = escape(self.desk.about_the_plan)

        button = widgets.Button(description=label, **look)
        button.on_click(lambda _: self.worker.start(act, self.result, self.trouble))
        self.worker.controls.append(button)
        return button

    def _turn_to(self, name: str, left: str | None = None) -> None:
        """Show a problem's fields, and its work as it was left."""
        fields = [self.rooms, self.date, self.calendar, self.now, self.understood, self.result]
        if left:
            self.put_away[left] = self.desk, [field.value for field in fields]
        self.desk: Desk
        self.desk, values = self.put_away.get(name) or (Desk(name), [""] * len(fields))
        for field, value in zip(fields, values, strict=True):
            field.value = value
        wording = WORDING[name]
        self.trouble.value = ""
        self.about_the_plan.value = escape(self.desk.about_the_plan)
        self.change.value = f"{wording.change} Give the workbook again in step 2, and replan."
        self.now.placeholder = f"such as {wording.now}"
        _show(name == "theatre", self.rooms, self.date)
        _show(name in problems.WITH_CALENDARS, self.calendar)
        _show(bool(wording.change), self.change, self.now, self.replan)
        self.example.value = self.desk.link_to_the_example()

    def _take_tables(self, files: Callable[[], Files]) -> None:
        def take() -> str:
            self.desk.take_tables({})  # so that the old ones never stand in for refused ones
            self.desk.take_tables(files())
            self.trouble.value = ""
            return self._read()

        self.worker.start(take, self.understood)

    def _take_plan(self, files: Callable[[], Files]) -> None:
        def take() -> str:
            self.desk.take_plan({})
            self.desk.take_plan(files())
            return escape(self.desk.about_the_plan)

        self.worker.start(take, self.about_the_plan)

    def _forget_the_reading(self) -> None:
        self.desk.take_tables(self.desk.tables)
        self.understood.value = ""

    def _read(self) -> str:
        rooms, date = self.rooms.value.strip(), self.date.value.strip()
        typed = {"rooms": int(rooms) if rooms.isdecimal() else rooms, "date": date}
        return self.desk.read(**{name: value for name, value in typed.items() if value != ""})

    def _asked(self, action: Callable[..., str], **options: Any) -> str:
        if self.desk.instance is None:
            self.understood.value = self._read()
        return action(self.calendar.value.strip(), partial=self.partial.value, **options)

    def _try(self) -> str:
        self.rooms.value = self.date.value = ""
        self.desk.take_tables(self.desk.example)
        return self._asked(self.desk.solve, time_limit=_SECONDS_FOR_THE_EXAMPLE)

    def _solve(self) -> str:
        return self._asked(self.desk.solve, time_limit=self.seconds.value)

    def _replan(self) -> str:
        now = self.now.value.strip()
        return self._asked(self.desk.replan, now=now, time_limit=self.seconds.value)

    def _check(self) -> str:
        return self._asked(self.desk.check)


def _row(*parts: Any) -> Any:
    return widgets.Box(parts).add_class("row")


def _show(is_shown: bool, *parts: Any) -> None:
    for part in parts:
        part.layout.display = None if is_shown else "none"
