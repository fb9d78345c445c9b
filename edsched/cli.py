"""The ``edsched`` command: arguments and printing. Heavy imports wait until a command runs."""

import inspect
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from edsched import problems
from edsched.core import interrupts
from edsched.core.console import say
from edsched.core.errors import InputError, SolverError
from edsched.core.solving.milp_solvers import SOLVERS
from edsched.problems import PROBLEMS

__all__ = ["main"]

BROKEN, BAD_INPUT, INTERRUPTED = 1, 2, 130
EXIT_CODES = {"optimal": 0, "feasible": 0, "partial": 3, "infeasible": 3, "unknown": 4}

_PATH = click.Path(path_type=Path)
_problem = click.argument("problem", type=click.Choice(PROBLEMS, False), metavar="PROBLEM")
_input = click.argument("source", type=_PATH, metavar="INPUT")
_rooms = click.option("--rooms", type=int, help="For a theatre's bare list: how many there are.")
_date = click.option("--date", help="For a theatre's log of many dates: which one.")
_calendar_name = click.option(
    "--calendar-name", metavar="NAME",
    help="Calendars update earlier ones of the same name. [default: made from INPUT's path]",
)  # fmt: skip
_LISTED = f"PROBLEM is one of: {', '.join(PROBLEMS)}."


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (InputError, SolverError) as error:
            say(error, err=True)
            ctx.exit(BAD_INPUT)
        except KeyboardInterrupt:
            say("Interrupted.", err=True)
            ctx.exit(INTERRUPTED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="edsched")
def main() -> None:
    """Hospital scheduling: solve your own tables, check a schedule, or redraw the papers.

    \b
    Exit codes:
      0  a schedule, or a clean check
      1  broken rules, or a notebook failed
      2  bad input
      3  proven infeasible, or a partial schedule
      4  nothing found in the time
    """


@main.command()
@click.argument("notebooks", nargs=-1, metavar="[NOTEBOOK]...")
@click.option(
    "--profile",
    type=click.Choice(["smoke", "quick", "full"]),
    default="quick",
    show_default=True,
    help="smoke is for tests; full has the papers' sizes and time limits, and takes hours.",
)
@click.option(
    "-p", "--parameter", "settings", nargs=2, multiple=True, metavar="NAME VALUE",
    help="Set a parameter in the notebooks that have it.",
)  # fmt: skip
@click.option("--jobs", type=click.IntRange(1), default=1, help="Notebooks to run at once.")
@click.option("--out", type=_PATH, default="figures", show_default=True, help="Folder to fill.")
def figures(
    notebooks: tuple[str, ...],
    profile: str,
    settings: tuple[tuple[str, str], ...],
    jobs: int,
    out: Path,
) -> None:
    """Run notebooks through papermill, to draw their figures and tables.

    A NOTEBOOK is a file, or a number or word from a bundled notebook's name. The default is all.
    """
    from edsched.batch.figures import draw, has_own_data
    from edsched.core.files import ignored_by_git

    if has_own_data(dict(settings)):
        out = ignored_by_git(out.expanduser())
    failed = False
    for outcome in draw(notebooks, profile, dict(settings), jobs, out):
        say(outcome, err=bool(outcome.cause))
        for note in outcome.notes:
            say(note, err=True)
        failed |= bool(outcome.cause)
    say(f"Figures are in {out}, and the executed notebooks in {out / 'executed'}.")
    raise SystemExit(BROKEN if failed else 0)


