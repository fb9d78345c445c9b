"""What the records say of one paper: a table of verdicts, a paragraph and a picture."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from edsched.replication import experiments, records, verdicts
from edsched.replication.design import CLAIMS
from edsched.replication.experiments import SOLVER_NAMES, Experiment
from edsched.replication.records import Recorded
from edsched.replication.verdicts import Claim, Estimate, Judgement, Runs, Test

Recordings = list[tuple[Experiment, Recorded]]

NOT_YET = "not yet run"
HEADERS = {
    "number": "No.",
    "claim": "Claim",
    "paper": "The paper",
    "test": "Our test",
    "ours": "Ours, with its 95% interval",
    "verdict": "Verdict",
    "reason": "Why",
}
CITED = re.compile(r"\[(\w+) (held|failed|inconclusive|not testable)\]")  # as in findings.md
_LETTERS = {"simulation": "Sim"}  # before a claim's number, if not its chapter's initial


def numbered(chapter: str) -> dict[str, Claim]:
    letters = _LETTERS.get(chapter, chapter[0].upper())
    return {f"{letters}{number}": claim for number, claim in enumerate(CLAIMS[chapter], start=1)}


@dataclass(frozen=True)
class Report:
    """The claims of one chapter. The staffing paper has two, which rest on the same runs.

    A claim has no verdict until all the runs of its entrants are on record. Gurobi's rows count
    only ``with_gurobi``, since they may not be published.
    """

    chapter: str
    with_gurobi: bool = False
    folder: Path = records.FOLDER

    @property
    def paper(self) -> str:
        return "staffing" if self.chapter == "simulation" else self.chapter

    def _recorded(self, folder: Path, solvers: tuple[str, ...]) -> tuple[Recordings, Counter[str]]:
        """The runs on record, and how many each entrant still lacks."""
        own = [one for one in experiments.every() if one.paper == self.paper]
        recorded = [(one, run) for one in own for run in records.read(records.path_of(one, folder))]
        planned = Counter(name for one in own for name, *_ in records.runs_of(one, solvers))
        return recorded, planned - Counter(run.trial.entrant for _, run in recorded)

    @cached_property
    def _free(self) -> tuple[Recordings, Counter[str]]:
        return self._recorded(self.folder, experiments.FREE_SOLVERS)

    @property
    def is_complete(self) -> bool:
        return not self._free[1]

    def runs(self) -> pd.DataFrame:
        return verdicts.table_of(self._free[0]).reset_index()

    @cached_property
    def by_solver(self) -> dict[str, Runs]:
        """Without an entrant that lacks a run. Gurobi is in it if its licence took every model."""
        recorded, lacking = self._free
        if self.with_gurobi:
            added, not_added = self._recorded(self.folder / "gurobi", ("gurobi",))
            if not not_added and all(run.trial.status != "refused" for _, run in added):
                recorded = recorded + added
        recorded = [(one, run) for one, run in recorded if run.trial.entrant not in lacking]
        return verdicts.runs_by_solver(recorded) if recorded else {}

    def where_from(self) -> str:
        recorded, lacking = self._free
        trials = [run.trial for _, run in recorded]
        hours = sum(trial.seconds for trial in trials) / 3600
        processors = " or ".join(sorted({trial.cpu for trial in trials}))
        text = (
            f"These are {len(trials)} **recorded** runs with {len(experiments.SEEDS)} seeds. Each "
            f"had one core ({processors}), and together they took {hours:.1f} hours."
        )
        if lacking:
            text += f" Another {lacking.total()} are not yet run, so some claims have no verdict."
        return text

    def judge(self, claim: Claim, test: Test | str) -> Judgement:
        if isinstance(test, Test) and not self.is_complete and not self._entrants_in(test):
            return Judgement(NOT_YET, "", {})
        return verdicts.judge(test, claim.excuse, self.by_solver)

    def table(self) -> pd.DataFrame:
        """A row for each claim, and under it one for each test that it had before."""
        rows = []
        for number, claim in numbered(self.chapter).items():
            about = {"number": number, "claim": claim.words, "paper": claim.paper}
            command = f"make study AGAIN={number}" if isinstance(claim.test, Test) else ""
            rows.append({**about, **self._outcome(claim, claim.test), "command": command})
            for test in claim.earlier:
                rows.append({"claim": f"An earlier test of {number}", **self._outcome(claim, test)})
        return pd.DataFrame(rows).fillna("")

    def _outcome(self, claim: Claim, test: Test | str) -> dict[str, str]:
        found = self.judge(claim, test)
        ours = []
        for solver, estimate in found.by_solver.items():
            ours.append(f"{SOLVER_NAMES.get(solver, '')} {in_words(estimate)}".strip())
        words = {"test": _asked(test), "ours": "; ".join(ours)}
        return {**words, "verdict": found.verdict, "reason": found.reason}

    def written(self) -> str:
        """The paper's paragraph as it stands in ``findings.md``, if it has one."""
        text = (records.FOLDER / "findings.md").read_text("utf-8")
        _, *parts = re.split(r"(?m)^## (.*)\n", text)
        paragraphs = dict(zip(parts[::2], parts[1::2], strict=True))
        return paragraphs.get(self.chapter, "").strip()

    def cited(self, number: str) -> Judgement:
        claim = numbered(chapter_of(number))[number]
        return self.judge(claim, claim.test)

    def paragraph(self) -> str:
        """With the verdicts and the means that the records give now."""

        def verdict(match: re.Match[str]) -> str:
            return f"({match[1]}, {self.cited(match[1]).verdict})"

        def means(match: re.Match[str]) -> str:
            found = [one.mean for one in self.cited(match[1]).by_solver.values()]
            return _span(pd.Series(found).min(), pd.Series(found).max())

        return re.sub(r"\{(\w+)\}", means, CITED.sub(verdict, self.written()))

    def entrants_of(self, claim: Claim) -> set[str]:
        return self._entrants_in(claim.test) if isinstance(claim.test, Test) else set()

    def _entrants_in(self, test: Test) -> set[str]:
        """Those whose runs it reads, or none if one of them lacks a run."""
        runs = _Noting(next(iter(self.by_solver.values()), {}))
        try:
            test.measure(runs)
        except KeyError:
            if runs.asked <= runs.keys():
                raise
            return set()
        return runs.asked


