"""Making the cases, and running every entrant on each."""

import hashlib
import inspect
import json
import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from edsched import problems
from edsched.bench import entrants as entering
from edsched.bench.comparison import Comparison
from edsched.bench.entrants import Entrant
from edsched.bench.trial import Trial, from_dict, still_passes, to_dict
from edsched.core import console, files, provenance
from edsched.core.errors import InputError, one_of
from edsched.core.reading.sources import FilePath
from edsched.core.solving.budget import cores
from edsched.core.solving.milp_solvers import SOLVERS

_OPTIONS = (
    "method",
    "solver",
    "options",
    "iterations",
    "alpha",
    "order",
    "heuristic_start",
)  # that an entrant may set


@dataclass(frozen=True)
class Case:
    """An instance to compare methods on.

    Attributes
    ----------
    name
        For the tables. Cases that share a name must differ in their seeds.
    instance
        From a problem's ``read``, ``example`` or ``generate``.
    size
        Cases of one size are summed up together.
    seed
        For the entrants' random choices.
    """

    name: str
    instance: Any
    size: float | None = None
    seed: int = 0


def cases(
    problem: str, sizes: Iterable[float], seeds: int | Iterable[int] = 5, **options: Any
) -> list[Case]:
    """Invent an instance for each size and seed.

    Parameters
    ----------
    problem : str
        Its name on the command line.
    sizes : iterable of int
        Values for the first argument of its ``generate``: patients, nurses or operations.
    seeds : int or iterable of int
        Each draws its own instance, and seeds the entrants on it. A count such as 3 means 0, 1, 2.
    **options
        For ``generate``.

    Returns
    -------
    list of Case
        Size by size.

    Raises
    ------
    InputError
        If ``generate`` refuses a value.

    Examples
    --------
    >>> from edsched import bench
    >>> [case.name for case in bench.cases("dual-resource", sizes=[4], seeds=2, nurses=2)]
    ['size 4, seed 0', 'size 4, seed 1']
    """
    generate = problems.problem(problem).generate
    chosen = list(range(seeds) if isinstance(seeds, int) else seeds)
    made = []
    for size in sizes:
        for seed in chosen:
            instance = generate(size, seed=seed, **options)
            made.append(Case(f"size {size:g}, seed {seed}", instance, size, seed))
    return made


def compare(
    cases: Iterable[Case],
    entrants: Mapping[str, Entrant],
    *,
    time_limit: float = 10,
    start: Entrant | None = None,
    keep: FilePath | None = None,
) -> Comparison:
    """Run every entrant on every case, one at a time, and check each schedule.

    Parameters
    ----------
    cases : iterable of Case
        From `cases`, or made of your own instances.
    entrants : mapping
        By name. Each is one of:

        - the name of one of our methods, such as ``"auto"``;
        - a dict for ``solve``, such as ``{"method": "published", "solver": "scip"}``;
        - a function of an instance that returns a schedule, or yields ever better ones. It is also
          given ``time_limit``, ``seed`` and ``start``, if it has parameters of those names.
    time_limit : float
        Seconds for each run. A function is not stopped, but what it gives more than 10% and a
        second later does not count.
    start : str, dict or callable, optional
        An entrant whose schedule all the others are handed, outside their time. Without it, no
        model has a start: not even ``milp``, unless its dict sets ``heuristic_start``.
    keep : str or path, optional
        A folder for the finished trials of our methods, so that a run that is cut off can go on.
        One is used again only on the same processor, threads, code and packages. Functions are
        always run, since they may have changed.

    Returns
    -------
    Comparison
        The trials, with their tables and figures.

    Raises
    ------
    InputError
        If a case or an entrant is wrong. That is found before anything runs.

    Examples
    --------
    >>> from edsched import bench
    >>> days = bench.cases("dual-resource", sizes=[3], seeds=1)
    >>> comparison = bench.compare(days, {"rule": "priority", "idle": lambda day: None})
    >>> list(comparison.table["status"])
    ['optimal', 'unknown']
    """
    cases = list(cases)
    _require_sound(cases, entrants if start is None else {**entrants, "start": start}, time_limit)
    folder = None if keep is None else Path(keep).expanduser()
    if folder:
        files.require_writable(folder)
    trials = []
    told = set()  # the entrants whose first fault has been shown
    with console.progress_bar("bench", len(cases) * len(entrants), "runs") as bar:
        for case in cases:
            given: dict[str, Any] = {"time_limit": time_limit, "seed": case.seed, "start": None}
            if start is not None:
                given["start"] = entering.run(start, case.instance, **given).get("schedule")
            for name, entrant in entrants.items():
                blank = Trial(
                    case=case.name,
                    size=case.size,
                    seed=case.seed,
                    entrant=name,
                    start=_start_in_words(entrant, start if given["start"] is not None else None),
                    limit=time_limit,
                    status="unknown",
                )
                trial = _kept_or_run(blank, entrant, case, given, folder)
                if trial.status in ("broken", "error") and name not in told:
                    told.add(name)
                    console.note(f"{name} on {case.name}: {trial.status}. {trial.note}")
                trials.append(trial)
                bar.update()
    return Comparison(tuple(trials))


