"""The table ``rules``, leave, kinds and on-call, each against values worked out by hand."""

from datetime import date, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import icalendar
import openpyxl
import pandas as pd
import pytest

import edsched
from edsched import InputError, rostering
from edsched.problems import changed
from tests.helpers import broken_rules, table

CASES = Path(__file__).parents[1] / "cases" / "ward"
MONDAY = date(2027, 2, 1)


def rows(lines, first=MONDAY):
    """From a string for each nurse, with a letter for each day and "-" for off."""
    cells = [
        (nurse, first + timedelta(n), letter.replace("-", "off"))
        for nurse, line in zip("ABC", lines.split(), strict=False)
        for n, letter in enumerate(line)
    ]
    return pd.DataFrame(cells, columns=["nurse", "day", "shift"])


def ward(length=7, past="", **rule):
    """Any cover will do, so that only the rule counts."""
    needs = " ".join(
        f"{d},{s},{int(d != 'Wed-Fri')},1" for d in ("Mon-Tue", "Wed-Fri", "Sat-Sun") for s in "DN"
    )
    free = "min_rest_hours,0 max_week_hours,168 under_cost,0 over_cost,0"
    return rostering.read(
        {
            "nurses": table("nurse,rate,skills A,1,senior B,1, C,1,senior"),
            "shifts": table("shift,start,end D,07:00,15:00 N,22:00,06:00"),
            "demand": table(f"day,shift,required,penalty {needs}"),
            "settings": table(
                f"setting,value first_day,{MONDAY} days,{length} fairness_weight,0 {free}"
            ),
            "history": rows(past, MONDAY - timedelta(len(past))),
            "rules": pd.DataFrame([{"rule": "Ours"} | rule] * bool(rule), columns=["rule", *rule]),
        }
    )


@pytest.mark.parametrize(
    ("rule", "lines", "units"),
    [
        ({"count": "on each shift", "who": "senior", "min": 1}, "DN----- NDDDDDD", 6),
        ({"count": "on each shift", "who": "A|B", "max": 1}, "DDD---- DND----", 1),
        ({"count": "in all", "shifts": "night", "max": 1}, "NNN-D-- NN-----", 3),
        ({"count": "in all", "who": "B", "days": "weekends", "min": 2}, "------- DDDDD-N", 1),
        ({"count": "each week", "who": "A", "min": 3, "max": 4}, "DDDDDD-D------", 4),
        ({"count": "each week", "who": "A", "min": 5}, "DDDDD------", 2),
        ({"count": "in any 3 days", "max": 2}, "DDDD-DD", 2),
        ({"count": "in any 3 days", "max": 2, "past": "DDDD"}, "D-DD---", 1),
        ({"count": "in any 3 days", "who": "A", "min": 1}, "D----D-", 2),
        ({"count": "in a row", "min": 3}, "D-D-DN-D", 3),
        ({"count": "in a row", "min": 3, "past": "-D"}, "--DDD--", 2),
        ({"count": "in a row", "shifts": "N", "max": 2, "past": "NNN"}, "N-NNNND", 3),
        ({"count": "in a row", "shifts": "N", "days_off_after": 2}, "NN-D-NDD-N-", 3),
        ({"count": "in a row", "days": "Sat|Sun", "min": 2}, "----DD-D----DD-", 1),
        ({"count": "weekends in a row", "max": 1}, "-----D-------D-----DD", 2),
        ({"count": "weekends in a row", "max": 1, "past": "N-"}, "------D", 1),
        ({"count": "weekends in a row", "min": 2}, "------------D--------", 1),
        ({"who": "B", "with": "senior", "shifts": "D"}, "DN----- DDDN--- --D----", 1),
        ({"who": "A", "with": "senior"}, "DD----- DD----- D------", 1),
    ],
)
def test_each_count_is_missed_by_so_many_units(rule, lines, units):
    days = len(lines.split()[0])
    priced = rostering.check(ward(days, cost=1.5, **rule), rows(lines))
    assert priced.ok and priced.objective == priced.breakdown["Ours"].sum() == 1.5 * units
    assert broken_rules(rostering.check(ward(days, **rule), rows(lines))) == {"Ours"}


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"who": "senoir", "count": "in all", "max": 1}, 'row 2, who: "senoir" .* mean "senior"'),
        ({"shifts": "nihgt", "count": "in all", "max": 1}, 'row 2, shifts: .* mean "night"'),
        ({"count": "in a week", "max": 1}, 'row 2, count: "in a week" is not one of'),
        ({"count": "in any 400 days", "max": 1}, "1 to 366 days"),
        ({"max": 1}, "row 2, count: min and max need a count"),
        ({"count": "in all"}, "row 2, max: a rule needs"),
        ({"count": "in all", "min": 3, "max": 2}, "3 is more than max"),
        ({"count": "in all", "max": 2, "days_off_after": 1}, "row 2, days_off_after"),
        ({"count": "in all", "max": 2, "days": "Mon|Fryday"}, 'row 2, days: .*"Fryday"'),
        ({"who": "A", "count": "on each shift", "max": 0, "with": "B"}, "with: .*keep two apart"),
        ({"count": "in all", "max": 2, "Not with": "B"}, '"Not with" is not a column'),
        ({"count": "in all", "max": 2, "except": "B"}, '"except" is not a column'),
        ({"count": "in all", "max": 2, "until": "2027-02-03"}, '"until" is not a column'),
    ],
)
def test_a_row_that_is_no_rule_is_named(rule, message):
    with pytest.raises(InputError, match=message):
        ward(**rule)


