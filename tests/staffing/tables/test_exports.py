"""One invented fortnight of visits, exported in many ways. Each gives its curve, or a question."""

import gzip

import numpy as np
import pandas as pd
import pytest

from edsched import InputError, staffing
from edsched.core import limits

DAYS, FIRST = 14, pd.Timestamp("2026-03-09")


@pytest.fixture(scope="module", params=[40, 355], ids="{} a day".format)
def visits(request):
    random = np.random.default_rng(request.param)
    shape = 1.2 + np.sin((np.arange(24) - 8) * np.pi / 12)
    hours = random.choice(24, count := request.param * DAYS, p=shape / shape.sum())
    minutes = (
        1440 * random.integers(DAYS, size=count) + 60 * hours + random.integers(60, size=count)
    )
    return pd.DataFrame(
        {
            "at": FIRST + pd.to_timedelta(np.sort(minutes), "min"),
            "level": random.choice([1, 2, 3], count, p=[0.02, 0.18, 0.8]),
            "age": random.integers(1, 95, count),
            "wait": pd.to_timedelta(random.integers(5, 200, count), "min"),
        }
    )


def counts(visits, *by, step="h", zeros=False):
    found = visits.groupby([visits["at"].dt.floor(step), *by]).size()
    if zeros:
        found = found.reindex(pd.date_range(FIRST, periods=24 * DAYS, freq="h"), fill_value=0)
    return found.rename_axis(["at", *by]).reset_index(name="y").sample(frac=1, random_state=0)


def apart(frame, hour=lambda at: at.dt.hour, titles=("Date", "Hour")):
    both = dict(zip(titles, (frame["at"].dt.strftime("%d/%m/%Y"), hour(frame["at"])), strict=True))
    return frame.drop(columns=["at", "wait"], errors="ignore").assign(**both)


def clock(form):
    return lambda at: at.dt.strftime(form)


