"""What a log says beside its arrivals: which rows are one visit, its triage, its wait and stay."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from edsched.core.clock import DAY
from edsched.staffing.tables import fit
from edsched.staffing.tables.columns import FOUR_HOURS, LEVELS, MEASURES, SEEN, STAY
from edsched.staffing.tables.flow import Stream
from edsched.staffing.tables.history.body import Codes
from edsched.staffing.tables.history.log.outcomes import ADMITTED, LEFT_UNSEEN
from edsched.staffing.tables.history.zones import Floats
from edsched.staffing.tables.instance import Observed

MOST_SAMPLED = 30_000  # visits, for triage and times
LONGEST_STAY = 7 * DAY
_NOBODY = re.compile(r"(?i)\W*|0+|9{5,}|n/?a|nan|null|none|(unknown|anon)\D*")
_AFTER_AN_END, _AFTER_A_START = 30, 6 * 60  # minutes within which a patient's next row is a move
_EARLY = {SEEN: 180, STAY: 30}  # minutes by which a time may be entered before the arrival


def first_rows(
    keys: Codes,
    came: Codes,
    is_of_a_visit: bool,
    details: Callable[[Codes], tuple[list[str], Floats]],
) -> Codes:
    """For each row, the first row of its visit.

    Rows that share a visit's number are one visit. Rows that share a patient's number, or a number
    that is used again on other days, are one only if each starts about when another ends.

    Parameters
    ----------
    details
        For some rows: the texts of their keys, and when each ends, or NaN.
    """
    first, sharing = np.arange(len(keys)), np.bincount(keys)[keys]
    is_a_filler = sharing > max(30, len(keys) / 20)  # such as 1, for a patient's first visit
    rows = np.flatnonzero((sharing > 1) & ~is_a_filler)
    rows = rows[np.lexsort((came[rows], keys[rows]))]
    is_close = (np.diff(keys[rows]) == 0) & (np.diff(came[rows]) <= LONGEST_STAY)
    if is_a_filler.mean() > 0.5 or not is_close.any():
        return first
    rows = rows[np.append(is_close, False) | np.append(False, is_close)]  # both of each pair
    texts, ends = details(rows)
    is_named = np.array([not _NOBODY.fullmatch(text.strip()) for text in texts])
    latest = pd.Series(np.fmax(ends, came[rows])).groupby(keys[rows]).cummax().to_numpy()
    shares_key = (np.diff(keys[rows]) == 0) & is_named[1:]
    gap = came[rows][1:] - latest[:-1]
    if is_of_a_visit and np.sum(shares_key & (gap > DAY / 2)) <= shares_key.sum() / 10:
        reach = np.full(len(gap), LONGEST_STAY)
    else:  # where few patients have a second row so soon, they have come back
        has_moves = np.sum(shares_key & (gap <= _AFTER_A_START)) > len(keys) / 20
        reach = np.where(np.isnan(ends[:-1]), _AFTER_A_START if has_moves else 0, _AFTER_AN_END)
    is_new = np.append(True, ~(shares_key & (gap <= reach)))
    first[rows] = rows[is_new][is_new.cumsum() - 1]
    return first


def minutes_until(measure: str, came: Floats, then: Floats, has_own_date: bool) -> Floats:
    """NaN where it cannot be so. A patient may be seen just before being registered, and has then
    not waited. Any earlier time with no date of its own is on the next day."""
    minutes, early = then - came, _EARLY[measure]
    if not has_own_date:
        minutes = (minutes + early) % DAY - early
    return np.where(minutes >= (-early if measure == SEEN else 0), minutes.clip(0), np.nan)


def summary(visits: pd.DataFrame | None, weekdays: Sequence[int], fit_from: str) -> dict[str, Any]:
    """The tables ``observed`` and ``fitted``, and some settings, from visits with ``weekday`` and
    ``weight``, and any of ``triage``, ``route``, ``outcome``, ``seen`` and ``stay``."""
    if visits is None:
        return {"observed": (), "fitted": ()}
    visits = visits[visits["weekday"].isin(weekdays)]
    visits = visits.assign(triage=visits.get("triage", 0), outcome=visits.get("outcome"))
    counts = np.bincount(visits["triage"], visits["weight"], minlength=6)[:0:-1]
    by_outcome = visits.groupby("outcome")["weight"].sum()
    return {
        "observed": tuple(_observed(visits)),
        "fitted": fit.to_visits(visits[visits["outcome"] != LEFT_UNSEEN], fit_from),
        "ccmu_shares": tuple((counts / counts.sum()).round(4).tolist()) if counts.any() else (),
        "admit_share": round(float(by_outcome.get(ADMITTED, 0) / max(1, by_outcome.sum())), 4),
        "patience_minutes": _patience(visits),
    }


def mix(
    visits: pd.DataFrame | None, weekdays: Sequence[int], ccmu_shares: Sequence[float]
) -> tuple[Stream, ...]:
    """A visit with no level has those of its route, or else of ``ccmu_shares``. One with no route
    has those of its level, or else of all."""
    if visits is None or "route" not in visits:
        return ()
    visits = visits[visits["weekday"].isin(weekdays)].assign(triage=visits.get("triage", 0))
    counts = visits.pivot_table("weight", "triage", "route", "sum").reindex([0, *LEVELS]).fillna(0)
    known, with_no_level = counts.loc[1:].astype(float), counts.loc[0]
    usual = pd.Series(ccmu_shares[::-1], LEVELS)
    known += (known / known.sum()).apply(lambda route: route.fillna(usual)) * with_no_level
    with_no_route = visits[visits["route"].isna()].groupby("triage")["weight"].sum()
    routes_by_level = known.div(known.sum(axis="columns"), axis="index")
    routes_by_level = routes_by_level.fillna(known.sum() / known.sum().sum())
    known += routes_by_level.mul(with_no_route.reindex(LEVELS, fill_value=0), axis="index")
    shares = (known / known.sum().sum()).round(5)
    streams = (Stream(n, route, float(shares[route][n])) for n in LEVELS for route in shares)
    return tuple(stream for stream in streams if stream.share)


def mix_in_words(streams: Sequence[Stream]) -> list[str]:
    by_route = pd.DataFrame(streams, columns=list(Stream._fields)).groupby("route")["share"].sum()
    shares = ", ".join(f"{share:.1%} {route}" for route, share in by_route.items())
    return [f"The history gives the table mix: {shares}."] if streams else []


def _observed(visits: pd.DataFrame) -> Iterator[Observed]:
    routes = visits["route"].dropna().unique() if "route" in visits else ()
    groups = [*((level, None) for level in (None, *LEVELS)), *((None, route) for route in routes)]
    for measure in (name for name in MEASURES if name in visits):
        for level, route in groups:
            own = fit.among(visits, level, route)[measure].dropna()
            if len(own):
                figures = np.round([own.mean(), own.median(), own.quantile(0.9)], 1).tolist()
                mean, median, p90 = figures
                in_time = round(float((own <= FOUR_HOURS).mean()), 4) if measure == STAY else None
                yield Observed(measure, level, mean, median, p90, in_time, route)


def _patience(visits: pd.DataFrame) -> float | None:
    """The likeliest mean of an exponential patience: all minutes waited, for each who left."""
    has_left = visits["outcome"] == LEFT_UNSEEN
    if not has_left.any() or not {SEEN, STAY} <= {*visits}:
        return None
    waited = visits[SEEN].where(~has_left, visits[STAY])[visits["triage"].isin([0, 3, 4, 5])].sum()
    return float(np.clip(round(waited / has_left.sum()), 1, LONGEST_STAY))


def in_words(settings: dict[str, Any]) -> Iterator[str]:
    """A note on each setting that was taken from a history."""
    if "day_cv" in settings:
        yield (
            "The days vary more than chance would make them, so the simulation has day_cv "
            f"{settings['day_cv']:g}."
        )
    if "admit_share" in settings:
        yield f"Of the history's patients, {settings['admit_share']:.1%} are admitted."
    if "patience_minutes" in settings:
        yield (
            "Some of the history's patients left unseen, so the simulation has patience_minutes "
            f"{settings['patience_minutes']:g}."
        )
    if shares := settings.get("ccmu_shares"):
        levels = ", ".join(f"{share:.1%}" for share in reversed(shares))
        yield (
            f"The history's mix of triage, from 1 to 5, is {levels}. The simulation gives 1 and "
            "2 a physician and a nurse together, for vital_minutes."
        )
