"""Why a ward has no roster: a few of its sums that cannot hold together, in their own words."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from itertools import chain
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from edsched.core.solving import conflicts, cpsat
from edsched.core.solving.run import Run
from edsched.core.wording import counted, listed
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.cells import Roster
from edsched.rostering.engine.forms import WHO, Sum
from edsched.rostering.engine.linear import CpSums

_SECONDS_A_STAGE = 3.0
_OPENING_DAYS = (1, 2, 3, 5, 7)
_QUICKLY: dict[str, Any] = {
    "num_workers": 1,
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "linearization_level": 2,
    "add_lp_constraints_lazily": False,
}


def model_of(data: Arrays, sums: Sequence[Sum], partial: bool = False) -> CpSums:
    """Only what must hold in these."""
    cp = CpSums(data)
    for one in sums:
        (cp.add_partially if partial else cp.add)(one.without_prices())
    return cp


def hard_sums(data: Arrays) -> list[Sum]:
    return [one for one in data.sums if one.is_hard]


def find_legal_schedule(
    data: Arrays, run: Run, nurse: int, seconds: float | None = None
) -> Roster | None:
    """Find any legal schedule for one nurse. A proof that there is none refutes the run."""
    own = [
        s._replace(nurses=(nurse,)) for s in hard_sums(data) if not s.signs and nurse in s.nurses
    ]
    cp, found = model_of(data, own), []
    schedule = [cp.literals(nurse, day) for day in range(data.days)]
    status = cpsat.search(
        cp.model,
        run,
        seconds=seconds,
        on_solution=lambda values: found.append([[*map(values.value, cell)] for cell in schedule]),
        **(_QUICKLY if data.days <= _OPENING_DAYS[-1] else {}),
    )
    if status == cp_model.INFEASIBLE:
        run.refute()
        among(data, run, own)
    return np.array(found[0]).argmax(axis=1) if found else None


def narrow_down(data: Arrays, run: Run, partial: bool = False) -> None:
    """Give a run that has proven infeasibility a few rules that cannot hold together."""
    if run.wishes.explains and not run.conflicts:
        in_a_part(data, run, partial)
    if not run.conflicts:
        among(data, run, hard_sums(data), partial)


def in_a_part(data: Arrays, run: Run, partial: bool = False, seconds: float = 2.0) -> None:
    """Look for a conflict in one nurse's schedule, and then in the first days, with so many
    seconds for each. A question costs far less there."""
    deadline, sums = run.elapsed + seconds, hard_sums(data)
    beyond_paper = (one for one in sums if not one.is_papers and not one.signs)
    for nurse in sorted({nurse for one in beyond_paper for nurse in one.nurses}):
        if not run.conflicts and run.elapsed < deadline:
            find_legal_schedule(data, run, nurse, deadline - run.elapsed)
    for days in (days for days in _OPENING_DAYS if not (run.conflicts or run.cut_off)):
        opening = [one for one in sums if one.terms[0].day < days]
        if is_plainly_impossible(data, run, opening, seconds / 4, partial):
            run.refute()
            among(data, run, opening, partial)


def is_plainly_impossible(
    data: Arrays, run: Run, sums: Sequence[Sum], seconds: float, partial: bool = False
) -> bool:
    model = model_of(data, sums, partial).model
    return cpsat.search(model, run, seconds=seconds, **_QUICKLY) == cp_model.INFEASIBLE


def among(data: Arrays, run: Run, sums: list[Sum], partial: bool = False) -> None:
    """Drop whole rules, then single sums with the later ones first, and then nurses."""

    def shrunk(some: list[Sum], key: Callable[[Sum], Hashable]) -> list[Sum]:
        groups = defaultdict(list)
        for one in some:
            groups[key(one)].append(one)
        kept = conflicts.find_conflict(
            run,
            list(groups.values()),
            model_of=lambda kept: model_of(data, list(chain(*kept)), partial).model,
            in_words=lambda kept: in_words(data, list(chain(*kept))),
            seconds=_SECONDS_A_STAGE,
            **_QUICKLY,
        )
        return list(chain(*kept))

    sums = shrunk(sums, lambda one: one.name)
    sums = shrunk(
        sorted(sums, key=lambda one: (one.terms[0].day, one.outside)),
        lambda s: (s.words, s.outside),
    )
    each = [[s] if s.signs else [s._replace(nurses=(n,)) for n in s.nurses] for s in sums]
    shrunk(
        [*chain(*each)],
        lambda one: (one.words, one.nurses if WHO in one.words or one.outside else ()),
    )


def in_words(data: Arrays, sums: Sequence[Sum]) -> list[str]:
    """A sentence for each rule, with days and nurses that are alike in one."""
    cover, alike = defaultdict[int, list[Sum]](list), defaultdict[str, dict[str, None]](dict)
    edges = defaultdict[int, set[int]](set)
    for one in sums:
        if one.kind == "demand":
            cover[one.terms[0].day].append(one)
        elif len(one.terms) == 1 and WHO not in one.words:
            day = data.day_name(one.terms[0].day)
            alike[one.words.replace(day, WHO)][day] = None
        else:
            alike[one.words] |= dict.fromkeys(data.ward.nurses[n].name for n in one.nurses)
        for nurse in one.nurses if one.outside else ():
            edges[nurse].update(one.outside)
    needs = defaultdict(list)
    for number, own in sorted(cover.items()):
        total = counted(sum(one.most if one.least < 0 else one.least for one in own), "nurse")
        needs[f"{total} ({', '.join(one.words for one in own)})"].append(data.day_name(number))
    sentences = [
        f"Cover: {listed(days, 20)} {'each need' if days[1:] else 'needs'} {what}."
        for what, days in needs.items()
    ]
    sentences += (words.replace(WHO, listed(names)) for words, names in alike.items())
    sentences += (words for nurse in sorted(edges) for words in _edge(data, nurse, edges[nurse]))
    if any(one.stop > data.ward.days for one in sums):
        sentences.append("Days after the last count because of look_ahead_days in settings.")
    return [_opening(data, sums), *sentences, *data.ward.defaults(one.name for one in sums)]


def _opening(data: Arrays, sums: Sequence[Sum]) -> str:
    nurses = {nurse for one in sums for nurse in one.nurses}
    has_on_call = data.values > data.shifts.stop
    shifts = "one shift a day (on-call apart)" if has_on_call else "one shift a day"
    if len(nurses) == 1 < data.nurses:
        name, days = data.ward.nurses[min(nurses)].name, counted(data.days, "day")
        return f"No schedule of {days}, with {shifts} at most, keeps to {name}'s rules."
    return f"The ward has {counted(data.nurses, 'nurse')}, for {shifts} each."


def _edge(data: Arrays, nurse: int, days: set[int]) -> list[str]:
    """What the history, and requests past the last day, bring into a conflict."""
    name, known = data.ward.nurses[nurse].name, data.known[nurse]
    last = ", ".join(data.names[known[day]] for day in range(max(-7, min(days)), 0))
    sentences = [f"History: {name}'s last days were {last}."] if last else []
    for day in sorted(days):
        if day > 0:
            asked = data.names[known[day]]
            sentences.append(f"Request: {name} asked for {asked} on {data.day_name(day)}.")
    return sentences
