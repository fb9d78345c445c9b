"""From a history of arrivals to the mean arrivals through a day or a week."""

import math
from datetime import date

import numpy as np
from scipy.special import chdtrc, fdtrc

from edsched.core.clock import DAY, WEEKDAYS
from edsched.core.errors import InputError
from edsched.core.wording import counted
from edsched.staffing.tables.columns import DAYS, WEEK
from edsched.staffing.tables.history.timestamps import Timestamps
from edsched.staffing.tables.instance import Curve

_IMPLAUSIBLE = 7  # mean arrivals in a span that is empty less than once in a thousand times
_USUAL_DAY_CV = 0.1  # for a history that is too short to show its own
_WORTH_A_PLAN = 1.05  # the ratio of the busiest weekday to the quietest


def mean_arrivals(
    stamps: Timestamps, days: str | None, period: int
) -> tuple[Curve, float, list[str]]:
    """The curve of some days or of the ``week``, its ``day_cv``, and notes on what they rest on.
    With no ``days`` it is the week's if the weekdays differ. What was not recorded is not quiet."""
    if not stamps.minute.any() or (len(stamps.minute) > 1 and not np.ptp(stamps.minute)):
        raise InputError(f"{stamps.label}: there are no times of day, so no daily curve follows.")
    if stamps.counts is None or stamps.counts.all():
        stamps = _without_thin_days(stamps)
    step = math.gcd(DAY, int(np.gcd.reduce(np.diff(stamps.minute), initial=0)))
    if stamps.counts is None:  # a log kept to the hour says nothing of half-hours
        step = max(period, min(step, 60))
    first = 0 if stamps.counts is None else int(stamps.minute.min() % step)
    dates, row = np.unique(stamps.day, return_inverse=True)
    cell, shape = row * (DAY // step) + stamps.minute // step, (len(dates), DAY // step)
    if stamps.counts is None:
        totals = np.bincount(cell, minlength=math.prod(shape)).reshape(shape)
        seen, notes = _seen_in_a_log(stamps.label, dates, totals)
    else:
        totals = np.bincount(cell, stamps.counts.clip(0), math.prod(shape)).reshape(shape)
        seen, notes = _seen_in_counts(stamps, cell, totals)
    is_whole = seen.all(axis=1)
    if days is None and _weekdays_differ(dates[is_whole] % 7, totals[is_whole]):
        days = WEEK
        notes.append("The weekdays differ by more than chance, so the plan is for a week.")
    days = days or "all"
    groups = {n: [d] for d, n in enumerate(WEEKDAYS)} if days == WEEK else {days: [*DAYS[days]]}
    curves, whole_days, used = [], [], 0
    for name, weekdays in groups.items():
        wanted = np.isin((dates - 1) % 7, weekdays) & seen.any(axis=1)
        if not seen[wanted].sum(axis=0).all():
            problem = f"the history does not cover every hour (days: {name})."
            raise InputError(f"{stamps.label}: {problem}")
        curves.append(totals[wanted].sum(axis=0) / seen[wanted].sum(axis=0))
        whole_days.append(totals[wanted & is_whole].sum(axis=1))
        used += wanted.sum()
    span = " to ".join(str(date.fromordinal(day)) for day in dates[[0, -1]])
    kind = {"weekdays": "weekday", "weekends": "weekend day"}.get(days, "day")
    mean = np.sum(curves) / len(curves)
    notes.insert(0, f"{mean:.1f} arrivals a day, the mean of {counted(used, kind)} in {span}.")
    missing = np.setdiff1d(np.arange(dates[0], dates[-1]), dates)
    if len(missing):
        notes.append(
            f"Left out, as missing and not as quiet: {counted(len(missing), 'day')}, "
            f"the first {date.fromordinal(missing[0])}."
        )
    curve = Curve(first, tuple(np.concatenate(curves).round(4).tolist()), len(curves))
    return curve, _day_cv(whole_days), [*stamps.notes, *notes]


def _weekdays_differ(weekdays: np.ndarray, totals: np.ndarray) -> bool:
    """Whether they do in the whole day or in a quarter of it, beyond a chance of about 1%."""
    if len({*weekdays.tolist()}) < 7:
        return False
    quarters = [part.sum(axis=1) for part in np.array_split(totals, 4, axis=1)]
    is_uneven = _by_chance(weekdays, totals.sum(axis=1)) < 0.01
    return is_uneven or any(_by_chance(weekdays, part) < 0.001 for part in quarters)


def _by_chance(weekdays: np.ndarray, counts: np.ndarray) -> float:
    """The p-value of an analysis of variance, or 1 for a difference too small to plan for. It is
    of Anscombe's square roots, whose variance is about 1/4 for any Poisson count."""
    roots, days = np.sqrt(counts + 3 / 8), np.bincount(weekdays)
    means = np.bincount(weekdays, roots) / days
    if means.max() ** 2 <= _WORTH_A_PLAN * means.min() ** 2:
        return 1.0
    between, free = days @ (means - roots.mean()) ** 2, len(counts) - 7
    if free < 7:
        return float(chdtrc(6, between / (1 + _USUAL_DAY_CV**2 * counts.mean()) * 4))
    within = max(1 / 4, np.sum((roots - means[weekdays]) ** 2) / free)
    return float(fdtrc(6, free, between / 6 / within))


def _day_cv(groups: list[np.ndarray]) -> float:
    """A Poisson total of mean m, whose rate varies by c, has the variance m + (c m)². This is 0
    unless the days vary more than chance alone would make them once in twenty times."""
    groups = [days for days in groups if len(days) > 1 and days.any()]
    free = sum(len(days) - 1 for days in groups)
    dispersion = sum(len(days) * days.var() / days.mean() for days in groups)
    if not groups or chdtrc(free, dispersion) > 0.05:
        return 0.0
    size = sum((len(days) - 1) * days.mean() for days in groups)
    return min(1.0, round(math.sqrt((dispersion - free) / size), 3))


def _without_thin_days(stamps: Timestamps) -> Timestamps:
    """A day with a mere handful of the usual visits has a mistyped date, or was not recorded,
    unless that weekday is always quiet."""
    dates, row = np.unique(stamps.day, return_inverse=True)
    visits = np.bincount(row, None if stamps.counts is None else stamps.counts.clip(0))
    usual = np.quantile(visits, 0.5, weights=visits, method="inverted_cdf") if visits.any() else 0
    is_thin = visits < min(usual / 5, usual - _IMPLAUSIBLE)
    first, last = dates[~is_thin][[0, -1]]
    for weekday in range(7):
        alike = (dates % 7 == weekday) & (first - 2 <= dates) & (dates <= last + 2)
        if is_thin[alike].sum() > max(1, alike.sum() / 2) and visits[alike].mean() > 2:
            is_thin[alike] = False
    if not is_thin.any():
        return stamps
    named, kept = [str(date.fromordinal(day)) for day in dates[is_thin]], ~is_thin[row]
    note = (
        f"Left out {counted(len(named), 'day')} with far fewer than the usual {usual:.0f} "
        f"arrivals: {', '.join(named[:10])}{', …' if len(named) > 10 else ''}."
    )
    return stamps._replace(
        day=stamps.day[kept],
        minute=stamps.minute[kept],
        counts=None if stamps.counts is None else stamps.counts[kept],
        notes=[*stamps.notes, note],
    )


def _seen_in_a_log(
    label: str, dates: np.ndarray, totals: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """A day with any visit was recorded, but for a first or last day that the export cut into."""
    span = int(dates[-1] - dates[0]) + 1
    if len(dates) < span / 5 and totals.sum() < 5 * len(dates):
        raise InputError(
            f"{label}: {counted(totals.sum(), 'visit')} on {counted(len(dates), 'day')}, spread "
            f"over {span / 365.25:.1f} years, give no arrival rate. This looks like a sample, or "
            "like dates that were shifted for privacy. Give every visit of some weeks in a row."
        )
    seen, notes = np.ones_like(totals), []
    for edge, way in ((0, 1), (-1, -1)) if len(dates) > 1 else ():
        usual = np.delete(totals, edge, axis=0).mean(axis=0)
        empty = (totals[edge, ::way] > 0).argmax()
        if usual[::way][:empty].sum() > _IMPLAUSIBLE:
            seen[edge, ::way][:empty] = 0
            notes.append(f"{date.fromordinal(dates[edge])} counts as only part of a day.")
    return seen, notes


def _seen_in_counts(
    stamps: Timestamps, cell: np.ndarray, totals: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Unless counts are split, a period with several rows gets their mean in ``totals``. A clock
    change repeats an hour, and so do exports that overlap."""
    assert stamps.counts is not None
    rows = np.bincount(cell, minlength=totals.size).reshape(totals.shape)
    seen = np.bincount(cell, stamps.counts >= 0, totals.size).reshape(totals.shape)
    notes = []
    if stamps.is_split:
        notes.append("Rows with the same date and time were added up.")
    elif repeated := int((rows > 1).sum()):
        notes.append(f"Took the mean count of {counted(repeated, 'period')} with several rows.")
        totals /= seen.clip(min=1)
    seen = seen.clip(max=1)
    absent = seen == 0
    absent.flat[: cell.min()] = absent.flat[cell.max() :] = False
    if (stamps.counts != 0).all():  # an export that leaves its zeros out, or blank
        quiet = absent & (totals.sum(axis=0) < _IMPLAUSIBLE * seen.sum(axis=0).clip(1))
        if quiet.any():
            notes.append(f"No count is 0, so {counted(quiet.sum(), 'absent period')} counted as 0.")
        seen[quiet] = 1
        absent[quiet] = False
    if unknown := int(absent.sum()):
        notes.append(f"Left out, as missing: the count of {counted(unknown, 'period')}.")
    return seen, notes
