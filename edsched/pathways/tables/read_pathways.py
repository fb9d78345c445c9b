"""Reads the rows of the ``pathways`` table as tasks, and checks that each pathway is possible."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from edsched.core.reading.names import Names, grouped, names_in
from edsched.core.reading.reader import Reader, Row
from edsched.core.slot_grid import round_up
from edsched.pathways.tables.columns import CARE, EXACT, OFFSTAGE, WAIT
from edsched.pathways.tables.instance import Pathway, Task


def read_pathways(reader: Reader, rows: dict[str, list[Row]], slot: int) -> tuple[Pathway, ...]:
    """Make a pathway of each name's rows. A task may give a place by its name or by its type."""
    meanings: dict[str, set[str]] = {}
    for row in rows["places"]:
        for word in filter(None, (row["place"], row["type"])):
            meanings.setdefault(word, set()).add(row["place"])
    doubtful = [row.values.get("type") or "" for row in reader.set_aside("places")]
    places = names_in(reader, "places", rows["places"], "place", repeats=True)
    places = places.including(meanings, doubtful)
    places.cited_in("pathways", "places")
    roles = names_in(reader, "staff", rows["staff"], "role", repeats=True)
    roles.cited_in("pathways", "roles")
    pathways = []
    for name, own in grouped(rows["pathways"], "pathway").items():
        names = names_in(reader, "pathways", own, "task", within=f'the pathway "{name}"')
        before = reader.mistakes_so_far
        tasks: dict[str, Task] = {}
        for row in own:
            typed = tuple(places.find(row, "places", text) or "" for text in row["places"])
            partner = _partner(reader, row, names, tasks)
            allowed = frozenset(place for word in typed for place in meanings.get(word, ()))
            if partner and not allowed:
                allowed = partner.allowed
            _require_cells(reader, row)
            own_roles = tuple(
                dict.fromkeys(roles.find(row, "roles", r) or "" for r in row["roles"])
            )
            tasks[row["task"]] = Task(
                name=row["task"],
                kind=row["kind"],
                typed_minutes=row["minutes"],
                minutes=round_up(row["minutes"], slot),
                places=typed,
                allowed=allowed,
                roles=own_roles,
                after=tuple(names.find(row, "after", text) or "" for text in row["after"]),
                starts_with=partner.name if partner else "",
                leader=partner.leader if partner else row["task"],
                same_staff_as=_same_staff(reader, row, own_roles, names, tasks),
                max_wait_minutes=row["max_wait_minutes"],
            )
        pathways.append(Pathway(name, tuple(tasks.values())))
        if reader.mistakes_so_far == before and names.whole and places.whole:
            _require_possible(reader, pathways[-1], {row["task"]: row for row in own})
    return tuple(pathways)


def _partner(reader: Reader, row: Row, names: Names, earlier: Mapping[str, Task]) -> Task | None:
    """Find the task that a row starts with, if it names one."""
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


def _same_staff(
    reader: Reader, row: Row, roles: tuple[str, ...], names: Names, earlier: Mapping[str, Task]
) -> str:
    """Find the task whose member of staff does this one too, if a row names one."""
    name = row["same_staff_as"] and names.find(row, "same_staff_as")
    if not name:
        return ""
    if name not in earlier:
        reader.mistake(row, "same_staff_as", f'"{name}" must be an earlier row.')
    elif not set(roles) & set(earlier[name].roles):
        reader.mistake(row, "same_staff_as", f'this row and "{name}" have no role in common.')
    return name


def _require_cells(reader: Reader, row: Row) -> None:
    """Each kind of task fills some cells, and leaves others blank."""
    kind = row["kind"]
    is_wanted = {"minutes": kind != WAIT, "roles": kind != WAIT, "places": kind != OFFSTAGE}
    may_be_blank = {"minutes": False, "roles": kind == CARE, "places": bool(row["starts_with"])}
    if kind == WAIT and row["max_wait_minutes"] is not None:
        reader.mistake(row, "max_wait_minutes", "a wait has no start. Give it to the next task.")
    for column, wanted in is_wanted.items():
        if wanted and not row[column] and not may_be_blank[column]:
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
        longest = max(task.minutes for task in team)
        if any(task.kind in EXACT and task.minutes < longest for task in team):
            problem = "nothing that starts with a move or an outside task can outlast it."
            reader.mistake(last, "minutes", problem)
    for task in pathway.team(pathway.route[0]):
        if task.after and task.kind != OFFSTAGE:
            reader.mistake(rows[task.name], "after", "the route starts on arrival, after nothing.")
    _require_no_cycle(reader, pathway, rows)


def _require_no_cycle(reader: Reader, pathway: Pathway, rows: Mapping[str, Row]) -> None:
    """The route and the column ``after`` must not ask for a task to come before itself."""
    earlier = {task.leader: set[str]() for task in pathway.tasks}
    ends_with = {}  # a wait ends only when the patient enters the next place
    for one, later in pairwise(pathway.route):
        earlier[later.name].add(one.name)
        if one.kind == WAIT:
            ends_with[one.name] = later.name
    for task in pathway.tasks:
        for name in task.after:
            earlier[task.leader].add(pathway.by_name[name].leader)
            if name in ends_with and ends_with[name] != task.leader:
                earlier[task.leader].add(ends_with[name])
    try:
        TopologicalSorter(earlier).prepare()
    except CycleError as error:
        cycle = error.args[1]
        culprit = next(t for t in pathway.tasks if t.after and t.leader in cycle)
        order = ", then ".join(f'"{name}"' for name in cycle)
        reader.mistake(rows[culprit.name], "after", f"there is a cycle in {pathway.name}: {order}.")
