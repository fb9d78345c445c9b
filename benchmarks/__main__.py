"""``python -m benchmarks [SUITE...]``: print each suite's table, and fail if a target is missed."""

import platform
from importlib import import_module
from pathlib import Path

import click

from benchmarks import harness, page
from benchmarks.harness import COLUMNS, Options, verdict
from edsched.core.provenance import versions
from edsched.core.solving.budget import cores

SUITES = (
    "startup",
    "first-run",
    "rostering",
    "ward-rules",
    "shift-benchmark",
    "inrc2",
    "dual-resource",
    "pathways",
    "own-rules",
    "job-shops",
    "staffing",
    "staffing-gap",
    "staffing-targets",
    "staffing-large",
    "theatre",
    "theatre-teams",
    "theatre-generated",
    "theatre-risk",
    "auto",
    "peers",
    "sweep",
)


@click.command()
@click.argument("suites", nargs=-1, type=click.Choice(SUITES))
@click.option("--seeds", type=click.IntRange(1), default=5, help="For each case with a target.")
@click.option(
    "--data",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="The folder of outside data. Cases that need it are left out without it.",
)
@click.option(
    "--release",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="A checkout of the last release, as the baseline of the suite startup.",
)
@click.option(
    "--keep",
    type=click.Path(file_okay=False, path_type=Path),
    help="A folder to keep each finished case in, so that a run that is cut off can go on.",
)
@click.option("--save", is_flag=True, help="Put the rows in results.csv, and redraw the page.")
def main(
    suites: tuple[str, ...],
    seeds: int,
    data: Path | None,
    release: Path | None,
    keep: Path | None,
    save: bool,
) -> None:
    """Measure edsched against its targets. Run nothing else meanwhile."""
    packages = ", ".join(f"{name} {version}" for name, version in versions().items())
    print(f"{platform.machine()}, {cores()} cores, {packages}")
    missed, harness.kept_in = False, keep
    for suite in suites or SUITES:
        print(f"\n## {suite}\n\n| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|")
        module = import_module(f"benchmarks.{suite.replace('-', '_')}")
        rows = []
        for row in module.rows(Options(seeds, data, release)):
            print(f"| {' | '.join(row)} |", flush=True)
            missed |= row[-1] == verdict(False)
            rows.append(row)
        if save and rows:
            page.save(suite, rows)
    raise SystemExit(missed)


if __name__ == "__main__":
    main()
