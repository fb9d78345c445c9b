"""From times in UTC, or at an offset from it, to the department's own clock."""

import re
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edsched.core.clock import DAY
from edsched.core.reading.cells import words

Floats = NDArray[np.float64]
_UNIX_EPOCH = date(1970, 1, 1).toordinal() * DAY
_OFFSET = re.compile(r"(?:[:.]\d+|[AP]M|UTC|GMT) ?([+-])(\d\d):?(\d\d)?(?: ?[A-Z]{1,4})?$")


def offsets(times: list[str], title: str) -> Floats:
    """The minutes by which each time is ahead of UTC. NaN if neither it nor its title says."""
    otherwise = 0.0 if {"utc", "gmt", "zulu"} & {*words(title)} else np.nan

    def offset(text: str) -> float:
        if found := _OFFSET.search(text):
            minutes = 60 * int(found[2]) + int(found[3] or 0)
            return -minutes if found[1] == "-" else minutes
        return 0.0 if text.endswith(("Z", "UTC", "GMT")) else otherwise

    return np.array([*map(offset, times)], float)


def on_the_wall_clock(moments: Floats, ahead: Floats, zone: str | None) -> Floats:
    """Moments are minutes since the calendar began. Those with no offset stay as they are."""
    moved = np.flatnonzero(np.isfinite(moments - ahead))
    if zone is None or not len(moved):
        return moments
    seconds = 60 * (moments[moved] - ahead[moved] - _UNIX_EPOCH).astype(np.int64)
    local = pd.DatetimeIndex(seconds.astype("datetime64[s]"), tz="UTC").tz_convert(zone)
    moments = moments.copy()
    moments[moved] = local.tz_localize(None).to_numpy("datetime64[m]").astype(int) + _UNIX_EPOCH
    return moments
