"""Costs, lengths, triage levels, dates and time zones, as people write them."""

from datetime import date

import pytest

from edsched.core.reading import cells, datetimes


def spelt_out(text):
    return datetimes.parse_date(text, None)


MINUTES, HOURS = cells.length(0, 1440), cells.hours(168)
READ = [
    (cells.cost, 1500, ["1 500", "$1500", "$1,500", "1.500 €", "CHF 1'500.-", "1500 kr"]),
    (cells.cost, 1200.5, ["1,200.5", "1.200,5", "1 200,50 €", "£1,200.50", "R$ 1.200,50"]),
    (cells.cost, 10_000_000, ["10,000,000", "10.000.000", "1,00,00,000", "1e7"]),
    (MINUTES, 90, ["90", "90 min", "1.5 h", "1,5h", "1h30", "1 hr 30 mins", "1:30", "5400 s"]),
    (HOURS, 7.5, ["7.5", "7.500", "7:30", "7h30", "450 min", "7.5 hours"]),
    (cells.triage, 3, ["3", "ESI 3", "3 - Urgent", "P3", "Urgent (3)", "Cat. 3", "Level III"]),
    (spelt_out, date(2027, 2, 1), ["Monday, Feb 1, 2027", "1-Feb-27", "2027-02-01 (Mon)"]),
    (datetimes.parse_time_zone, "America/New_York", ["america/new york"]),
    (datetimes.parse_time_zone, "UTC", ["utc"]),
]
REFUSED = [
    (cells.cost, "thousands or decimals", ["1.200", "1,200"]),
    (cells.cost, "is not a number", ["5k", "1,20,5", "1 2", "-5", "10000001"]),
    (MINUTES, "is not a number of minutes", ["5%", "h", "1 30", "25 h"]),
    (cells.triage, "several levels", ["2-3", "ESI 4 or 5"]),
    (cells.triage, "from 1 to 5", ["6", "2.5", "V. urgent"]),
    (spelt_out, "wrong weekday", ["Tuesday, Feb 1, 2027", "1 Feb 2027 Tue"]),
    (spelt_out, "not in the calendar", ["32-Jan-27"]),
    (datetimes.parse_time_zone, r"nor UTC\.$", ["GMT", "BST", "EST", "CET", "Etc/GMT+1"]),
    (datetimes.parse_time_zone, '"Europe/London"[?]', ["London"]),
]


@pytest.mark.parametrize(("parse", "value", "texts"), READ)
def test_each_spelling_has_the_same_value(parse, value, texts):
    assert [parse(text) for text in texts] == [value] * len(texts)


@pytest.mark.parametrize(("parse", "message", "texts"), REFUSED)
def test_what_is_wrong_or_in_doubt_is_refused(parse, message, texts):
    for text in texts:
        with pytest.raises(ValueError, match=message):
            parse(text)
