import pytest

import edsched
from edsched import InputError, rostering
from edsched.problems import changed
from tests.helpers import table
from tests.rostering.any_ward import Tiny


@pytest.mark.parametrize("seed", range(20))
def test_a_repair_changes_the_fewest_shifts_and_none_that_has_started(seed):
    for number in range(100 * seed, 100 * seed + 100):
        tiny = Tiny(number, "mixed")
        rosters = tiny.rosters()
        if rosters:
            break
    old = min(rosters, key=rosters.get)
    nurse, day = tiny.draw.randrange(2), tiny.draw.randrange(1, 3)
    tables = tiny.tables()
    tables["requests"].loc[9] = [["Ann", "Bo"][nurse], tiny.date(day), "off"]
    ward = rostering.read(tables)

    def gaps(new):
        planned = (
            (min(n[s], [x[d] for x in old].count(s)), d, s)
            for d, n in enumerate(tiny.needed)
            for s in "DN"
        )
        return (tiny.under or 0) * sum(
            max(0, n - [x[d] for x in new].count(s)) for n, d, s in planned
        )

    repairs = [
        (gaps(new), sum(a != b for a, b in zip("".join(old), "".join(new), strict=True)), cost)
        for new, cost in rosters.items()
        if new[nurse][day] == "-" and [x[:day] for x in new] == [x[:day] for x in old]
    ]
    result = rostering.solve(ward, keep=tiny.table(old), now=f"{tiny.date(day)} 06:00")
    if repairs:
        assert (result.measures["changes"], result.objective) == pytest.approx(min(repairs)[1:])
    else:
        assert result.status == "infeasible" and "asked to be off" in "".join(result.conflicts)


def test_a_sick_call_that_splits_a_weekend_leaves_one_shift_unfilled():
    ward = rostering.example("problem-1")
    old = rostering.solve(ward).schedule
    sunday = old[old["day"] == "2027-01-10"].head(1)
    off, sick = (changed(ward, requests=sunday.assign(shift=word)) for word in ("off", "sick"))
    late = {"keep": old, "now": "2027-01-10 23:00", "partial": True}
    refused = rostering.solve(off, **late)
    assert refused.status == "infeasible" and "write sick" in refused.notes[0]
    result = rostering.solve(sick, **late)
    assert (
        result.status == "partial" and result.measures["unmet"] == result.measures["changes"] == 1
    )
    with pytest.raises(InputError, match="has no date"):
        rostering.solve(sick, keep=old, now="06:00")


@pytest.mark.parametrize("method", ["auto", "cp", "published", "milp"])
def test_a_sick_day_may_follow_any_shift(method, no_child):
    ward = rostering.read(
        {
            "nurses": table("nurse,rate A,1 B,1"),
            "shifts": table("shift,start,end,followed_by D,07:00,15:00,D"),
            "demand": table("day,shift,required,penalty Mon-Tue,D,1,1"),
            "requests": table("nurse,day,shift A,2027-02-01,D A,2027-02-02,sick"),
            "settings": table("setting,value first_day,2027-02-01 days,2"),
        }
    )
    assert rostering.solve(ward, method=method).schedule["nurse"].tolist() == ["A", "B"]


def test_a_repair_says_what_its_proof_is_of(tmp_path):
    ward = rostering.example("problem-4")
    repaired = rostering.solve(ward, keep=rostering.solve(ward).schedule, now=str(ward.dates[1]))
    edsched.save(ward, repaired, tmp_path)
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "no repair with as few gaps and changes scores lower" in report
    assert "for any repair with as few gaps and changes" in str(repaired)


def test_a_time_in_the_wrong_year_is_noted():
    ward = rostering.example("problem-1")
    old = rostering.solve(ward).schedule
    notes = {
        year: rostering.solve(ward, keep=old, now=f"{year}-01-06").notes for year in (2026, 2027)
    }
    assert "no shift is held" in str(notes[2026]) and "no shift is held" not in str(notes[2027])
