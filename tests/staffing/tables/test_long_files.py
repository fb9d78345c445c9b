"""Reading a CSV file by whole columns gives what reading it row by row does."""

import numpy as np
import pandas as pd
import pytest

from edsched import InputError, staffing
from edsched.core.reading.text_files import Delimited

FORMS = ("%Y-%m-%d %H:%M:%S", "%d/%m/%Y,%H:%M", "%b %d %Y %I:%M %p", '"%Y-%m-%dT%H:%M:%S.%fZ"')
ODD_LINES = ("", "Total", "Total,,,400", "7", "7,,", "8,soon,soon", '9,"a\nb"', '9,"open', "é,é,é")


def messy_log(seed):
    random, form = np.random.default_rng(seed), FORMS[seed % len(FORMS)]
    seconds = np.sort(random.integers(20 * 86_400, size=700))
    came = (pd.Timestamp("2024-01-03") + pd.to_timedelta(seconds, "s")).strftime(form)
    ends = ("", ",3", ", 2", ',"4"', ",1,and more")
    lines = [f"{n},{when}{random.choice(ends)}" for n, when in enumerate(came)]
    header = "id,arrival date,arrival time,triage" if "," in form else "id,arrival,triage"
    for odd in random.choice([*ODD_LINES, header], 2):
        lines.insert(random.integers(350, 703) % (len(lines) + 1), odd)
    titles = ["Visits in January", ""][: random.integers(3)]
    return random.choice(["\n", "\r\n"]).join([*titles, header, *lines, *[""] * random.integers(3)])


def outcome(path):
    try:
        department = staffing.read(path)
    except InputError as error:
        return str(error)
    return department.arrivals, department.ccmu_shares, department.notes


def test_on_messy_logs(tmp_path, monkeypatch):
    path, in_bulk, columns = tmp_path / "visits.csv", [], Delimited.columns

    def watched(file, types):
        in_bulk.append((table := columns(file, types)) is not None)
        return table

    for seed in range(16):
        path.write_bytes(messy_log(seed).encode())
        monkeypatch.setattr(Delimited, "columns", watched)
        by_columns = outcome(path)
        monkeypatch.setattr(Delimited, "columns", lambda *_: None)
        assert by_columns == outcome(path), seed
    assert 6 < sum(in_bulk) < len(in_bulk)


def test_a_header_alone_is_refused(tmp_path):
    (path := tmp_path / "visits.csv").write_text("id,arrival,triage\n")
    with pytest.raises(InputError, match=r"visits\.csv"):
        staffing.read(path)
