"""The five problems by name, changing an instance of any of them, and saving a result."""

from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from edsched.core.errors import InputError, one_of

if TYPE_CHECKING:
    from edsched.core.reading.sources import FilePath
    from edsched.core.result import Result, Verdict
    from edsched.core.writing.outputs import Outputs

PROBLEMS = ("dual-resource", "pathways", "rostering", "staffing", "theatre")
WITH_CALENDARS = ("rostering", "theatre")


def problem(name: str) -> Any:
    """Find a problem's package by its name on the command line.

    Parameters
    ----------
    name : str
        ``dual-resource``, ``pathways``, ``rostering``, ``staffing`` or ``theatre``.

    Returns
    -------
    module
        The package, with ``read``, ``solve``, ``check`` and the rest.

    Raises
    ------
    InputError
        If there is no such problem.

    Examples
    --------
    >>> import edsched
    >>> edsched.problem("dual-resource").__name__
    'edsched.dual_resource'
    """
    return import_module(f"edsched.{spelled(name).replace('-', '_')}")


def spelled(name: str) -> str:
    """A problem's name as it stands in ``PROBLEMS``."""
    return one_of("problem", str(name).strip().casefold().replace("_", "-"), PROBLEMS)


def name_of(instance: Any) -> str:
    names = {f"edsched.{name.replace('-', '_')}": name for name in PROBLEMS}
    if (name := names.get(type(instance).__module__.partition(".tables")[0])) is None:
        raise InputError(f"Expected an instance from read(), not {type(instance).__name__}.")
    return name


def example_to_edit(problem_name: str, name: str | None = None) -> Any:
    """A bundled instance, or the one at a path. The default is the best to begin one's own from."""
    from edsched.core.bundled import examples_of

    package = problem(problem_name)
    name = name or {"rostering": "surgical-ward"}.get(problem_name)
    if name and name not in examples_of(problem_name) and Path(name).exists():
        return package.read(name)
    return package.example(name) if name else package.example()


def changed(instance: Any, **changes: Any) -> Any:
    """Copy an instance, with other tables or settings.

    Parameters
    ----------
    instance : object
        From any problem's ``read``, ``example`` or ``generate``.
    **changes
        A DataFrame replaces the table of that name. Any other value is a setting.

    Returns
    -------
    object
        The new instance.

    Raises
    ------
    InputError
        If the changed tables are not a valid instance.

    Examples
    --------
    >>> from edsched import rostering
    >>> from edsched.notebook import changed
    >>> changed(rostering.generate(8, 7), days=14).days
    14
    """
    import pandas as pd

    new_tables = {name: new for name, new in changes.items() if isinstance(new, pd.DataFrame)}
    tables = instance.tables() | new_tables
    settings = dict(tables["settings"].to_numpy())
    settings.update((name, new) for name, new in changes.items() if name not in new_tables)
    tables["settings"] = pd.DataFrame(settings.items(), columns=["setting", "value"], dtype=object)
    return problem(name_of(instance)).read(tables)


def save(
    instance: Any,
    result: "Result",
    folder: "FilePath",
    *,
    calendar: bool = False,
    calendar_name: str | None = None,
) -> list[str]:
    """Write the files of ``edsched solve``.

    Earlier results that were edited, or came from another input, move to a dated folder inside
    ``folder``. A file that is locked is written under another name, with a note.

    Parameters
    ----------
    instance : object
        The instance that was solved.
    result : Result
        What ``solve`` gave for it.
    folder : str or path
        Where the files go. It is made if need be.
    calendar : bool
        Whether to write an .ics file for each person in a roster or a theatre's day.
    calendar_name : str, optional
        The ward's or the theatre's name. Calendars update earlier ones of the same name. The
        default is made from the names of the staff.

    Returns
    -------
    list of str
        The names of the files.

    Raises
    ------
    InputError
        If the folder cannot be written to, or the problem has no calendars.

    Examples
    --------
    >>> import edsched
    >>> day = edsched.dual_resource.generate(3)
    >>> result = edsched.dual_resource.solve(day, method="priority")
    >>> "schedule.csv" in edsched.save(day, result, "results")
    True
    """
    from edsched.core.writing import outputs

    name = name_of(instance)
    wanted = outputs_for(name, Path(folder), [], calendar or bool(calendar_name), calendar_name)
    wanted.folder.prepare(outputs.NAMES)
    return wanted.write(name, instance, result)


def outputs_for(
    name: str, folder: Path, inputs: list[Path], calendar: bool, calendar_name: str | None
) -> "Outputs":
    from edsched.core.writing.folder import Folder
    from edsched.core.writing.outputs import Outputs

    if calendar and name not in WITH_CALENDARS:
        raise InputError(f"Calendars are for {' and '.join(WITH_CALENDARS)}, and not for {name}.")
    return Outputs(Folder(folder, inputs), _presenter(name), calendar, calendar_name)


def _presenter(name: str) -> Any:
    return import_module(f"{problem(name).__name__}.report")


def checked_plan(instance: Any, schedule: Path, verdict: "Verdict") -> "Result":
    """A plan from a file, with the checker's verdict on it, as a result to save."""
    import pandas as pd

    from edsched.core import record
    from edsched.core.result import Result
    from edsched.core.writing.outputs import CHECKED

    as_table = partial(_presenter(name_of(instance)).as_table, instance)
    record.require_no_edits_beside(
        schedule, lambda path: as_table(path).to_csv(index=False).split("\n")
    )
    return Result(
        status="broken" if verdict.violations else "partial" if verdict.unmet else "feasible",
        method=CHECKED,
        seed=0,
        solver="none",
        seconds=0.0,
        history=pd.DataFrame(columns=["time", "objective", "bound"]),
        schedule=as_table(schedule),
        objective=verdict.objective,
        measures=verdict.measures,
        unmet=verdict.unmet,
        breakdown=verdict.breakdown,
        violations=verdict.violations,
        replaces=schedule,
        notes=(*instance.notes, *verdict.notes),
    )
