"""``replication.md``: the five papers at a glance, the method, and then every claim."""

from pathlib import Path

import pandas as pd

from edsched.core import bundled
from edsched.core.writing.folder import Folder
from edsched.replication.experiments import LIMIT, SAA_LIMIT, SEARCH_LIMIT
from edsched.replication.report import HEADERS, Report

_TITLES = {
    "rostering": "Rostering: Trilling, Guinet and Le Magny (2006)",
    "dual-resource": "Dual-resource: Florencia and others",
    "pathways": "Pathways: Mezouari, Wicher, Boufflet and Moukrim (2023)",
    "theatre": "Theatre: Wang, Meskens and Duvivier (2015)",
    "staffing": "Staffing: EL-Rifai, Garaix, Augusto and Xie",
    "simulation": "Staffing, in the simulation",
}
_METHOD = f"""## How we tested

- **The design came first.** Each claim's test and margin are in
  [design.py](../edsched/replication/design.py), which was committed before these runs. It was
  written with earlier runs in view: of one seed, and in pathways of ten other seeds. Where a test
  has changed, the earlier one stands under it. A claim that was added afterwards says so.
- **The instances are invented**, except in rostering, since no other paper prints its own. They
  have the papers' numbers of patients, and each of five seeds draws its own. In staffing a seed
  draws the scenarios and the simulated patients. So a claim that fails here does not carry over to
  our days. That does not show the paper wrong about its own.
- **A MILP runs on three free solvers**: HiGHS, SCIP and CP-SAT. A CP model runs on CP-SAT. No model
  of a paper is given a start, and the checker passes every schedule. The pathways ILP meets 9 of
  the 13 sizes.
- **The papers' models are mended**, and their files in `edsched/papers` mark each place. These
  changes could sway a verdict:
  - In rostering, (11) is an inequality, as in the paper's CP model, and (6) holds for each week.
  - In dual-resource, M is the day's horizon, and not 1,000. Starts are continuous as in the paper,
    except on CP-SAT, where they are whole minutes.
  - The pathways paper does not give its time windows. We narrow them by the value of the
    practitioners' rules.
  - In the theatre, MP-MOD has a rule of ours that keeps a team together.
    [Without it](../docs/benchmarks.md#the-rule-on-teams), T2 is inconclusive.
  - In staffing, we halve the budgets of Table 4, and mend the sums of (15), (16) and (20). We
    assume that a quarter of patients have an exam of 60 minutes, and
    [some of the simulation's figures](../docs/staffing.md#simulation). Our scenarios are
    stratified, so a sample has less of the noise that S6 to S8 measure.
- **Every model has the same short limit**: one core and {LIMIT} s, where the papers had from 600 s
  to four hours, or no limit. In staffing our search has {SEARCH_LIMIT} s, and our own MILP
  {SAA_LIMIT} s. A run with no schedule or no proof counts at its limit, so a ratio of times can be
  too near 1. The machine's other core was busy with another run, or with other work.
- **An interval** is Student's, over the five seeds' means, so that of a share can pass 0 or 100. A
  claim has *held* if it lies wholly beyond the margin on every solver, and *failed* if it lies
  wholly short of it on every one. Otherwise it is *inconclusive*. No allowance is made for the
  number of claims.
- **A miss is not always a failure.** It is inconclusive if the paper had a commercial solver for
  that claim, or only tells of its own runs. CP's win over a MILP on free solvers does count, and
  says less than the paper's did. With a Gurobi licence, `make study RUNS=--gurobi` adds its rows
  on your machine, and the first excuse lapses.

[Recorded runs](../docs/records.md#the-study) says how to make them again."""


def write(out: Path) -> None:
    """For the chapters that have left their table of claims in the folder, if any have."""
    reports = [Report(name) for name in _TITLES if (out / f"{name}-claims.csv").is_file()]
    if not reports:
        return
    tables = pd.concat(report.table() for report in reports)
    claims = tables[tables["number"] != ""]
    is_ours = claims["claim"].str.startswith("Ours:")
    opening = f"Of the papers' {_tally(claims[~is_ours])} Of our own {_tally(claims[is_ours])}"
    changed = tables["number"][tables["number"].shift(-1) == ""]
    opening += (
        f" The tests of {', '.join(filter(None, changed)) or 'no claims'} have changed, and earlier"
        " ones that failed are not counted here. `auto` is our best method for each problem."
    )
    parts = ["# Do the papers' claims hold?", opening]
    parts += [_at_a_glance(report, out) for report in reports if report.chapter == report.paper]
    parts += [_METHOD, "## Every claim", *map(claims_of, reports)]
    Folder(out).save("replication.md", "\n\n".join(parts) + "\n")


def _tally(claims: pd.DataFrame) -> str:
    counts = claims["verdict"].value_counts()
    return (
        f"{len(claims)} claims: {', '.join(f'{n} {word}' for word, n in counts.items()) or 'none'}."
    )


def _at_a_glance(report: Report, out: Path) -> str:
    parts = [f"## {_TITLES[report.chapter]}"]
    if (out / (picture := f"{report.chapter}-claims.png")).is_file():
        parts.append(f"![The runs of {report.chapter}]({picture})")
    return "\n\n".join([*parts, report.paragraph() or report.where_from()])


def claims_of(report: Report) -> str:
    """Its table, under a heading."""
    notebook = max(bundled.folder_of("notebooks").glob(f"*-{report.chapter}*.ipynb")).name
    lines = [f"### The claims of {_TITLES[report.chapter].partition(':')[0].lower()}", ""]
    lines += [f"{report.where_from()} See [{notebook}](../notebooks/{notebook}).", ""]
    headers = [HEADERS[name] for name in ("claim", "paper", "test", "ours", "verdict")]
    lines += [f"| {' | '.join(headers)} |", "|---" * len(headers) + "|"]
    for row in report.table().to_dict("records"):
        claim = f"**{row['number']}** {row['claim']}" if row["number"] else row["claim"]
        test = f"{row['test']}. `{row['command']}`" if row["command"] else row["test"]
        ours = row["ours"].replace("; ", "<br>")
        verdict = f"**{row['verdict']}** {row['reason']}".strip()
        lines.append(f"| {claim} | {row['paper']} | {test} | {ours} | {verdict} |")
    return "\n".join(lines)