@main.command()
@click.argument("grid", type=_PATH, metavar="GRID.yaml")
@click.option("--out", type=_PATH, help="Folder to fill. [default: the grid's name, with -results]")
@click.option("--jobs", type=click.IntRange(1), help="Runs at once. [default: one for each core]")
@click.option("--threads", type=click.IntRange(1), help="For each run. [default: its share]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
def sweep(
    grid: Path, out: Path | None, jobs: int | None, threads: int | None, scheduler: str | None
) -> None:
    """Run a notebook for every combination of parameters and seeds, and gather results.csv.

    Run it again to go on after a kill, or to retry what failed. A grid looks like this:

    \b
      notebook: your-data
      parameters:
        problem: rostering
        example: [problem-2, problem-3]
        method: [auto, cp]
      seeds: [0, 1, 2]
    """
    from edsched.batch.sweeps.sweep import sweep

    folder = (out or Path(f"{grid.stem}-results")).expanduser()
    raise SystemExit(BROKEN if sweep(grid, folder, scheduler, jobs, threads) else 0)


@main.command()
@click.argument("folder", type=_PATH, metavar="[DIR]", default=".")
@click.option("--no-solutions", is_flag=True, help="Leave out the exercises' worked solutions.")
def init(folder: Path, no_solutions: bool) -> None:
    """Copy the notebooks, the data and the manual into DIR, or here. It never overwrites."""
    from edsched.core.bundled import copy_to

    copy_to(folder.expanduser(), solutions=not no_solutions)
    say(f"Wrote notebooks, data and docs in {folder}. Next: jupyter lab {folder / 'notebooks'}")


@main.command()
@click.option("--port", type=click.IntRange(1, 65535), help="[default: 8866, or the next free one]")
def app(port: int | None) -> None:
    """Serve a page on this machine: choose a workbook, solve it, and download the plan."""
    try:
        from edsched.app.server import serve
    except ModuleNotFoundError as error:
        raise InputError(
            f'The page needs {error.name}. In a clone of edsched, run: pip install ".[app]"'
        ) from None
    serve(port)


@main.command("compile", epilog=_LISTED)
@click.argument("names", nargs=-1, type=click.Choice(PROBLEMS, False), metavar="[PROBLEM]...")
def compile_ahead(names: tuple[str, ...]) -> None:
    """Compile the searches now, as for a server's image. All of them take about a minute, once."""
    from edsched.compile_ahead import compile_now

    compile_now(names or PROBLEMS)
    say("The searches are compiled.")


@main.command(epilog=_LISTED)
@_problem
@_input
@_rooms
@_date
@click.option("--out", type=_PATH, default="results", show_default=True, help="Folder to fill.")
@click.option("--time-limit", type=float, metavar="S", help="Seconds of wall time.")
@click.option("--method", default="auto", show_default=True, help="See the problem's page.")
@click.option(
    "--solver", type=click.Choice(SOLVERS, False), default="highs", show_default=True,
    help="For the methods that are MILPs.",
)  # fmt: skip
@click.option("--seed", type=int, default=0, show_default=True)
@click.option("--keep", type=_PATH, metavar="SCHEDULE", help="Reschedule: hold what has started.")
@click.option("--now", metavar="TIME", help="With --keep: plan the rest from this time on.")
@click.option("--partial", is_flag=True, help="If not all demand can be met, leave out the least.")
@click.option("--calendar", is_flag=True, help="Also write an .ics file for each person.")
@_calendar_name
def solve(
    problem: str, source: Path, out: Path, calendar: bool, calendar_name: str | None, **options: Any
) -> None:
    """Solve INPUT: a workbook, a folder of CSV files, or for rostering a benchmark's files.

    Writes schedule.csv, schedule.xlsx, schedule.png, report.html and summary.json. Ctrl-C keeps the
    best schedule so far.
    """
    from edsched.compile_ahead import solve_at_once
    from edsched.core.writing import calendars
    from edsched.core.writing.outputs import NAMES

    package = problems.problem(problem)
    about = _given(problem, package.read, rooms=options.pop("rooms"), date=options.pop("date"))
    options = _given(problem, package.solve, **options)
    instance = package.read(source, **about)
    kept, calendar = options.get("keep"), calendar or bool(calendar_name)
    if calendar and not calendar_name:
        calendar_name = calendars.name_of_input(source, kept)
    outputs = problems.outputs_for(problem, out, [source, kept or source], calendar, calendar_name)
    outputs.folder.prepare(NAMES)
    result = solve_at_once(instance, **options)
    with interrupts.caught():  # a closed terminal sends its signal twice
        say(result, err=result.schedule is None)
        written = outputs.write(problem, instance, result)
        say(f"Wrote {', '.join(written)} in {out}.")
    raise SystemExit(EXIT_CODES[result.status])


@main.command(epilog=_LISTED)
@_problem
@_input
@click.argument("schedule", type=_PATH)
@_rooms
@_date
@click.option("--partial", is_flag=True, help="List unmet demand, and do not count it as broken.")
@click.option("--out", type=_PATH, help="A folder for this plan's picture, report and other files.")
@click.option(
    "--calendar/--no-calendar", default=None,
    help="With --out: an .ics file for each person. [default: for a roster or a theatre's day]",
)  # fmt: skip
@_calendar_name
def check(
    problem: str,
    source: Path,
    schedule: Path,
    partial: bool,
    out: Path | None,
    calendar: bool | None,
    calendar_name: str | None,
    **about: Any,
) -> None:
    """List the rules that SCHEDULE, a CSV file or a workbook, breaks, and its objective."""
    if out is None and (calendar or calendar_name):
        raise InputError("Calendars need a folder. Give one with --out.")
    package = problems.problem(problem)
    instance = package.read(source, **_given(problem, package.read, **about))
    verdict = package.check(instance, schedule, partial=partial)
    say("\n".join([str(verdict), *instance.notes]))
    if out is not None:
        from edsched.core.writing import calendars

        calendar = problem in problems.WITH_CALENDARS if calendar is None else calendar
        name = calendar_name or calendars.name_of_input(source, schedule)
        outputs = problems.outputs_for(problem, out, [source, schedule], calendar, name)
        outputs.folder.prepare()
        written = outputs.write(
            problem, instance, problems.checked_plan(instance, schedule, verdict)
        )
        say(f"Wrote {', '.join(written)} in {out}.")
    raise SystemExit(0 if verdict.ok else BROKEN)


@main.command()
@_input
@click.argument("schedule", type=_PATH)
@_rooms
@_date
@click.option("--replications", type=int, help="[default: 100, or 10,000 for a theatre]")
@click.option("--days", type=int, help="Measured in each. [default: 10, or 14 for a week]")
@click.option("--warm-up", type=int, help="Days before those. [default: 2]")
@click.option("--demand", type=float, help="A factor on arrivals, such as 1.15.")
@click.option(
    "--weekend", type=_PATH, nargs=2, metavar="INPUT SCHEDULE",
    help="Saturday's and Sunday's demand and plan, to run whole weeks.",
)  # fmt: skip
@click.option("--against", type=_PATH, metavar="SCHEDULE", help="A plan to compare it with.")
@click.option("--against-input", type=_PATH, help="That plan's own department. [default: INPUT]")
@click.option("--seed", type=int, default=0, show_default=True)
@click.option("--out", type=_PATH, help="A folder for simulation.csv and the other tables.")
def simulate(
    source: Path,
    schedule: Path,
    out: Path | None,
    **options: Any,
) -> None:
    """Run a staffing plan in the simulated ED, or a theatre's day with uncertain lengths."""
    from edsched.core.writing import outputs, simulation_files
    from edsched.core.writing.folder import Folder

    options = {name: value for name, value in options.items() if value is not None}
    about = {name: options.pop(name) for name in ("rooms", "date") if name in options}
    is_theatre = bool(about) or _has_operations(source)
    package = problems.problem("theatre" if is_theatre else "staffing")
    instance = package.read(source, **about)
    if is_theatre and options.keys() - {"replications", "seed"}:
        raise InputError(
            "--days, --warm-up, --demand, --weekend and --against are for a staffing plan."
        )
    if "against" in options:
        options["against"] = options.pop("against_input", source), options["against"]
    elif "against_input" in options:
        raise InputError("--against-input goes with --against, which names its plan.")
    inputs = [source, schedule]
    for name in options.keys() & {"weekend", "against"}:
        inputs += options[name]
        options[name] = package.read(options[name][0]), options[name][1]
    folder = out and Folder(out, inputs=inputs)
    if folder:
        folder.prepare(simulation_files.NAMES)
    simulation = package.simulate(instance, schedule, **options)
    say("\n".join([str(simulation), *instance.notes]))
    if folder:
        earlier = outputs.results_in(folder.path)
        if any(folder.is_input(folder.path / name) for name in earlier):  # its own plan stays
            earlier = list(simulation_files.NAMES)
        simulation_files.write(folder, simulation, earlier)


def _given(problem: str, function: Any, **options: Any) -> dict[str, Any]:
    """The options that were typed, all of which ``function`` must take."""
    given = {name: value for name, value in options.items() if value is not None}
    for name in given.keys() - inspect.signature(function).parameters.keys():
        raise InputError(f"--{name} does not apply to {problem}.")
    return given


def _has_operations(source: Path) -> bool:
    """Whether an input is a theatre's: by its tables, or if it is one table, by trying it."""
    from edsched.core.reading import sources
    from edsched.theatre.tables.columns import TABLES

    sheets = sources.open_one("alone", source)
    if len(sheets) > 1 or source.is_dir():
        return bool(
            sources.sheets_by_table(sheets, {"operations": TABLES["operations"]})["operations"]
        )
    with suppress(InputError):
        return bool(problems.problem("theatre").read(source))
    return False


@main.command(epilog=_LISTED)
@_problem
@click.argument("destination", type=_PATH, metavar="DEST")
@click.option("--name", help="A bundled instance, or the path of any. An unknown name lists them.")
def example(problem: str, destination: Path, name: str | None) -> None:
    """Write an instance to edit: a workbook if DEST ends in .xlsx, else a folder."""
    problems.problem(problem).write(problems.example_to_edit(problem, name), destination)
    say(f"Wrote {destination}. Next: edsched solve {problem} {destination}")
