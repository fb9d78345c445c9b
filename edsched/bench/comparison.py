"""The trials of a comparison, as tables and figures for a paper."""

import io
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from edsched.bench import measures
from edsched.bench.trial import Trial, to_dict
from edsched.core import files
from edsched.core.drawing import style
from edsched.core.errors import one_of
from edsched.core.reading.sources import FilePath
from edsched.core.writing.folder import Folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMN_INCHES = (3.4, 2.9)  # a journal's column, in which the letters are then 8 points
_FONT_POINTS = 8
_LINES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))  # so that they differ in grey too
_GOALS = {"best": "Time to the best schedule", "proof": "Time to a proof"}


@dataclass(frozen=True, eq=False)
class Comparison:
    """What `compare` found.

    A *gap* here is the distance from the best value that any entrant got on that case, as a share
    of the larger of the two. No schedule counts as 100%.

    Attributes
    ----------
    trials
        Each with its schedule and its history.
    table
        A row for each trial.
    """

    trials: tuple[Trial, ...]

    @cached_property
    def table(self) -> pd.DataFrame:
        return measures.table(self.trials)

    def summary(self) -> pd.DataFrame:
        """Sum the trials up, by size and entrant.

        Returns
        -------
        DataFrame
            How many cases had a ``legal`` schedule, the ``best`` one and a proof. The mean gap has
            its 95% interval, by Student's t over the cases.
        """
        return measures.summary(self.table)

    def in_words(self) -> pd.DataFrame:
        """Give the summary as it would be printed.

        Returns
        -------
        DataFrame
            Of text, with headers in words.
        """
        rows = []
        for row in self.summary().to_dict("records"):
            has_interval = pd.notna(row["gap_low"])
            rows.append(
                {
                    "Size": f"{row['size']:g}" if pd.notna(row["size"]) else "",
                    "Method": row["entrant"],
                    "Start": row["start"],
                    "Legal": f"{row['legal']}/{row['cases']}",
                    "Best": row["best"],
                    "Proven": row["proven"],
                    "Gap (%)": f"{row['gap_percent']:.1f}",
                    "95% interval": (
                        f"{row['gap_low']:.1f} to {row['gap_high']:.1f}" if has_interval else ""
                    ),
                    "Median time (s)": f"{row['median_seconds']:.2f}",
                }
            )
        return pd.DataFrame(rows).astype(str)

    def difference(self, one: str, other: str) -> tuple[float, float, float]:
        """Compare two entrants case by case, which removes the noise between cases.

        Parameters
        ----------
        one, other : str
            Their names.

        Returns
        -------
        tuple of float
            The mean of one's gap less the other's, in points, and the ends of its 95% interval.
            ``one`` is better if all three are below 0.
        """
        gaps = self.table.pivot(index=measures.CASE, columns="entrant", values="gap_percent")
        names = list(gaps.columns)
        return measures.interval(
            gaps[one_of("one", one, names)] - gaps[one_of("other", other, names)]
        )

    def plot_profile(self, goal: str = "best", *, ax: Any = None) -> "Figure":
        """Draw a performance profile (Dolan and Moré 2002).

        Each line gives the share of cases in which an entrant reached the goal within some multiple
        of the quickest entrant's time.

        Parameters
        ----------
        goal : str
            ``best`` for the best value that any entrant got, or ``proof``.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure, as wide as a journal's column.

        Returns
        -------
        matplotlib.figure.Figure
            The one that was drawn in.
        """
        ratios = measures.time_ratios(self.table, f"seconds_to_{one_of('goal', goal, _GOALS)}")
        reached = ratios.dropna().to_numpy()
        factors = np.unique([1, *reached, 2 * reached.max(initial=5)])
        shares = {}
        for name, own in ratios.groupby(self.table["entrant"], sort=False):
            shares[str(name)] = [100 * (own <= factor).mean() for factor in factors]
        with _curves(factors, shares, ax) as axes:
            axes.set(title=_GOALS[goal], xlabel="Multiple of the quickest time", ylabel="Cases (%)")
        return axes.figure

    def plot_gaps(self, *, ax: Any = None) -> "Figure":
        """Draw each entrant's mean gap against time.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure, as wide as a journal's column.

        Returns
        -------
        matplotlib.figure.Figure
            The one that was drawn in.
        """
        last = 1.05 * self.table[["limit", "seconds"]].max().max()
        times = np.geomspace(min(0.01, last / 100), last, 200)
        gaps: dict[str, list[list[float]]] = {}
        for trial, best in zip(self.trials, self.table["best"], strict=True):
            gaps.setdefault(trial.entrant, []).append(measures.gaps_in_time(trial, best, times))
        means = {name: np.mean(own, axis=0) for name, own in gaps.items()}
        with _curves(times, means, ax) as axes:
            axes.set(title="Gap to the best schedule", xlabel="Seconds", ylabel="Mean gap (%)")
        return axes.figure

    def save(self, folder: FilePath) -> list[str]:
        """Write the tables, the figures and every trial. Files of the same names are replaced.

        Parameters
        ----------
        folder : str or path
            It is made if need be.

        Returns
        -------
        list of str
            The names: ``trials.csv``, ``trials.json``, ``summary.csv``, ``summary.tex``, and three
            figures, each as PDF and SVG. The LaTeX table needs the package booktabs.
        """
        words = self.in_words()
        contents: dict[str, str | bytes] = {
            "trials.csv": files.csv_text(self.table),
            "trials.json": json.dumps(list(map(to_dict, self.trials)), indent=1, default=int),
            "summary.csv": files.csv_text(self.summary()),
            "summary.tex": words.to_latex(index=False, escape=True, column_format="rllrrrrrr"),
        }
        figures = {f"profile-{goal}": self.plot_profile(goal) for goal in _GOALS}
        figures["gaps"] = self.plot_gaps()
        for name, figure in figures.items():
            for kind in ("pdf", "svg"):
                buffer = io.BytesIO()
                figure.savefig(buffer, format=kind)
                contents[f"{name}.{kind}"] = buffer.getvalue()
        destination = Folder(Path(folder).expanduser())
        return [destination.save(name, content).name for name, content in contents.items()]


@contextmanager
def _curves(x: Sequence[float] | Any, curves: dict[str, Any], axes: Any) -> Iterator[Any]:
    """Steps in percent over a logarithmic axis, with a key. The block gives them their words."""
    from matplotlib.ticker import NullFormatter

    is_ours = axes is None
    with style.figure(*_COLUMN_INCHES, font_points=_FONT_POINTS if is_ours else None) as figure:
        axes = figure.subplots() if is_ours else axes
        lines = []
        for number, (values, dashes) in enumerate(zip(curves.values(), cycle(_LINES))):
            lines += axes.step(
                x, values, where="post", linestyle=dashes, color=style.colour(number)
            )
        axes.set(xscale="log", ylim=(-3, 103))
        axes.xaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
        if is_ours:
            figure.legend(lines, list(curves), loc="outside lower center", ncols=2)
        else:
            axes.legend(lines, list(curves))
        yield axes
