"""Small units with tight capacities, in which every kind of rule turns up."""

import random
from functools import cache

from edsched import pathways
from tests.helpers import table

HEADERS = {
    "places": "place,type,capacity",
    "staff": "role,count,doctor",
    "pathways": "pathway,task,kind,minutes,places,roles,after,starts_with",
    "patients": "patient,arrival,triage,pathway,weight",
    "settings": "setting,value",
}
PLACES = "B1,box,1 B2,box,1 ward,,2 room,,2 hall,,unlimited"
STAFF = "doc,1,yes intern,1,yes nurse,2,no lab,unlimited,no"

WAYS = """
a,in,wait,,room,,, a,go,move,5,hall,nurse,, a,see,care,10,box,doc,, a,help,care,5,box,nurse,,see
a,blood,care,5,box,nurse,, a,lab,offstage,10,,lab,see, a,out,wait,,hall,,lab,
b,see,care,10,box,doc|intern,,
"""

VISIT = "v,in,wait,,room,,, v,see,care,10,B1,doc,, v,out,wait,,hall,,,"


def unit_of(ways, patients, places=PLACES, staff=STAFF, settings="slot_minutes,5"):
    texts = (places, staff, ways, patients, settings)
    return pathways.read(
        {n: table(f"{h} {t}") for (n, h), t in zip(HEADERS.items(), texts, strict=True)}
    )


def random_way(draw, name, stages):
    rows, done = [("t0", "wait", "", "room", "", "", "")], []
    for stage in range(1, stages + 1):
        task, kind = f"t{stage}", draw.choice(["care", "care", "care", "move", "outside", "wait"])
        after = done.pop() if done and draw.random() < 0.7 else ""
        minutes, role = (
            draw.choice([5, 5, 10]),
            draw.choice(["doc", "doc|intern", "nurse", "nurse|intern"]),
        )
        place = draw.choice(
            ["box", "box", "B1|ward", "ward"] if kind == "care" else ["room", "hall"]
        )
        if kind == "wait":
            minutes = role = ""
        rows.append((task, kind, minutes, place, role, after, ""))
        if kind != "wait" and draw.random() < 0.3:
            length = draw.choice([5, 15]) if kind == "care" else minutes
            rows.append(
                (f"{task}+", draw.choice([kind, "offstage"]), length, "", "nurse", "", task)
            )
        if kind != "wait" and draw.random() < 0.3:
            rows.append((f"{task}lab", "offstage", 10, "", draw.choice(["lab", "nurse"]), task, ""))
            done.append(f"{task}lab")
    return " ".join(",".join(map(str, (name, *row))) for row in rows)


@cache
def tiny(seed, patients=3, stages=3):
    draw = random.Random(seed)
    ways = " ".join(random_way(draw, name, draw.randint(1, stages)) for name in "ab")
    people = (
        f"P{n},08:{draw.choice([0, 0, 5, 10, 20]):02d},{draw.randint(3, 5)},{draw.choice('ab')},"
        f"{draw.choice(['', '', '0.5'])}"
        for n in range(patients)
    )
    places = PLACES.replace("room,,2", f"room,,{draw.choice([0, 1, 2, patients])}")
    places = places.replace("ward,,2", f"ward,,{draw.choice([1, 2])}")
    staff = STAFF.replace("nurse,2", f"nurse,{draw.choice([1, 2, 2, 2])}")
    objective = draw.choice(["stay", "stay", "makespan"])
    return unit_of(ways, " ".join(people), places, staff, f"objective,{objective}")