def test_lists_are_read_as_people_write_them():
    plain = ward(who="A|B", shifts="D|N", days="Sat|Sun|2027-02-02", count="each week", max=1)
    for who, shifts, days in (
        ("A/B", "D or N", "weekends, 2027-02-02"),
        ("A and B", "D/N", "Sat/Sun and 2/2/2027"),
    ):
        assert ward(who=who, shifts=shifts, days=days, count="weekly", max=1) == plain
    every = ward(who="All staff", shifts="any shift", count="in all", max=1)
    assert every == ward(count="in all", max=1)


@pytest.mark.parametrize(
    ("rule", "note"),
    [
        ({"count": "each week", "max": 40}, "no effect, as it can count at most 7 shifts"),
        ({"count": "in any 3 days", "max": 3}, "no effect"),
        ({"count": "in any 3 days", "max": 2}, ""),
        ({"count": "in all", "days": "Sat", "max": 2}, "no effect"),
        ({"count": "in all", "days": "Sat", "max": 1}, ""),
        ({"count": "in a row", "days": "Sat", "max": 1}, "no effect"),
        ({"count": "in a row", "days": "Sat|Sun", "max": 1}, ""),
        ({"count": "in a row", "days": "Mon-Sun", "max": 7}, ""),
        ({"count": "on each shift", "who": "A", "max": 1}, "no effect"),
        ({"count": "on each shift", "days": "Thu", "max": 1}, "no effect"),
        ({"count": "weekends in a row", "days": "Mon-Fri", "max": 1}, "no effect"),
        ({"count": "in all", "max": 1, "cost": 0}, "no effect"),
        ({"with": "senior"}, "who and with both have A, C"),
        ({"who": "B", "with": "senior", "count": "on each shift", "min": 1}, "those in who"),
        ({"who": "senior & B", "count": "in all", "max": 1}, "as any of senior, B"),
    ],
)
def test_a_rule_that_may_not_say_what_was_meant_gets_a_note(rule, note):
    """One has no effect just if it lets everyone work every day."""
    noted = ward(14, **rule)
    assert [note in own for own in noted.notes] == [True] * bool(note)
    if "with" not in rule:
        verdict = rostering.check(noted, rows(" ".join(["D" * 14] * 3)))
        assert verdict.ok == ("no effect" in note)


