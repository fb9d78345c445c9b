"""What is handed round: the printed list says who and what, and the other files name no patient."""

import json

import pandas as pd
import pytest

from edsched import theatre
from edsched.problems import save
from edsched.theatre import report
from tests.helpers import table

CASES = pd.DataFrame(
    {
        "MRN": ["48211", "51877", "39902"],
        "Procedure": ["Hip replacement", "Injection", "Washout"],
        "Surgeon": "Kay",
        "Minutes": [480, 5, 30],
        "Priority": ["", "", "emergency"],
    }
)
NAMES = ["Joan Adams", "Peter Birch", "Mina Cole"]
SECRETS = [*CASES["MRN"], "Adams", "Birch", "Cole"]


def read(cases, **tables):
    return theatre.read({"operations": cases, **tables}, rooms=1, date="2027-01-11")


@pytest.mark.parametrize(
    "tables",
    [
        {"cases": CASES},
        {"cases": CASES.assign(Patient=NAMES, Case=["Adams hip", "Birch eye", "Cole"])},
        {"cases": CASES.drop(columns="Procedure"), "columns": table("header,column MRN,operation")},
    ],
)
def test_no_patient_is_in_a_calendar_or_the_summary(tables, tmp_path):
    plan = theatre.solve(read(**tables | {"cases": tables["cases"][:2]})).schedule
    later = read(**tables | {"cases": tables["cases"].iloc[[0, 2]]})
    again = theatre.solve(later, keep=plan, now="08:30")
    assert again.status == "optimal"
    save(later, again, tmp_path, calendar=True)
    summary = json.loads((tmp_path / "summary.json").read_text("utf-8"))
    told = str([summary[key] for key in summary if key not in ("input_hash", "files")])
    calendar = (tmp_path / "calendars/Kay.ics").read_text("utf-8").splitlines()
    told += " ".join(line for line in calendar if not line.startswith(("UID", "SEQ", "X-")))
    assert [secret for secret in SECRETS if secret in told] == []
    assert "48211" in (tmp_path / "report.html").read_text("utf-8")


def keys(cases):
    day = read(cases)
    events, _ = report.calendars(day, theatre.solve(day).schedule)
    return {event.summary: event.key for event in events["Kay"]}


def test_an_event_follows_its_case_and_fits_many_record_numbers():
    assert keys(CASES[1:][::-1]).items() <= keys(CASES).items()
    many = pd.DataFrame({"mrn": range(10_000, 10_400), "minutes": 30})
    known_by = [report._key(operation) for operation in read(many).operations]
    assert len(set(known_by)) < len(known_by)


def test_the_printed_list_and_the_picture_show_every_case():
    day = read(CASES.assign(Patient=NAMES))
    shown = report.present(day, theatre.solve(day).schedule)
    assert {"Mina Cole", "39902", "Washout", "Kay"} <= set(shown.sheet.iloc[0])
    assert theatre.check(day, shown.sheet).ok
    assert "weighted" not in shown.labels  # nothing is proven of it
    figure = shown.charts[0]()
    labels = " ".join(text.get_text() for text in figure.axes[0].texts)
    assert all(number in labels for number in CASES["MRN"])
    assert "Room closed" in [text.get_text() for text in figure.legends[0].texts]
