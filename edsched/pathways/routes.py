"""The ``pathways`` table: its rows as tasks, and whether each pathway can be followed at all."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from edsched.core.names import Names
from edsched.core.settings import round_up
from edsched.core.tables import Reader, Row

KINDS = WAIT, CARE, MOVE, OUTSIDE, OFFSTAGE = "wait", "care", "move", "outside", "offstage"
EXACT = (MOVE, OUTSIDE)  # the patient cannot linger before or after these


@dataclass(frozen=True)
class Task:
    """``places`` are names and types as typed, and ``allowed`` the places that they stand for.
    ``leader`` is the first of the tasks that start together, which is often the task itself."""

    name: str
    kind: str
    typed_minutes: int
    minutes: int
    places: tuple[str, ...]
    allowed: frozenset[str]
    roles: tuple[str, ...]
    after: tuple[str, ...]
    starts_with: str
    leader: str


@dataclass(frozen=True)
class Pathway:
    name: str
    tasks: tuple[Task, ...]

    @cached_property
    def by_name(self) -> Mapping[str, Task]:
        return {task.name: task for task in self.tasks}

    @cached_property
    def route(self) -> tuple[Task, ...]:
        """The task that leads each of the patient's stays, in order."""
        return tuple(t for t in self.tasks if t.kind != OFFSTAGE and t.leader == t.name)

    def on_grid(self, slot: int) -> "Pathway":
        tasks = (replace(t, minutes=round_up(t.typed_minutes, slot)) for t in self.tasks)
        return Pathway(self.name, tuple(tasks))

    def team(self, leader: Task) -> list[Task]:
        """The tasks that start with this one, itself included."""
        return [task for task in self.tasks if task.leader == leader.name]


def read_pathways(
    reader: Reader,
    rows: list[Row],
    places: Names,
    meanings: Mapping[str, frozenset[str]],
    roles: Names,
    slot: int,
) -> tuple[Pathway, ...]:
    """``meanings`` has the places that each name or type stands for."""
    grouped: dict[str, list[Row]] = {}
    for row in rows:
        grouped.setdefault(row["pathway"], []).append(row)
    pathways = []
    for name, own in grouped.items():
        names = reader.names_in("pathways", own, "task", within=f'the pathway "{name}"')
        before, tasks = reader.mistakes_so_far, dict[str, Task]()
        for row in own:
            typed = tuple(places.find(row, "places", text) or "" for text in row["places"])
            partner = _partner(reader, row, names, tasks)
            allowed = frozenset().union(*(meanings.get(place, ()) for place in typed))
            _require_cells(reader, row)
            tasks[row["task"]] = Task(
                name=row["task"],
                kind=row["kind"],
                typed_minutes=row["minutes"],
                minutes=round_up(row["minutes"], slot),
                places=typed,
                allowed=allowed or (partner.allowed if partner else allowed),
                roles=tuple(dict.fromkeys(roles.find(row, "roles", r) or "" for r in row["roles"])),
                after=tuple(names.find(row, "after", text) or "" for text in row["after"]),
                starts_with=partner.name if partner else "",
                leader=partner.leader if partner else row["task"],
            )
        pathways.append(Pathway(name, tuple(tasks.values())))
        if reader.mistakes_so_far == before and names.whole and places.whole:
            _require_possible(reader, pathways[-1], {row["task"]: row for row in own})
    return tuple(pathways)


def _partner(reader: Reader, row: Row, names: Names, earlier: Mapping[str, Task]) -> Task | None:
    if not (name := row["starts_with"] and names.find(row, "starts_with")):
        return None
    if name not in earlier:
        problem = f'"{name}" must be an earlier row.'
    elif WAIT in (row["kind"], earlier[name].kind):
        problem = "a wait has no start."
    elif earlier[name].kind == OFFSTAGE != row["kind"]:
        problem = f'"{name}" is offstage, and has no place to share. Put this row first.'
    else:
        return earlier[name]
    reader.mistake(row, "starts_with", problem)
    return None


def _require_cells(reader: Reader, row: Row) -> None:
    kind = row["kind"]
    for column, wanted in {
        "minutes": kind != WAIT,
        "roles": kind != WAIT,
        "places": kind != OFFSTAGE,
    }.items():
        if wanted and not row[column] and not (column == "places" and row["starts_with"]):
            reader.mistake(row, column, f"a task of the kind {kind} needs {column}.")
        elif row[column] and not wanted:
            reader.mistake(row, column, f"a task of the kind {kind} has no {column}.")


def _require_possible(reader: Reader, pathway: Pathway, rows: Mapping[str, Row]) -> None:
    if not pathway.route:
        return reader.mistake(rows[pathway.tasks[0].name], "kind", "every task is offstage.")
    for leader in pathway.route:
        team = [task for task in pathway.team(leader) if task.kind != OFFSTAGE]
        last = rows[team[-1].name]
        if not frozenset.intersection(*(task.allowed for task in team)):
            reader.mistake(last, "places", f'no place also suits "{leader.name}".')
        if any(t.kind in EXACT and t.minutes < max(o.minutes for o in team) for t in team):
            reader.mistake(
                last,
                "minutes",
                "nothing that starts with a move or an outside task can outlast it.",
            )
    for task in pathway.team(pathway.route[0]):
        if task.after and task.kind != OFFSTAGE:
            reader.mistake(rows[task.name], "after", "the route starts on arrival, after nothing.")
    earlier = {t.leader: set[str]() for t in pathway.tasks}
    for one, later in pairwise(pathway.route):
        earlier[later.name].add(one.name)
    # A wait ends only when the patient enters the next place.
    ends_with = {one.name: later.name for one, later in pairwise(pathway.route) if one.kind == WAIT}
    for task in pathway.tasks:
        earlier[task.leader] |= {pathway.by_name[name].leader for name in task.after}
        earlier[task.leader] |= {ends_with[n] for n in task.after if n in ends_with} - {task.leader}
    try:
        TopologicalSorter(earlier).prepare()
    except CycleError as error:
        cycle = error.args[1]
        culprit = next(t for t in pathway.tasks if t.after and t.leader in cycle)
        order = ", then ".join(f'"{name}"' for name in cycle)
        reader.mistake(rows[culprit.name], "after", f"there is a cycle in {pathway.name}: {order}.")