def test_notes_on_names_are_given_only_where_there_is_doubt():
    bands = pd.DataFrame({"nurse": [*"ABC"], "rate": 1, "skills": ["Band 6", "Band 5", "Band6"]})
    rules = pd.DataFrame([{"rule": "r", "who": "Band 6", "count": "in all", "max": 1}])
    assert [note[:7] for note in changed(ward(), nurses=bands, rules=rules).notes] == ['"Band6"']
    few = ward(shifts="night", count="in all", max=1)
    shifts = table("shift,start,end,on_call D,07:00,15:00, N,22:00,06:00, Call,17:00,07:00,yes")
    assert '"night" has Call too' in changed(few, shifts=shifts).notes[0]
    assert not changed(few, shifts=shifts.assign(kinds=["", "night", ""])).notes


@pytest.mark.parametrize(
    ("asked", "ahead", "binds"),
    [("2027-02-08,D", 0, True), ("2027-02-08,D|N", 0, False), ("2027-02-20,D|N", 14, True)],
)
def test_a_request_past_the_end_binds_or_gets_a_note(asked, ahead, binds):
    later = changed(ward(), requests=table(f"nurse,day,shift A,{asked}"), look_ahead_days=ahead)
    assert binds == (not later.notes)


def test_too_many_rules_are_refused_with_the_limit():
    many = pd.DataFrame({"rule": "r", "count": "in all", "max": range(2_001)})
    with pytest.raises(InputError, match="more than 2,000 rules"):
        changed(ward(), rules=many)


@pytest.mark.parametrize(
    "added",
    [
        {"who": "senior", "count": "on each shift", "max": 0, "days": "Tue", "shifts": "L"},
        {"shifts": "night", "count": "in a row", "max": 1},
        {"count": "in all", "max": 10},
    ],
)
def test_rules_that_contradict_each_other_are_named(added):
    like = rostering.example("ruled-20")
    rules = pd.concat([like.tables()["rules"], pd.DataFrame([{"rule": "A {new} one"} | added])])
    result = rostering.solve(changed(like, rules=rules))
    said = " ".join(result.conflicts)
    assert result.status == "infeasible" and "A {new} one: " in said and len(result.conflicts) < 9
    other = {"on each shift": "A senior on every shift", "in a row": "Nights come in blocks"}
    assert other.get(added["count"], "Cover") in said and "Kept apart" not in said


@pytest.mark.parametrize(("name", "optimum"), [("ruled-20", 18), ("ruled-40", 43)])
def test_the_bound_on_the_ruled_wards(name, optimum):
    result = rostering.solve(rostering.example(name), method="dive", iterations=25_000)
    assert result.bound == optimum <= result.objective


def case(name):
    return rostering.read(CASES / name / "in")


def worked(name, nurse, method="auto"):
    schedule = rostering.solve(case(name), method=method).schedule
    return schedule.query("nurse == @nurse")[["day", "shift"]].to_numpy().tolist()


@pytest.mark.parametrize("method", ["auto", "cp", "cp-least-used", "milp", "published"])
def test_the_small_cases_in_every_model(method, no_child):
    assert len(worked("night-into-leave", "Bo", method)) == 2
    assert worked("fixed-after-end", "Bo", method) == [["2027-02-07", "N"]]
    assert ["2027-02-02", "Course"] in worked("fixed-training", "Ada", method)
    assert sorted(shift for _, shift in worked("on-call", "Ada", method)) == ["Call", "D", "D"]
    assert rostering.solve(case("clock-change"), method=method).status == "infeasible"


def test_the_plans_of_the_small_cases():
    names = ("night-into-leave", "unpaid-break", "on-call", "clock-change")
    night, unpaid, on_call, clock = (
        rostering.check(case(n), CASES / n / "plan.csv") for n in names
    )
    assert broken_rules(night) == {"leave"} and unpaid.ok and on_call.ok
    assert "49 h" in clock.violations[0].message
    tighter = changed(case("unpaid-break"), max_week_hours=45.9)
    assert "works 46 h" in repr(rostering.check(tighter, CASES / "unpaid-break" / "plan.csv"))
    rested = changed(case("on-call"), min_rest_hours=11)
    assert rostering.check(rested, CASES / "on-call" / "plan.csv").ok