class _Noting(dict[str, pd.DataFrame]):
    """Runs that note which entrants are asked for."""

    def __init__(self, runs: Runs) -> None:
        super().__init__(runs)
        self.asked: set[str] = set()

    def __getitem__(self, entrant: str) -> pd.DataFrame:
        self.asked.add(entrant)
        return super().__getitem__(entrant)


def chapter_of(number: str) -> str:
    """Nothing, if no claim has that number."""
    return next((chapter for chapter in CLAIMS if number in numbered(chapter)), "")


def _asked(test: Test | str) -> str:
    if isinstance(test, str):
        return ""
    margins = {"above": test.above, "below": test.below}
    sides = [f"{side} {margin:g}" for side, margin in margins.items() if math.isfinite(margin)]
    return f"{test.words}: {' and '.join(sides)}".replace(" -", " −")


def in_words(estimate: Estimate) -> str:
    if estimate.verdict == verdicts.NOT_TESTABLE:
        return "has too few values"
    if math.isclose(estimate.low, estimate.high, abs_tol=1e-9):
        return f"{_number(estimate.mean)} with every seed"
    return f"{_number(estimate.mean)} ({_number(estimate.low)} to {_number(estimate.high)})"


def _span(low: float, high: float) -> str:
    return " to ".join(dict.fromkeys([_number(low), _number(high)]))


def _number(value: float) -> str:
    digits = 0 if abs(value) >= 20 else 1 if abs(value) >= 1 else 2
    return f"{round(value, digits) + 0.0:,g}".replace("-", "−")