EXPORTS = {
    "shuffled counts": lambda v: counts(v, zeros=True),
    "counts without zeros": counts,
    "blanks for zeros": lambda v: counts(v, zeros=True).replace({"y": {0: None}}),
    "quarter hours": lambda v: counts(v, step="15min"),
    "split by a number": lambda v: counts(v, "level"),
    "split and named": lambda v: apart(counts(v, "level")).rename(columns={"y": "No. of visits"}),
    "split with totals": lambda v: pd.concat([counts(v, "level"), counts(v).assign(level="All")]),
    "counts with calendar columns": lambda v: counts(v, zeros=True).assign(
        year=2026, weekday=lambda f: f["at"].dt.day_of_week, id=range(24 * DAYS)
    ),
    "hours 1 to 24": lambda v: apart(counts(v, zeros=True), lambda at: at.dt.hour + 1),
    "hours as spans": lambda v: apart(counts(v), lambda at: at.dt.strftime("%H:00-%H:59")),
    "visits to the hour": apart,
    "visits to five minutes": lambda v: v.drop(columns="wait").assign(at=v["at"].dt.floor("5min")),
    "numbers as times": lambda v: apart(
        v, lambda at: 100 * at.dt.hour + at.dt.minute, ("Date", "Time")
    ),
    "other words": lambda v: apart(v, clock("%H:%M"), ("Datum", "Zeit")),
    "AM and PM apart": lambda v: apart(v, clock("%I:%M")).assign(half=v["at"].dt.strftime("%p")),
    "later events": lambda v: apart(v, clock("%H:%M"), ("Visit Date", "Visit Time")).assign(
        DOB="01/02/1950", Treated=v["at"] + v["wait"], Out=v["at"] + 2 * v["wait"]
    ),
    "an earlier event": lambda v: pd.DataFrame({"Call": v["at"] - v["wait"], "Arrived": v["at"]}),
    "blank rows and a footer": lambda v: pd.DataFrame(
        {"id": 1, "arrival": ["NULL", *v["at"].astype(str), "", f"({len(v)} rows affected)"]}
    ),
    "a row for both sites": lambda v: pd.concat(
        [counts(v, "level"), counts(v).assign(level="Trust")]
    ),
    "two exports that overlap": lambda v: pd.concat([counts(v, zeros=True)] * 2)[:500].rename(
        columns={"y": "count"}
    ),
    "hours across": lambda v: (
        pd.crosstab(v["at"].dt.date, v["at"].dt.hour.rename(""), margins=True, margins_name="Total")
        .reindex(columns=[*range(24), "Total"], fill_value=0)
        .reset_index()
    ),
    "a row for each event": lambda v: pd.DataFrame(
        {
            "Timestamp": [*v["at"], *(v["at"] + v["wait"])],
            "Event": ["Arrival"] * len(v) + ["Discharge"] * len(v),
        }
    ).sort_values("Timestamp"),
    "a time with a database's date": lambda v: apart(
        v, clock("1899-12-30 %H:%M:00"), ("ArrivalDate", "ArrivalTime")
    ),
    "a patient's own visits": lambda v: pd.DataFrame(
        {"arrival": v["at"], "Number of visits": v["level"]}
    ),
    "a later arrival": lambda v: pd.DataFrame(
        {"Ward arrival": v["at"] + v["wait"], "Registered": v["at"]}
    ),
    "SAS": lambda v: v["at"].dt.strftime("%d%b%Y:%H:%M:%S").str.upper(),
    "Oracle": lambda v: v["at"].dt.strftime("%d-%b-%y %I.%M.%S.000000 %p").str.upper(),
    "digits alone": lambda v: v["at"].dt.strftime("%Y%m%d%H%M"),
    "a mistyped year": lambda v: pd.DataFrame({"in": [*v["at"], pd.Timestamp("2016-03-09 10:10")]}),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_every_export_gives_the_same_curve(visits, export, tmp_path):
    EXPORTS[export](visits).to_csv(path := tmp_path / "export.csv.gz", index=False)
    minutely = np.roll(staffing.read(path).mean_arrivals(1), 330)
    true = np.bincount(visits["at"].dt.hour, minlength=24) / DAYS
    # Without their zeros, the hours before the first count and after the last are not known.
    assert minutely.reshape(24, 60).sum(axis=1) == pytest.approx(true, rel=0.08, abs=0.01)
    assert minutely.sum() == pytest.approx(true.sum(), rel=0.01)


@pytest.mark.parametrize(
    ("export", "question"),
    [
        (lambda v: pd.DataFrame({"A": v["at"], "B": v["at"] + v["wait"]}), 'in "A", or in "B"'),
        (lambda v: pd.DataFrame({"Discharged": v["at"]}), 'is the arrival in "Discharged"'),
        (lambda v: apart(v, clock("%I:%M")), "may be the afternoon's"),
        (lambda v: counts(v, zeros=True).assign(z=lambda f: f["y"] // 2), '"y", or "z"'),
        (lambda v: counts(v).rename(columns={"y": "Census"}), 'in each period: "Census"'),
        (lambda v: counts(v, zeros=True)[["at"]], "come with counts"),
        (lambda v: pd.DataFrame({"id": 1, "in": v["at"].mask(v["age"] > 70)}), "with no arrival"),
    ],
)
def test_what_the_evidence_leaves_open_is_asked(visits, export, question):
    with pytest.raises(InputError, match=question):
        staffing.read(export(visits))


def test_several_columns_of_counts_are_added_up_if_the_user_says_so(visits):
    history = counts(visits, zeros=True).assign(z=1)
    columns = pd.DataFrame({"header": ["y", "z"], "column": "patients"})
    department = staffing.read({"history": history, "columns": columns})
    assert sum(department.arrivals.patients) == pytest.approx(len(visits) / DAYS + 24, abs=0.01)


def test_rows_that_repeat_beyond_chance_are_questioned_unless_they_are_numbered(visits):
    twice = pd.concat([visits, visits])[["at"]]
    with pytest.raises(InputError, match="same times as an earlier one"):
        staffing.read(twice)
    once = staffing.read(visits[["at"]]).patients_a_day
    numbered = staffing.read(twice.assign(visit=range(len(twice))))
    assert numbered.patients_a_day == pytest.approx(2 * once, rel=0.02)


def test_dates_that_follow_each_other_settle_their_order(visits):
    early = visits[visits["at"].dt.day <= 12]["at"]
    for form in ("%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"):
        notes = staffing.read(early.dt.strftime(form).to_frame("arrival")).notes
        assert "2026-03-09 to 2026-03-12" in " ".join(notes)


def test_a_history_past_the_limit_is_refused_before_a_row_is_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "HISTORY_ROWS", 100)
    (path := tmp_path / "long.csv.gz").write_bytes(gzip.compress(b'arrival\n"\0' + b"x\n" * 101))
    with pytest.raises(InputError, match="more than 100 rows"):
        staffing.read(path)