def test_a_night_into_a_day_off_gets_a_note():
    off = changed(case("night-into-leave"), requests=table("nurse,day,shift Ada,2027-02-02,off"))
    verdict = rostering.check(off, CASES / "night-into-leave" / "plan.csv")
    assert verdict.ok and "a day that they asked to have off" in verdict.notes[0]


def test_a_night_cannot_run_into_leave():
    away = changed(ward(2), requests=table("nurse,day,shift A,2027-02-02,leave"))
    assert broken_rules(rostering.check(away, rows("N-"))) == {"leave"}
    keen = changed(away, wishes=table("nurse,day,shift A,2027-02-01,N"))
    assert rostering.solve(keen).measures["wishes"] == 1


def test_leave_is_credited():
    assert case("leave-target").contracts["Ada"].target_week_hours * 2 == 40
    assert len(worked("leave-target", "Ada")) in (5, 6)
    assert len(case("leave-word").away) == 5
    assert changed(case("leave-target"), min_hours=60).contracts["Ada"].min_hours == 30


@pytest.mark.parametrize("method", ["auto", "cp", "milp", "published"])
def test_a_nurse_who_is_away_throughout_has_no_load_to_compare(method, no_child):
    away = table("nurse,day,shift,until Ada,2027-01-01,leave,2027-03-01")
    result = rostering.solve(changed(case("leave-word"), requests=away), method=method)
    assert (result.status, result.objective) == ("optimal", 1)


def test_leave_in_a_history_is_not_made_up_for():
    history = table("nurse,2027-01-30,2027-01-31 Ada,AL,leave Bo,E,E Cy,E,E")
    both = changed(case("leave-word"), history=history, requests=table("nurse,day,shift"))
    assert both.rates == {"Ada": pytest.approx(7 / 9), "Bo": 1, "Cy": 1}


def test_a_course_counts_as_hours():
    short = changed(case("fixed-training"), max_week_hours=23)
    plan = table("nurse,2027-02-01,2027-02-02,2027-02-03 Ada,E,Course,E")
    assert broken_rules(rostering.check(short, plan)) == {"cover"}
    assert "weekly hours" in broken_rules(rostering.check(changed(short, max_week_hours=22), plan))


@pytest.mark.parametrize(
    ("asked", "fits"), [("not D", "N-"), ("D|off", "D-"), ("night", "N"), ("not night|off", "D")]
)
def test_a_request_may_be_a_choice(asked, fits):
    choosy = changed(ward(1), requests=pd.DataFrame([{"nurse": "A", "day": "Mon", "shift": asked}]))
    assert "".join(x for x in "DN-" if rostering.check(choosy, rows(x)).ok) == fits


def test_a_kind_stands_wherever_a_shift_may():
    kinds = changed(
        ward(2),
        shifts=table("shift,start,end,kinds,followed_by D,07:00,15:00,day, L,14:00,22:00,day,day"),
        demand=table("day,shift,required,penalty Mon,day,1,1"),
        wishes=table("nurse,day,shift,wish B,Mon,day,against"),
        max_shifts="day=1",
    )
    assert kinds.shifts[1].followed_by == ("D", "L") and kinds.need(MONDAY, "L").required == 1
    verdict = rostering.check(kinds, rows("LD L-"))
    assert verdict.objective == 1 and broken_rules(verdict) >= {"shift cap", "followed by"}


