"""The ``pathways`` table: its rows as tasks, and whether each pathway can be followed at all."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from edsched.core.reading.names import Names, names_in
from edsched.core.reading.reader import Reader, Row
from edsched.core.slot_grid import round_up
from edsched.pathways.tables.columns import EXACT, OFFSTAGE, WAIT
from edsched.pathways.tables.instance import Pathway, Task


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
        names = names_in(reader, "pathways", own, "task", within=f'the pathway "{name}"')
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
    name = row["starts_with"] and names.find(row, "starts_with")
    if not name:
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