def _require_sound(cases: list[Case], entrants: Mapping[str, Entrant], time_limit: float) -> None:
    if not cases or not entrants:
        raise InputError("A comparison needs at least one case and one entrant.")
    if not all(isinstance(case, Case) for case in cases):
        raise InputError('cases: expected a list from bench.cases, or of Case("name", instance).')
    if len({(case.name, case.seed) for case in cases}) < len(cases):
        raise InputError("cases: two have the same name and seed.")
    if not 0 < time_limit < math.inf:
        raise InputError(f"time_limit: {time_limit!r} is not a number of seconds above 0.")
    for problem in {problems.name_of(case.instance) for case in cases}:
        package = problems.problem(problem)
        methods = import_module(f"{package.__name__}.methods").METHODS
        settable = [
            name for name in _OPTIONS if name in inspect.signature(package.solve).parameters
        ]
        for name, entrant in entrants.items():
            if not isinstance(entrant, str | Mapping) and not callable(entrant):
                raise InputError(f"{name}: expected a method's name, a dict or a function.")
            if not callable(entrant):
                options = entering.options_of(entrant)
                one_of(f"{name}, method", options["method"], methods)
                one_of(f"{name}, solver", options.get("solver", "highs"), SOLVERS)
                for option in options:
                    one_of(name, option, settable)


def _start_in_words(entrant: Entrant, start: Entrant | None) -> str:
    if start is None or (callable(entrant) and not entering.takes(entrant, "start")):
        return "own" if entering.makes_its_start(entrant) else "none"
    if callable(start):
        return getattr(start, "__name__", "given")
    return entering.options_of(start)["method"]


def _kept_or_run(
    blank: Trial, entrant: Entrant, case: Case, given: Mapping[str, Any], folder: Path | None
) -> Trial:
    start = given["start"]
    own = {**given, "start": None if start is None else start.copy()}
    run = partial(entering.run, entrant, case.instance, **own)
    if folder is None or callable(entrant):
        return replace(blank, **run())

    asked = [entering.options_of(entrant), given["time_limit"], case.seed, files.lines_of(start)]
    machine = [blank.cpu, cores(), blank.versions, provenance.code_hash()]
    key = str([provenance.hash_of_tables(case.instance.tables()), asked, machine])
    path = folder / f"{hashlib.sha256(key.encode()).hexdigest()[:20]}.json"
    with suppress(OSError, ValueError, KeyError, TypeError):  # it is missing or damaged
        kept = from_dict(json.loads(path.read_text("utf-8")))
        if still_passes(kept, case.instance):
            return replace(kept, case=case.name, size=case.size, entrant=blank.entrant)
    trial = replace(blank, **run())
    if trial.status != "refused":  # a licence may come
        files.write_whole(path, json.dumps(to_dict(trial), indent=1, default=int))
    return trial
