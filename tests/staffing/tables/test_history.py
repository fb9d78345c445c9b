import numpy as np
import pandas as pd
import pytest

from edsched import InputError, staffing
from tests.helpers import table
from tests.staffing.departments import STAFF

HOURS = pd.date_range("2026-03-16", periods=21 * 24, freq="h")  # from a Monday
COUNTS = pd.DataFrame({"when": HOURS, "patients": HOURS.hour % 5 + 2 * (HOURS.day_of_week >= 5)})
VISITS = COUNTS["when"].repeat(COUNTS["patients"]).reset_index(drop=True) + pd.Timedelta(
    "17min 20s"
)
WEEKDAY = np.arange(24) % 5


def hourly(source, **options):
    ed = staffing.read(source, **options)
    return np.roll(
        ed.mean_arrivals().reshape(24, 2)[:, 1] + np.roll(ed.mean_arrivals()[::2], -1), 6
    )


def saved(tmp_path, frame, **options):
    frame.to_csv(tmp_path / "export.csv", index=False, **options)
    return tmp_path / "export.csv"


@pytest.mark.parametrize(("days", "more"), [("weekdays", 0), ("weekends", 2), ("all", 4 / 7)])
def test_counts_and_visits_give_the_same_curve(tmp_path, days, more):
    log = pd.DataFrame(
        {"id": VISITS.index, "outtime": VISITS + pd.Timedelta("3h"), "intime": VISITS}
    )
    for frame in (
        COUNTS,
        log,
        COUNTS[COUNTS["patients"] > 0],
        COUNTS.rename(columns={"patients": "y"}),
    ):
        assert hourly(saved(tmp_path, frame), days=days) == pytest.approx(
            WEEKDAY + more, abs=0.07 if len(frame) < 500 else 1e-3
        )


@pytest.mark.parametrize(
    "written",
    [
        lambda v: {"Arrival": v.dt.strftime("%d/%m/%Y %H:%M")},
        lambda v: {"Arrival": v.dt.strftime("%m/%d/%Y %I:%M:%S %p")},
        lambda v: {"date": v.dt.strftime("%d.%m.%Y"), "time": v.dt.strftime("%Hh%M")},
        lambda v: {"date": v.dt.strftime("%b %d, %Y"), "hour": v.dt.hour, "triage": 3},
        lambda v: {"registered": (v - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")},
        lambda v: {
            "arrival": v.dt.strftime("%Y-%m-%dT%H:%M:%S")
            + np.where(v < "2026-03-29", "+01:00", "+02:00")
        },
    ],
)
def test_a_log_may_be_written_in_many_ways(tmp_path, written):
    source = saved(tmp_path, pd.DataFrame(written(VISITS)), sep=";", encoding="utf-16")
    assert hourly(source, days="weekdays") == pytest.approx(WEEKDAY)


@pytest.mark.parametrize(
    "columns",
    [
        {"date": HOURS.date, "hour": HOURS.hour, "total": COUNTS["patients"]},
        {"date": VISITS.dt.date, "hour": VISITS.dt.hour},
        {"id": VISITS.index, "attendance_time": VISITS, "triage": VISITS + pd.Timedelta("2h")},
        {"arrival": VISITS.dt.strftime("%d-%b-%Y %H:%M"), "triage": VISITS + pd.Timedelta("2h")},
    ],
)
def test_the_right_columns_are_taken(columns):
    assert hourly(pd.DataFrame(columns), days="weekdays") == pytest.approx(WEEKDAY)


def test_a_log_kept_to_the_hour_gives_no_sawtooth_and_one_across_midnight_is_one_day():
    means = staffing.read(VISITS.dt.floor("h").to_frame("arrival")).mean_arrivals()
    assert means[1] == means[2] > 0
    stamps = pd.Timestamp("2026-03-16 08:00") + pd.to_timedelta(
        np.random.default_rng(0).random(999), "D"
    )
    assert sum(staffing.read(pd.DataFrame({"arrival": stamps.floor("s")})).arrivals.patients) == 999


def test_a_workbook_and_a_dataframe_are_histories_too(tmp_path):
    COUNTS.to_excel(tmp_path / "export.xlsx", index=False, startrow=2)
    assert staffing.read(tmp_path / "export.xlsx") == staffing.read(COUNTS)
    tables = {"history": COUNTS, "staff": staffing.example().tables()["staff"]}
    assert staffing.read(tables).arrivals == staffing.read(COUNTS).arrivals


def test_missing_days_and_cut_days_are_not_quiet_ones():
    for frame, when in ((COUNTS, COUNTS["when"]), (VISITS.to_frame("arrival"), VISITS)):
        kept = frame[~when.dt.day.isin([18, 24]) & (when >= "2026-03-16 15:00")]
        assert hourly(kept, days="weekdays") == pytest.approx(WEEKDAY)
        assert "2 days, the first 2026-03-18" in " ".join(staffing.read(kept).notes)


def test_a_history_alone_is_solved_with_stated_staff(edsched, tmp_path):
    solved = edsched("solve", "staffing", saved(tmp_path, COUNTS), "--time-limit", 1)
    assert solved.exit_code == 0 and "we assumed 55 physician hours" in solved.output


def test_one_mean_day_alone_is_not_a_history(tmp_path):
    ed = staffing.example()
    assert staffing.read(saved(tmp_path, ed.tables()["arrivals"])).arrivals == ed.arrivals


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (
            pd.DataFrame(
                {"intime": pd.date_range("2110-01-01 03:10", periods=200, freq="3907h")}
            ).sample(frac=1, random_state=0),
            "no arrival rate",
        ),
        (pd.DataFrame({"date": HOURS[::24], "patients": 50}), "no times of day"),
        (COUNTS.astype(str).replace("2026-03-16 05:00:00", "2026-03-16 05:61"), "row 7, when"),
        (COUNTS.replace({"patients": {3: -3}}), 'row 5, patients: "-3"'),
        (table("name,age Ann,31"), "no history found"),
        (COUNTS[:100].assign(x=1).query("when.dt.day_of_week < 5"), "does not cover"),
    ],
)
def test_what_gives_no_curve_is_refused(frame, message):
    with pytest.raises(InputError, match=message):
        staffing.read(frame, days="weekends" if "x" in frame else "all")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("arrivals", "time,patients 00:00,1 01:00,2", "no row for 02:00"),
        ("arrivals", "time,patients 00:00,1 0:00,2", '"00:00" repeats row 2'),
        ("arrivals", "time,patients 00:00,0", "0 patients a day"),
        ("staff", f"{STAFF} physician,60,5,4,12,30", "a row for each"),
        ("staff", f"{STAFF} physician,60,5,13,12,30", "more than max_shift_hours"),
        ("settings", "setting,value period_minutes,50", "does not divide a day"),
        ("settings", "setting,value exam_share,25", "from 0 to 1"),
        ("settings", "setting,value ccmu_shares,0.5|0.5", "five shares"),
    ],
)
def test_a_mistake_in_a_table_is_named(name, text, message):
    with pytest.raises(InputError, match=message):
        staffing.read(staffing.example().tables() | {name: table(text)})
