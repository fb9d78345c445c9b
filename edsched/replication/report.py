"""The verdicts, for each paper whose runs are all on record."""

import math
from collections.abc import Iterator
from pathlib import Path

from edsched.replication import experiments, records, verdicts
from edsched.replication.design import CLAIMS
from edsched.replication.verdicts import Judgement, Runs, Test


def runs_of(paper: str, folder: Path) -> dict[str, Runs]:
    """By solver. Gurobi is among them if its licence has taken every model."""
    own = [one for one in experiments.every() if one.paper == paper]
    recorded = [(one, run) for one in own for run in records.read(records.path_of(one, folder))]
    paths = [(one, records.path_of(one, folder / "gurobi")) for one in own]
    paths = [(one, path) for one, path in paths if any(records.runs_of(one, ["gurobi"]))]
    if all(path.exists() for _, path in paths):
        added = [(one, run) for one, path in paths for run in records.read(path)]
        if all(run.trial.status != "refused" for _, run in added):
            recorded += added
    return verdicts.runs_by_solver(recorded)


def in_markdown(folder: Path) -> str:
    lines = []
    for paper in CLAIMS:
        own = [one for one in experiments.every() if one.paper == paper]
        done = sum(records.path_of(one, folder).exists() for one in own)
        lines += [f"## {paper}", ""]
        if done < len(own):
            lines += [f"{done} of its {len(own)} experiments are on record.", ""]
        else:
            lines += [*_table(paper, runs_of(paper, folder)), ""]
    return "\n".join(lines)


def _table(paper: str, by_solver: dict[str, Runs]) -> Iterator[str]:
    yield "| Claim | The paper | Our test | Ours, with its 95% interval | Verdict |"
    yield "|---|---|---|---|---|"
    for claim in CLAIMS[paper]:
        for test in (claim.test, *claim.earlier):
            found = verdicts.judge(test, claim.excuse, by_solver)
            about = [claim.words, claim.paper] if test is claim.test else ["An earlier test", ""]
            verdict = f"**{found.verdict}** {found.reason}".strip()
            yield f"| {' | '.join([*about, _asked(test), _ours(found), verdict])} |"


def _asked(test: Test | str) -> str:
    if isinstance(test, str):
        return ""
    margins = {"above": test.above, "below": test.below}
    sides = [f"{side} {margin:g}" for side, margin in margins.items() if math.isfinite(margin)]
    return f"{test.words}: {' and '.join(sides)}"


def _ours(found: Judgement) -> str:
    return "; ".join(
        f"{solver} {one.mean:.3g} ({one.low:.3g} to {one.high:.3g})".strip()
        for solver, one in found.by_solver.items()
        if one.verdict != verdicts.NOT_TESTABLE
    )
