"""One picture for each paper, with a dot for each run, so that the spread can be seen."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from edsched.core.drawing import style
from edsched.replication.design import FEW_TASKS, MANY_TASKS
from edsched.replication.experiments import SHIFT_HOURS, SOLVER_NAMES
from edsched.replication.records import ANY_SOLVER
from edsched.replication.verdicts import Runs

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Picture(NamedTuple):
    """``dots`` gives a table with a ``panel``, a ``row``, a ``value`` and ``proven`` for each run.
    The value of a run with no schedule is infinite."""

    title: str
    unit: str
    dots: Callable[[Mapping[str, Runs]], pd.DataFrame]
    scale: str = "linear"


def _rows(by_solver: Mapping[str, Runs], labels: Mapping[str, str]) -> pd.DataFrame:
    """The runs of these entrants, with a row for each solver of a MILP. ``gap`` is how far a run
    ends above the best of its case and seed, in percent of its own value."""
    rows = {}
    for entrant, label in labels.items():
        for runs in by_solver.values():
            solver = runs[entrant]["solver"].iloc[0]
            row = label if solver == ANY_SOLVER else f"{label} on {SOLVER_NAMES[solver]}"
            rows[row] = runs[entrant].assign(row=row)
    table = pd.concat(rows.values())
    best = table.groupby(list(table.index.names))["objective"].transform("min")
    table["gap"] = (100 * (1 - best / table["objective"])).fillna(0)
    table.loc[table["objective"] == math.inf, "gap"] = math.inf
    return table.reset_index()


def _rostering(by_solver: Mapping[str, Runs]) -> pd.DataFrame:
    cp = {"paper_cp": "CP, the paper's order", "plain_cp": "CP, CP-SAT's search\nand our bound"}
    table = _rows(by_solver, {"ilp": "ILP", **cp, "auto": "Our auto"})
    return table.assign(panel="Problem " + table["problem"].astype(str), value=table["objective"])


def _dual_resource(by_solver: Mapping[str, Runs]) -> pd.DataFrame:
    table = _rows(by_solver, {"milp": "MILP", "cp": "CP", "auto": "Our auto"})
    return table.assign(panel=table["patients"].astype(str) + " patients", value=table["gap"])


def _pathways(by_solver: Mapping[str, Runs]) -> pd.DataFrame:
    labels = {
        "ilp": "ILP, 9 of 13 sizes,",
        "prh": "Our stand-in for PRH",
        "idch": "IDCH as printed, best of ten",
        "idch_descending": "IDCH descending, best of ten",
        "auto": "Our auto",
    }
    table = _rows(by_solver, labels)
    sizes = [f"Up to {FEW_TASKS} tasks", "Between", f"{MANY_TASKS} tasks or more"]
    panel = pd.cut(table["tasks"], [0, FEW_TASKS, MANY_TASKS - 1, math.inf], labels=sizes)
    return table.assign(panel=panel, value=table["gap"])


def _theatre(by_solver: Mapping[str, Runs]) -> pd.DataFrame:
    labels = {"mp": "MP-MOD", "cp": "CP-MOD", "our_milp": "Our MILP", "auto": "Our auto"}
    table = _rows(by_solver, labels)
    panel = table["goal"].map({"makespan": "Makespan", "weighted": "Weighted sum"})
    return table.assign(panel=panel, value=table["to_best"].where(table["gap"] < 1e-6, math.inf))


def _staffing(by_solver: Mapping[str, Runs]) -> pd.DataFrame:
    plans = next(iter(by_solver.values()))["plan"].xs(("weekend", 100), level=("day", "scenarios"))
    rows = {"ref": "Our stand-in plan", **{name: f"Shifts of {name}" for name in SHIFT_HOURS}}
    plans = plans.loc[list(rows)].reset_index()
    panels = {
        "objective": "In the period model",
        "usual_wait": "Simulated",
        "epidemic_wait": "Simulated, with 15% more patients",
    }
    table = plans.melt(["shifts", "proven"], list(panels))
    panel = pd.Categorical(table["variable"].map(panels), list(panels.values()))
    return table.assign(panel=panel, row=table["shifts"].map(rows))


_GAP = "Gap to the best schedule (%)"
PICTURES = {
    "rostering": Picture("How fair a roster is after 60 s", "Spread of loads (points)", _rostering),
    "dual-resource": Picture("How good a schedule is after 60 s", _GAP, _dual_resource),
    "pathways": Picture("How good a schedule is after at most 60 s", _GAP, _pathways),
    "theatre": Picture("How soon a run has the best schedule of any", "Seconds", _theatre, "log"),
    "staffing": Picture("The wait on a weekend day", "Minutes a patient", _staffing),
}


def draw(paper: str, by_solver: Mapping[str, Runs]) -> "Figure":
    picture = PICTURES[paper]
    dots = picture.dots(by_solver)
    rows = list(dots["row"].unique())
    panels = dots.groupby("panel", observed=True)
    with style.figure(10, 1.6 + 0.42 * len(rows)) as figure:
        every_axes = figure.subplots(1, panels.ngroups, sharex=True, sharey=True)
        for axes, (panel, own) in zip(every_axes, panels, strict=True):
            axes.set(title=panel, xscale=picture.scale)
            axes.xaxis.set_major_formatter("{x:g}")
            if picture.scale == "linear":
                axes.update_datalim([(0, 0)])
            _draw_panel(axes, own, rows)
        every_axes[0].set(yticks=range(len(rows)), yticklabels=rows, ylim=(len(rows) - 0.5, -0.5))
        marks: dict[str, Any] = {}
        for axes in every_axes:
            marks.update(zip(*reversed(axes.get_legend_handles_labels()), strict=True))
        if len(marks) > 1:
            figure.legend([*marks.values()], [*marks], loc="outside lower right", ncols=len(marks))
        every_axes[0].set_xlabel(picture.unit, loc="left")
        figure.suptitle(f"{picture.title}: a mark for each recorded run")
    return figure


def _draw_panel(axes: Any, dots: pd.DataFrame, rows: list[str]) -> None:
    """The runs of a row are fanned out, so that equal ones do not hide each other."""
    by_row = dots.groupby("row")["value"]
    fan = (by_row.cumcount() + 0.5) / by_row.transform("size") - 0.5
    heights = dots["row"].map(rows.index) + 0.6 * fan
    is_none = np.isinf(dots["value"])
    looks = {
        "Proven optimal": (dots["proven"], {"color": style.PALETTE[2]}),
        "Not proven": (~dots["proven"], {"color": style.PALETTE[5], "fillstyle": "none"}),
    }
    for label, (is_so, look) in looks.items():
        if (shown := is_so & ~is_none).any():
            axes.plot(dots["value"][shown], heights[shown], "o", ms=4.5, label=label, **look)
    if is_none.any():
        edge = {"transform": axes.get_yaxis_transform(), "clip_on": False, "label": "Not found"}
        axes.plot([1.02] * is_none.sum(), heights[is_none], "kx", ms=4.5, **edge)
    for number in range(0, len(rows), 2):
        axes.axhspan(number - 0.5, number + 0.5, color="0.95", zorder=0)
