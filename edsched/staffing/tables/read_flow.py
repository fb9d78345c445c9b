"""Reading a department's own ``routes`` and ``mix``, against its roles."""

from collections.abc import Iterator, Sequence
from typing import Any

from edsched.core.reading.names import Names, grouped, near_miss, spell_alike
from edsched.core.reading.reader import Reader, Row
from edsched.core.wording import listed
from edsched.staffing.tables.columns import (
    LEVELS,
    NO_PATIENT,
    OF_THE_PAPERS_FLOW,
    SEEN,
    SETTINGS,
    STAY,
)
from edsched.staffing.tables.flow import Step, Stream
from edsched.staffing.tables.instance import Department

_ROUNDING = 0.005  # by which shares may miss 1
_STEP_COLUMNS = ("route", "step", *Step._fields[2:])


def has_rows(reader: Reader, table: str, rows: Sequence[object]) -> bool:
    """Whether the user has filled a table in, rightly or not."""
    return bool(rows or reader.set_aside(table) or reader.is_unread(table))


def steps(reader: Reader, rows: list[Row], roles: Names) -> tuple[Step, ...]:
    """Route by route. Steps are in the order of their rows, or of their numbers."""
    spell_alike(reader, rows, "route")
    roles.cited_in("routes", "roles")
    for row in rows:
        for column in ("roles", "together_with"):
            found = (roles.find(row, column, name) for name in row[column])
            row.values[column] = tuple(dict.fromkeys(filter(None, found)))
    _require_no_deadlock(reader, rows)
    found_steps = []
    for own in grouped(rows, "route").values():
        if all(row["step"].isdecimal() for row in own):
            own.sort(key=lambda row: int(row["step"]))
        seen = set()
        for row in own:
            if row["step"].casefold() in seen:
                reader.note(row, "step", f'"{row["step"]}" is on this route twice, and done twice.')
            seen.add(row["step"].casefold())
            found_steps.append(Step(*(row[name] for name in _STEP_COLUMNS)))
    return tuple(found_steps)


def _require_no_deadlock(reader: Reader, rows: list[Row]) -> None:
    """The first person stays with a patient until the second comes."""
    joint = [row for row in rows if row["together_with"]]
    firsts = {role: row for row in joint for role in row["roles"]}
    for row in joint:
        if not row["roles"]:
            reader.mistake(row, "together_with", "it needs someone in roles, for them to join.")
        for role in (role for role in row["together_with"] if role in firsts):
            problem = (
                f'"{role}" also waits for a second person, in row {firsts[role].number}, so people '
                "could wait for each other for ever. Give the second person a step of their own."
            )
            reader.mistake(row, "together_with", problem)


def mix(reader: Reader, routes: Names, steps: Sequence[Step]) -> tuple[Stream, ...]:
    """Shares may also be percentages with no sign, if those add up to 100."""
    rows = reader.rows("mix")
    if rows and not has_rows(reader, "routes", steps):
        reader.mistake(rows[0], "route", "there is no table routes to say what a route is.")
        return ()
    routes.cited_in("mix", "route")
    for row in rows:
        row.values["route"] = routes.find(row, "route") or row["route"]
    reader.unique(rows, "route", lambda row: (row["triage"], row["route"]))
    patients = [row for row in rows if row["triage"] != NO_PATIENT]
    total = sum(row["share"] for row in patients)
    whole = 100 if abs(total / 100 - 1) <= _ROUNDING else 1
    if rows and abs(total / whole - 1) > _ROUNDING and not reader.set_aside("mix"):
        first, last = (patients or rows)[0], (patients or rows)[-1]
        problem = (
            f"the patients' shares in rows {first.number} to {last.number} add up to {total:.6g}"
            + (f", or {100 * total:.6g}%" if total < 10 else "")
            + ". Each is a share of all arrivals, so together they must be 1, or 100%."
        )
        reader.mistake(last, "share", problem)
    of_patients = {row["route"] for row in patients}
    takes_a_bed = {step.route for step in steps if step.bed}
    for row in (row for row in rows if row["triage"] == NO_PATIENT):
        if row["route"] in of_patients | takes_a_bed:
            problem = "work with no patient needs a route of its own, which takes no bed."
            reader.mistake(row, "route", problem)
    return tuple(Stream(row["triage"], row["route"], row["share"] / whole) for row in rows)


def question_unused_routes(reader: Reader, rows: list[Row], streams: Sequence[Stream]) -> None:
    """A slip in one row's route would lose that step. Where a history is to give the mix, the
    routes with several rows stand for those that are used."""
    by_route = grouped(rows, "route")
    used = {stream.route for stream in streams} or {r for r, own in by_route.items() if own[1:]}
    for route, own in by_route.items():
        if route not in used and (meant := near_miss(route, used)):
            problem = f'nobody takes the route "{route}". Did you mean "{meant}"?'
            reader.mistake(own[0], "route", problem)


def everyone_on(route: str, ccmu_shares: Sequence[float]) -> tuple[Stream, ...]:
    """The mix of a department with one route."""
    shares = zip(LEVELS, reversed(ccmu_shares), strict=True)
    return tuple(Stream(level, route, share) for level, share in shares if share)


def drop_the_papers_settings(settings: dict[str, Any]) -> list[str]:
    """Put them back to their defaults, and name any that were not there."""
    usual = {column.name: column.default for column in SETTINGS}
    changed = [name for name in OF_THE_PAPERS_FLOW if settings[name] != usual[name]]
    settings.update((name, usual[name]) for name in changed)
    return changed


def mistakes(department: Department) -> Iterator[str]:
    flow = department.flow
    routes = (flow.routes[stream.route] for stream in flow.patients)
    if any(flow.is_with_a_doctor(step) for route in routes for step in route):
        return
    if department.patience_minutes or any(t.measure != STAY for t in department.targets):
        yield (
            f"staff, doctor: no step has only doctors in its roles, so nobody is ever {SEEN}. "
            "Write yes for each role whose step counts as that."
        )


def notes(department: Department) -> Iterator[str]:
    """What the user may not expect of their routes."""
    flow = department.flow
    if unused := flow.routes.keys() - {stream.route for stream in flow.mix}:
        yield f"By the mix, nobody takes the route {listed(sorted(unused))}."
    with_work = {role for pool in flow.work() for role in pool}
    for role in (role for role in department.staff if role.role not in with_work):
        yield f"{role.place}: no step that anyone takes has {role.role} in its roles."
    for role in (role for role in department.staff if role.hours is not None):
        shortest = min((hours.minutes for hours in department.menu(role.role)), default=0)
        if 0 < (role.hours or 0) < shortest / 60:
            yield f"{role.place}: the hours of {role.role} pay for none of the listed shifts."
    for route in dict.fromkeys(stream.route for stream in flow.patients):
        with_doctors = list(filter(flow.is_with_a_doctor, flow.routes[route]))
        if flow.doctors and not any(step.share == 1 for step in with_doctors):
            who = "Some patients" if with_doctors else "Patients"
            yield (
                f"{who} on the route {route} have no step whose roles are all doctors. They never "
                "leave unseen, and the times to be seen leave them out."
            )
    if any(step.bed for step in department.routes) and not department.beds:
        yield "Some steps take a bed, but with no setting beds there is no limit on them."