def test_the_files_keep_the_true_times_and_name_the_rules_and_read_back(tmp_path):
    rules = pd.DataFrame([{"rule": "=1+1", "count": "in all", "max": 2, "cost": 1}])
    leave = table("nurse,day,shift Bo,2027-02-04,leave")
    mine = changed(case("on-call"), time_zone="europe/paris", rules=rules, requests=leave)
    edsched.save(mine, result := rostering.solve(mine), tmp_path, calendar=True)
    calendar = icalendar.Calendar.from_ical((tmp_path / "calendars" / "Ada.ics").read_bytes())
    events = calendar.walk("VEVENT")
    assert not calendar.walk("VTIMEZONE") and len({event["uid"] for event in events}) == 3
    assert {event.start.utcoffset().total_seconds() for event in events} == {0}
    starts = {f"{event.start.astimezone(ZoneInfo('Europe/Paris')):%H:%M}" for event in events}
    assert starts == set(mine.tables()["shifts"]["start"])
    book = openpyxl.load_workbook(tmp_path / "schedule.xlsx")
    assert "Cost: =1+1" in {cell.value for row in book["costs"].rows for cell in row}
    assert "away" in {cell.value for row in book["schedule"].rows for cell in row}
    assert rostering.check(mine, tmp_path / "schedule.xlsx").objective == result.objective
    assert changed(mine, first_day="2027-02-08", history=result.schedule).past["Ada"]


def test_a_repair_keeps_the_day_shift_and_hands_on_the_call():
    sick = changed(
        case("on-call"), requests=pd.DataFrame([{"nurse": "Bo", "day": "Tue", "shift": "not Call"}])
    )
    result = rostering.solve(sick, keep=CASES / "on-call" / "plan.csv", now="2027-02-02 12:00")
    assert result.schedule.query("shift == 'Call'")["nurse"].tolist() == ["Ada", "Ada"]


@pytest.mark.parametrize("count", ["each week", "in any 7 days", "in all"])
def test_a_sick_day_stands_for_a_shift_towards_a_least(count):
    sick = table("nurse,day,shift,until A,2027-02-04,sick,2027-02-05")
    ill = changed(ward(who="A", count=count, min=6, max=6), requests=sick)
    assert rostering.check(ill, rows("DDD--D-")).ok
    assert "is sick on 2 days" in repr(rostering.check(ill, rows("DDD----")))
    needy = changed(ill, demand=table("day,shift,required,penalty Mon-Sun,D,1,1"))
    repaired = rostering.solve(needy, keep=rows("DDDDDD-"), now="2027-02-04")
    assert (repaired.status, repaired.measures["changes"]) == ("optimal", 2)


def test_leave_is_no_such_excuse_and_its_days_are_named_together():
    away = table("nurse,day,shift,until A,2027-02-04,leave,2027-02-05")
    needy = table("day,shift,required,penalty Mon-Sun,D,1,1")
    six = changed(ward(who="A", count="in all", min=6), requests=away, demand=needy)
    assert (
        "Leave: A is on leave on Thu 2027-02-04, Fri 2027-02-05." in rostering.solve(six).conflicts
    )


def ending(**changes):
    """Only A can take Monday's D, and cannot after Sunday's N."""
    return changed(
        ward(),
        nurses=table("nurse,rate,skills A,1,senior B,1,"),
        shifts=table("shift,start,end,skills D,07:00,15:00,senior N,22:00,06:00,"),
        demand=table("day,shift,required,penalty Mon,D,1,1 Sun,N,1,1"),
        settings=table(
            f"setting,value first_day,{MONDAY} days,7 weekend_rule,no min_rest_hours,11"
        ),
        fairness_weight=0,
        **changes,
    )


@pytest.mark.parametrize("method", ["auto", "cp", "search", "dive"])
def test_looking_ahead_pays_for_an_open_end(method):
    ahead = ending(wishes=table("nurse,day,shift A,Sun,N"), look_ahead_days=2)
    moves = 2_000 if method in ("search", "dive") else None
    result = rostering.solve(ahead, method=method, iterations=moves)
    assert result.objective == 1 and result.schedule["nurse"].tolist() == ["A", "B"]


def test_an_end_that_blocks_the_next_roster_is_mended_if_that_is_free_and_else_named():
    mended = rostering.solve(ending(), start=rows("D-----N"))
    assert mended.schedule["nurse"].tolist() == ["A", "B"] and not mended.notes
    dear = rostering.solve(ending(wishes=table("nurse,day,shift A,Sun,N")))
    assert dear.objective == 0 and dear.notes[0].startswith("At risk")
    assert (
        "Mon 2027-02-08 needs 1 on D" in dear.notes[0] and "A's last days were N" in dear.notes[0]
    )
