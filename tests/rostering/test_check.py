import itertools

import pytest

from edsched import InputError, rostering
from tests.helpers import broken_rules, table
from tests.rostering import wards

PAPERS = "weekend_rule,yes max_week_hours,48 min_rest_hours,0"


def case(worked, requests="", settings="", unstaffed=""):
    """A ward whose demand is just what ``worked`` staffs: nurse, day of January 2027, shift."""
    rows = [cell.split(",") for cell in worked.split()]
    schedule = table(" ".join(["nurse,day,shift", *(f"{n},2027-01-{d},{s}" for n, d, s in rows)]))
    demand = schedule.groupby(["day", "shift"]).size().rename("required").reset_index()
    stated = table(f"setting,value first_day,2027-01-04 days,14 {PAPERS} {settings}")
    tables = rostering.example().tables() | {
        "nurses": table("nurse,rate A,1 B,0.5"),
        "demand": demand.assign(penalty=1.2, required=demand["required"] + bool(unstaffed)),
        "requests": table(f"nurse,day,shift {requests}"),
        "settings": stated.drop_duplicates("setting", keep="last"),
    }
    return rostering.read(tables), schedule


@pytest.mark.parametrize(
    ("rule", "broken", "words"),
    [
        ("cover", case("A,04,DS", unstaffed="yes"), "DS on Mon 2027-01-04 has 1 nurse and needs 2"),
        ("one shift a day", case("A,04,DS A,04,PS"), "A works DS and PS"),
        ("weekly hours", case("B,04,DS B,05,DS B,06,DS B,07,DS"), "32 h"),
        ("weekly nights", case("A,04,ENS A,06,ENS", settings="max_week_nights,1"), "2 nights"),
        ("same weekend shift", case("A,09,EDS A,10,ENS"), "Sat 2027-01-09"),
        ("same weekend shift", case("A,10,EDS"), "is off on Sat"),
        ("rest after a weekend", case("A,09,DS A,10,DS A,11,DS"), "Mon 2027-01-11"),
        ("rest after a weekend", case("A,09,DS A,10,DS A,12,DS"), "Tue 2027-01-12"),
        ("followed by", case("A,04,EDS A,05,DS"), "After EDS comes ENS or off"),
        ("request", case("A,04,DS", requests="A,Mon,off"), "asked to be off"),
        ("request", case("A,04,DS", requests="B,2027-01-04,DS"), "asked for DS"),
        ("dates", case("A,04,DS A,20,DS"), "2027-01-20"),
    ],
)
def test_each_rule_can_be_broken_alone(rule, broken, words):
    verdict = rostering.check(*broken)
    assert not verdict and broken_rules(verdict) == {rule}
    assert words in repr(verdict)


def test_the_weekend_rule_replaces_followed_by_from_saturday_to_sunday():
    assert rostering.check(*case("A,09,ENS A,10,ENS A,13,DS"))
    without = rostering.check(*case("A,09,ENS A,10,ENS", settings="weekend_rule,no"))
    assert broken_rules(without) == {"followed by"}


def test_a_load_is_penalties_over_rate():
    ward, schedule = case("A,04,DS B,05,DS B,06,PS")
    assert rostering.check(ward, schedule).objective == pytest.approx(2.4 / 0.5 - 1.2)
    assert rostering.loads(ward, schedule).loc["B", ["load", "DS", "PS"]].tolist() == [4.8, 1, 1]


@pytest.mark.parametrize("seed", range(12))
def test_the_checker_agrees_with_the_rules_as_written(seed):
    ward = wards.tiny(seed)
    rosters = list(itertools.islice(wards.covering_rosters(ward), 0, 500, 7))
    assert rosters
    for lines in rosters:
        verdict = rostering.check(ward, wards.as_table(ward, lines))
        assert verdict.ok == wards.all_legal(ward, lines)
        assert verdict.objective == pytest.approx(wards.spread(ward, lines))


def test_an_unknown_name_in_a_schedule_is_bad_input():
    with pytest.raises(InputError, match=r'row 2, nurse: "N001" .* Did you mean "N01"'):
        rostering.check(rostering.example(), table("nurse,day,shift N001,2027-01-04,DS"))


def test_a_schedule_saved_with_day_first_dates_is_read():
    ward, _ = case("A,04,DS A,05,DS")
    assert rostering.check(ward, table("nurse,day,shift A,04/01/2027,DS A,05/01/2027,DS"))
