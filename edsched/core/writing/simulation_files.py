"""The files that ``edsched simulate`` writes."""

from typing import Any

import pandas as pd

from edsched.core import interrupts
from edsched.core.drawing import style
from edsched.core.files import csv_text
from edsched.core.writing.folder import Folder

PICTURE = "simulation.png"
TABLES = {  # by the simulation's attribute. None has the name of an input table.
    "summary": "simulation.csv",
    "replications": "replications.csv",
    "targets": "simulated-targets.csv",
    "by_triage": "by-triage.csv",
    "by_route": "by-route.csv",
    "load_by_hour": "load-by-hour.csv",
    "waiting_for": "waiting-for.csv",
    "difference": "difference.csv",
    "by_hour": "by-hour.csv",
    "by_weekday": "by-weekday.csv",
    "beside_history": "beside-history.csv",
    "cases": "simulated-cases.csv",
    "rooms": "simulated-rooms.csv",
}
NAMES = (*TABLES.values(), PICTURE)


def write(folder: Folder, simulation: Any, earlier: list[str]) -> None:
    """Write the tables that it has. ``earlier`` names the files that must not stay beside them."""
    with interrupts.caught():
        contents: dict[str, bytes | str] = {}
        for part, name in TABLES.items():
            table = getattr(simulation, part, None)
            if isinstance(table, pd.DataFrame) and len(table):
                contents[name] = csv_text(table.reset_index())
        if hasattr(simulation, "cases"):
            contents[PICTURE] = style.png(simulation.plot())
        folder.set_aside(earlier)
        for name, content in contents.items():
            folder.save(name, content)
