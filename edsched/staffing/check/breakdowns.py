"""Simulated stays in tables: by triage, hour or weekday, and beside a log's real ones."""

from typing import Any

import numpy as np
import pandas as pd

from edsched.core.clock import DAY, WEEKDAYS
from edsched.core.wording import listed
from edsched.staffing.tables import defaults, fit
from edsched.staffing.tables.columns import FOUR_HOURS, MEASURES, STATISTICS, STAY, WAIT
from edsched.staffing.tables.instance import Department

_MUCH_LONGER = 1.2  # the ratio of two mean stays
_NEAR_MINUTES = 5


def left_unseen_percent(stays: pd.DataFrame) -> float:
    return 100 * float(np.isinf(stays["seen"]).mean())


def within_4_hours_percent(stays: pd.DataFrame) -> float:
    """This counts those who left unseen, as a log would."""
    return 100 * float((stays["stay"] <= FOUR_HOURS).mean())


def _statistics(minutes: pd.Series) -> dict[str, float]:
    known = minutes[np.isfinite(minutes)]
    return dict(zip(STATISTICS, (known.mean(), known.median(), known.quantile(0.9)), strict=True))


def by(stays: pd.DataFrame, *columns: str) -> pd.DataFrame:
    rows = []
    for key, own in stays.groupby(list(columns)):
        row: dict[str, Any] = dict(zip(columns, key, strict=True))
        row.update((f"{m}_{name}", x) for m in MEASURES for name, x in _statistics(own[m]).items())
        row["within_4_hours_percent"] = within_4_hours_percent(own)
        row["left_percent"] = left_unseen_percent(own)
        row["wait_mean"] = own["wait"].mean()
        row["patients_percent"] = 100 * len(own) / len(stays)
        rows.append(row)
    return pd.DataFrame(rows, columns=None if rows else list(columns)).set_index(list(columns))


def by_weekday(department: Department, stays: pd.DataFrame, warm_up: int) -> pd.DataFrame:
    """By the day of arrival, from midnight to midnight. The first measured day is a Monday."""
    day = (department.day_starts + stays["arrival"]) // DAY - warm_up
    table = by(stays.assign(weekday=day.astype(int) % 7), "weekday")
    return table.rename(index=dict(enumerate(WEEKDAYS)))


def beside_history(department: Department, stays: pd.DataFrame) -> pd.DataFrame:
    """A row for each of the table ``observed``."""
    rows = {}
    for real in department.observed:
        own = fit.among(stays, real.triage, real.route)
        row = {}
        for name, simulated in _statistics(own[real.measure]).items():
            row[f"real_{name}"], row[f"simulated_{name}"] = getattr(real, name), simulated
        if real.measure == STAY:
            share = np.nan if real.within_4_hours is None else real.within_4_hours
            row["real_within_4_hours_percent"] = 100 * share
            row["simulated_within_4_hours_percent"] = within_4_hours_percent(own)
        who = " ".join(str(part) for part in (real.route, real.triage) if part)
        rows[real.measure, who or "all"] = row
    if not rows:
        return pd.DataFrame()
    return pd.DataFrame.from_dict(rows, "index", float).rename_axis(["measure", "triage"])


def in_brief(beside: pd.DataFrame) -> pd.DataFrame:
    """The gist of `beside_history`: a row for each level and route, with titles in words."""
    gist = {
        "gone in 4 h (%)": ("stay", "within_4_hours_percent"),
        "mean stay (min)": ("stay", "mean"),
        "mean wait to be seen (min)": ("seen", "mean"),
    }
    columns = {
        f"{source} {title}": beside.loc[measure, f"{source}_{name}"]
        for title, (measure, name) in gist.items()
        for source in ("real", "simulated")
        if measure in beside.index
    }
    return pd.DataFrame(columns).rename_axis("triage").reset_index()


def caption(department: Department, beside: pd.DataFrame) -> str:
    """Sentences for whoever reads real times beside simulated ones."""
    if not department.fitted:
        return f"The simulation is not fitted to these real times. {_matches(beside)}"
    if department.is_fitted_from_arrival:
        text = (
            "The simulated stays are a fit to the real ones, level by level. Long queues under "
            "this plan add to them, and no plan is credited with shortening them."
        )
    else:
        text = "The simulated time from being seen to leaving is a fit to the real, level by level."
    if (STAY, "all") in beside.index:
        means = beside.to_dict("index")[STAY, "all"]
        if means["simulated_mean"] > _MUCH_LONGER * means["real_mean"]:
            text += (
                " This plan gives much longer stays than the real ones. It has too few staff or "
                "beds, or staff are quicker than the tables say."
            )
            if department.objective == WAIT and defaults.has_usual_staff(department):
                text += (
                    " The staff's hours and times are assumed. Give your own in a table staff, or "
                    "find the hours that you need from targets, with the objective cost."
                )
    if department.routes:
        text += " The steps' minutes and the wait to be seen are not fitted."
    else:
        text += (
            " The wait to be seen is not fitted. It is the queue for a physician under this plan, "
            "with no time for registration or triage."
        )
    return f"{text} {_matches(beside)}"


def _matches(beside: pd.DataFrame) -> str:
    """Which of the real means the simulation comes near under this plan, and which it does not."""
    real, simulated = beside["real_mean"].dropna(), beside["simulated_mean"]
    is_near = (simulated[real.index] - real).abs() <= (fit.POOR * real).clip(lower=_NEAR_MINUTES)
    near = f"Matched to within {fit.POOR:.0%} or {_NEAR_MINUTES} min"
    sentences = []
    for verdict, words in ((True, near), (False, "Not matched")):
        parts = []
        for measure, what in zip(MEASURES, ("time to be seen", "stay"), strict=True):
            groups = [who for own, who in is_near.index[is_near == verdict] if own == measure]
            names = [f"triage {who}" if who.isdigit() else who for who in groups]
            parts += [f"the mean {what} of {listed(names, 30)}"] if names else []
        sentences += [f"{words}: {'; '.join(parts)}."] if parts else []
    return " ".join(sentences)
