"""Invented instances in the competition's format, scored a second time from its own rules."""

import itertools
import random
import re
from pathlib import Path

import pandas as pd
import pytest

from edsched import InputError, rostering

WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
SHIFTS = {"E": "Early", "N": "Night"}
RUNS = {"E": (2, 3), "N": (3, 4)}
SKILLS = {"Ann": ["Head", "Nurse"], "Bo": ["Nurse"], "Cy": ["Head", "Nurse"], "Di": ["Nurse"]}
CONTRACTS = {"Full": ((6, 9), (3, 4), (2, 3), 1, 1), "Half": ((3, 5), (2, 3), (2, 4), 0, 0)}
CONTRACT_OF = dict(zip(SKILLS, ["Full", "Full", "Half", "Half"], strict=True))


class Invented:
    """A nurse's days are a string, with a letter for each shift and "-" for off."""

    def __init__(self, seed, folder):
        self.draw = draw = random.Random(seed)
        self.past = {
            n: draw.choice(["E-", "E-----", "-E", "-NNNNN", "-EEN", "-NE"]) for n in SKILLS
        }
        self.needs = {}
        for day, shift, skill in itertools.product(range(14), "EN", ["Head", "Nurse"]):
            least = int(day > 0 and shift == "E" and skill == "Nurse" and draw.random() < 0.5)
            self.needs[day, shift, skill] = least, least + (draw.random() < 0.4)
        self.requests = [(n, draw.randrange(14), draw.choice("EN-")) for n in SKILLS]
        self.folder = Path(folder)
        self.folder.mkdir()
        for name, lines in self.files().items():
            (self.folder / name).write_text("\r\n".join(lines), newline="")

    def files(self):
        def pairs(*limits):
            return " ".join(f"({least},{most})" for least, most in limits)

        scenario = ["SCENARIO = n004w2", "", "WEEKS = 2", "SKILLS = 2", "Head", "Nurse"]
        scenario += ["SHIFT_TYPES = 2", *(f"{SHIFTS[s]} {pairs(RUNS[s])}" for s in SHIFTS)]
        scenario += ["FORBIDDEN_SHIFT_TYPES_SUCCESSIONS", "Early 0", "Night 1 Early"]
        scenario += ["CONTRACTS = 2"]
        scenario += [f"{name} {pairs(*c[:3])} {c[3]} {c[4]}" for name, c in CONTRACTS.items()]
        scenario += ["NURSES = 4"]
        scenario += [f"{n} {CONTRACT_OF[n]} {len(s)} {' '.join(s)}" for n, s in SKILLS.items()]
        history = ["HISTORY", "0 n004w2", "NURSE_HISTORY"]
        for nurse, past in self.past.items():
            same, on, off = (
                len(past) - len(past.rstrip(s)) for s in (past[-1].strip("-"), "EN", "-")
            )
            history.append(f"{nurse} 0 0 {SHIFTS.get(past[-1], 'None')} {same} {on} {off}")
        files = {"scenario.txt": scenario, "history.txt": history}
        for week in (0, 1):
            lines = ["WEEK_DATA", "n004w2", "REQUIREMENTS"]
            for shift, skill in itertools.product("EN", ["Head", "Nurse"]):
                needs = (self.needs[7 * week + day, shift, skill] for day in range(7))
                lines.append(f"{SHIFTS[shift]} {skill} {pairs(*needs)}")
            own = [request for request in self.requests if request[1] // 7 == week]
            lines.append(f"SHIFT_OFF_REQUESTS = {len(own)}")
            lines += [f"{n} {SHIFTS.get(s, 'Any')} {WEEKDAYS[d % 7]} " for n, d, s in own]
            files[f"week-{week}.txt"] = lines
        return files

    def score(self, schedule):
        """Return whether the hard rules hold, and the cost."""
        rows = [(n, day, shift[0], skill) for n, day, shift, skill in schedule.to_numpy()]
        is_legal, cost = all(skill in SKILLS[n] for n, _, _, skill in rows), 0
        for place, (least, optimal) in self.needs.items():
            has = sum(row[1:] == place for row in rows)
            is_legal &= has >= least
            cost += 30 * max(0, optimal - has)
        for nurse, past in self.past.items():
            on = {day: shift for n, day, shift, _ in rows if n == nurse}
            line = "".join(on.get(day, "-") for day in range(14))
            is_legal &= "NE" not in past[-1] + line
            total, work, rest, weekends, is_whole = CONTRACTS[CONTRACT_OF[nurse]]
            for runs, (least, most), price in (
                ("E+", RUNS["E"], 15),
                ("N+", RUNS["N"], 15),
                ("[EN]+", work, 30),
                ("-+", rest, 30),
            ):
                for run in re.finditer(runs, past + line):
                    if run.end() >= len(past):
                        cost += price * max(0, min(len(run[0]) - most, run.end() - len(past)))
                        cost += price * max(0, least - len(run[0])) * (run.end() < len(past) + 14)
            cost += 20 * max(0, total[0] - len(on), len(on) - total[1])
            free = [line[5:7].count("-"), line[12:].count("-")]
            cost += 30 * max(0, 2 - free.count(2) - weekends) + 30 * is_whole * free.count(1)
            for _, day, shift in (request for request in self.requests if request[0] == nurse):
                cost += 10 * (line[day] != "-" if shift == "-" else line[day] == shift)
        return is_legal, cost


@pytest.mark.parametrize("seed", range(6))
def test_the_checker_scores_as_the_competition_does(seed, tmp_path):
    invented = Invented(seed, tmp_path / "in")
    ward, draw = rostering.read(invented.folder), invented.draw
    for _ in range(6):
        rows = []
        for nurse in SKILLS:
            line = "".join(draw.choice("--EN") * draw.randint(1, 6) for _ in range(14))[:14]
            skills = draw.choices(SKILLS[nurse] * 9 + ["Head"], k=14)
            rows += [(nurse, d, SHIFTS[s], skills[d]) for d, s in enumerate(line) if s != "-"]
        schedule = pd.DataFrame(rows, columns=["nurse", "day", "shift", "skill"])
        verdict = rostering.check(ward, schedule)
        assert (verdict.ok, verdict.objective) == invented.score(schedule)


def test_two_methods_prove_one_optimum(tmp_path):
    invented = Invented(1, tmp_path / "in")
    ward = rostering.read(invented.folder)
    dived, exact = (rostering.solve(ward, method=method) for method in ("dive", "cp"))
    assert dived.status == exact.status == "optimal"
    assert invented.score(dived.schedule) == invented.score(exact.schedule) == (True, exact.bound)


def test_the_command_writes_the_weeks_and_a_workbook_that_says_the_same(edsched):
    invented = Invented(0, "in")
    assert edsched("example", "rostering", "ward.xlsx", "--name", "in").exit_code == 0
    ward = rostering.read("ward.xlsx")
    assert ward == rostering.read("in") and not ward.notes
    assert edsched("solve", "rostering", "ward.xlsx").exit_code == 0
    _, cost = invented.score(pd.read_csv("results/schedule.csv"))
    assert rostering.check(ward, "results/schedule.xlsx").objective == cost
    Path("results/schedule.csv").unlink()
    assert Path("results/sol-week1.txt").read_text().startswith("SOLUTION\n1 n004w2\n\nASSIGN")
    assert rostering.check(ward, "results").objective == cost


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("scenario.txt", "Bo Full", "Bo Ful", 'scenario.txt, line 18: "Ful" is not a contract'),
        ("scenario.txt", "NURSES = 4", "NURSES = 5", "line 16: it announces 5 lines, and 4"),
        ("scenario.txt", "(2,3)", "(3,2)", r"line 8: in \(3,2\), the first number is more"),
        ("scenario.txt", "WEEKS = 2", "WEEKS = 3", "week-2.txt is missing"),
        ("week-1.txt", "Early Head", "Early Head (x", 'week-1.txt, line 4: "x" is not a whole'),
        ("week-0.txt", "SHIFT_OFF", "OFF", "week-0.txt: the file ends with no SHIFT_OFF_REQ"),
        ("history.txt", "Ann 0 0", "Ann 3 0", "history.txt, line 4: the two totals must be 0"),
    ],
)
def test_a_mistake_names_its_line(name, old, new, message, tmp_path):
    path = Invented(0, tmp_path / "in").folder / name
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        rostering.read(path.parent)
