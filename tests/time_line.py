"""Schedules laid out minute by minute, from the public tables alone. Nothing here is edsched's.

Each problem's function takes an instance's tables and a schedule, and yields what cannot happen.
It knows physics only: not the grid, priorities, affinities or who leads.
"""

import csv
from collections import Counter, defaultdict
from datetime import datetime, timedelta

FIRST_DAY = datetime(2027, 1, 31)
TIMES = {"arrival", "from", "until", "earliest_start", "latest_start"}
TIMES |= {"enter", "start", "end", "leave"}


def minute(text):
    if " " in text:
        return (datetime.fromisoformat(text) - FIRST_DAY) // timedelta(minutes=1)
    hours, minutes = text.split(":")
    return 60 * int(hours) + int(minutes)


def rows_of(frame):
    """Times are minutes or None, and other cells are text in lower case."""

    def cell(column, text):
        if column in TIMES:
            return minute(text) if text else None
        return text.lower()

    rows = csv.DictReader(frame.to_csv(index=False).splitlines())
    return [{column: cell(column, text) for column, text in row.items()} for row in rows]


def names(cell):
    return [name for name in cell.split("|") if name]


class Line:
    """What is taken in each minute, against what there is."""

    def __init__(self):
        self.taken, self.spells = Counter(), defaultdict(list)

    def has(self, thing, amount=1, hours=None):
        since, until = ((hours or {}).get(column) for column in ("from", "until"))
        amount = 10**6 if amount == "unlimited" else int(amount)
        self.spells[thing].append((amount, since or 0, until or 10**6))

    def take(self, thing, start, end, amount=1):
        self.taken.update({(thing, t): amount for t in range(start, end)})

    def shortages(self):
        for (thing, t), amount in self.taken.items():
            if amount > sum(n for n, since, until in self.spells[thing] if since <= t < until):
                yield f"{thing} is overused or not there at minute {t}"


def not_once_each(wanted, done, partial):
    """Keys start with the patient or operation, who with ``partial`` may be left out whole."""
    seen = {key[0] for key in done}
    if Counter(done) != Counter(key for key in wanted if not partial or key[0] in seen):
        yield "a row is missing or there twice"


def dual_resource(tables, rows, partial=False):
    line, tasks = Line(), {(t["patient"], t["task"]): t for t in tables["tasks"]}
    yield from not_once_each(tasks, [(r["patient"], r["task"]) for r in rows], partial)
    for nurse in tables["nurses"]:
        line.has(nurse["nurse"], hours=nurse)
    for patient in tables["patients"]:
        line.has(patient["patient"], hours={"from": patient["arrival"]})
    for row in rows:
        task = tasks.get((row["patient"], row["task"]))
        if not task or row["end"] - row["start"] != int(task["minutes"]):
            yield f"{row} is not as long as its task"
        elif len(names(row["nurses"])) < int(task["nurses"]):
            yield f"{row} lacks a nurse"
        for person in (row["patient"], *names(row["nurses"])):
            line.take(person, row["start"], row["end"])
    yield from line.shortages()


def theatre(tables, rows, partial=False):
    line, operations = Line(), {o["operation"]: o for o in tables["operations"]}
    settings = {row["setting"]: row["value"] for row in tables["settings"]}
    yield from not_once_each([(o,) for o in operations], [(r["operation"],) for r in rows], partial)
    for room in tables["rooms"]:
        line.has(room["room"], hours=room)
    for person in tables["staff"]:
        line.has((person["role"], person["name"]), hours=person)
    for bed in range(int(settings["recovery_beds"])):
        line.has(f"bed {bed + 1}")
    for item in tables["equipment"]:
        line.has(item["resource"], item["quantity"], item)
    consumables = {e["resource"] for e in tables["equipment"] if e["kind"] == "consumable"}
    for row in rows:
        operation, start, end = operations[row["operation"]], row["start"], row["end"]
        if end - start < int(operation["minutes"]) or len(names(row["nurses"])) < 2:
            yield f"{row} lacks time or a nurse"
        team = [("surgeon", operation["surgeon"]), ("anaesthetist", row["anaesthetist"])]
        for thing in (row["room"], *team, *(("nurse", name) for name in names(row["nurses"]))):
            line.take(thing, start, end)
        line.take(f"bed {row['bed']}", end, end + int(operation["recovery_minutes"]))
        for need in (need for need in tables["needs"] if need["operation"] == row["operation"]):
            span = (0, 1) if need["resource"] in consumables else (start, end)
            line.take(need["resource"], *span, int(need["quantity"]))
    yield from line.shortages()


def pathways(tables, rows, partial=False):
    line, patients = Line(), {p["patient"]: p for p in tables["patients"]}
    counts = {role["role"]: role["count"] for role in tables["staff"]}
    tasks = {
        (name, task["task"]): task
        for name, patient in patients.items()
        for task in tables["pathways"]
        if task["pathway"] == patient["pathway"]
    }
    yield from not_once_each(tasks, [(r["patient"], r["task"]) for r in rows], partial)
    for place in tables["places"]:
        line.has(place["place"], place["capacity"])
    for role, count in counts.items():
        line.has((role, ""), count if count == "unlimited" else 0)
        for member in range(99 if count == "unlimited" else int(count)):
            line.has((role, str(member + 1)))
    where = defaultdict(lambda: defaultdict(set))  # by patient and minute
    for row in (row for row in rows if (row["patient"], row["task"]) in tasks):
        task, arrival = tasks[row["patient"], row["task"]], patients[row["patient"]]["arrival"]
        times = [row[c] for c in ("enter", "start", "end", "leave") if row[c] is not None]
        if [arrival, *times] != sorted([arrival, *times]):
            yield f"{row} runs backwards, or begins before arrival"
        if task["kind"] != "wait":
            if row["end"] - row["start"] < int(task["minutes"]):
                yield f"{row} is too short"
            line.take((row["role"], row["member"].lstrip("0")), row["start"], row["end"])
        for t in range(row["enter"], row["leave"]) if task["kind"] != "offstage" else ():
            where[row["patient"]][t].add(row["place"])
    for name, places in where.items():
        for t in range(patients[name]["arrival"], max(places) + 1):
            if len(places[t]) != 1:
                yield f"{name} is in {places[t] or 'no place'} at minute {t}"
            for place in places[t]:
                line.take(place, t, t + 1)
    yield from line.shortages()


def staffing(tables, rows, partial=False):
    """Three days of the plan in a row, of which the last must never be left to newcomers alone."""
    for role in tables["staff"]:
        staying, worked = set(), 0
        for row in (row for row in rows if row["role"] == role["role"] and int(row["count"] or 0)):
            start, end = row["start"], row["end"]
            while end <= start:
                end += 1440
            if end - start > 60 * float(role["max_shift_hours"]):
                yield f"{row} is too long"
            worked += (end - start) * int(row["count"])
            staying.update(t + day * 1440 for day in range(3) for t in range(start + 1, end))
        if worked > 60 * float(role["hours"]):
            yield f"{role['role']}: more hours are worked than there are"
        if not staying >= set(range(2880, 4320)):
            yield f"{role['role']}: at some minute nobody stays on"
