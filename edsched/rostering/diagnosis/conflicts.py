"""When a ward has no roster, this finds a few rules that cannot hold together, and words them.

1. `in_a_part` tries small parts first: one nurse's schedule, and the roster's first days.
2. `among` shrinks an infeasible set of sums by a deletion filter: it drops some, and keeps them
   out if CP-SAT still proves the rest infeasible.
3. `in_words` turns the sums that are left into sentences.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from itertools import chain
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from edsched.core.solving import cpsat
from edsched.core.solving.diagnosis import conflicts
from edsched.core.solving.run import Run
from edsched.core.wording import counted, listed
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.cells import Roster
from edsched.rostering.engine.forms import WHO, Sum, grouped
from edsched.rostering.engine.linear import CpSums

_SECONDS_A_STAGE = 3.0
_OPENING_DAYS = (1, 2, 3, 5, 7)
_QUICKLY: dict[str, Any] = {  # settings for CP-SAT that suit many small proofs
    "num_workers": 1,
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "linearization_level": 2,
    "add_lp_constraints_lazily": False,
}


def model_of(data: Arrays, sums: Sequence[Sum], partial: bool = False) -> CpSums:
    """Build a model of what must hold in these sums."""
    cp = CpSums(data)
    add = cp.add_partially if partial else cp.add
    for one in sums:
        add(one.without_prices())
    return cp


def hard_sums(data: Arrays) -> list[Sum]:
    return [one for one in data.sums if one.is_hard]


def find_legal_schedule(
    data: Arrays, run: Run, nurse: int, seconds: float | None = None
) -> Roster | None:
    """Find any legal schedule for one nurse. A proof that there is none refutes the run."""
    theirs = (one for one in hard_sums(data) if not one.signs and nurse in one.nurses)
    own = [one._replace(nurses=(nurse,)) for one in theirs]
    cp = model_of(data, own)
    found = []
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
    for days in _OPENING_DAYS:
        if run.conflicts or run.cut_off:
            return
        opening = [one for one in sums if one.terms[0].day < days]
        model = model_of(data, opening, partial).model
        if cpsat.search(model, run, seconds=seconds / 4, **_QUICKLY) == cp_model.INFEASIBLE:
            run.refute()
            among(data, run, opening, partial)


def among(data: Arrays, run: Run, sums: list[Sum], partial: bool = False) -> None:
    """Drop whole rules, then single sums with the later ones first, and then nurses."""

    def shrunk(some: list[Sum], key: Callable[[Sum], Hashable]) -> list[Sum]:
        kept = conflicts.find_conflict(
            run,
            list(grouped(some, key).values()),
            model_of=lambda kept: model_of(data, list(chain(*kept)), partial).model,
            in_words=lambda kept: in_words(data, list(chain(*kept))),
            seconds=_SECONDS_A_STAGE,
            **_QUICKLY,
        )
        return list(chain(*kept))

    sums = shrunk(sums, lambda one: one.name)
    sums.sort(key=lambda one: (one.terms[0].day, one.outside))
    sums = shrunk(sums, lambda one: (one.words, one.outside))
    each = []
    for one in sums:
        each += [one] if one.signs else [one._replace(nurses=(nurse,)) for nurse in one.nurses]
    shrunk(each, lambda one: (one.words, one.nurses if WHO in one.words or one.outside else ()))


def in_words(data: Arrays, sums: Sequence[Sum]) -> list[str]:
    """Write a sentence for each rule. Those that differ only in a nurse or a day are joined."""
    blanks: dict[str, list[str]] = defaultdict(
        list
    )  # by sentence, the nurses or days that go in it
    outside: dict[int, set[int]] = defaultdict(set)  # by nurse
    cover = [one for one in sums if one.kind == "demand"]
    for one in (one for one in sums if one.kind != "demand"):
        if len(one.terms) == 1 and WHO not in one.words:
            day = data.day_name(one.terms[0].day)
            blanks[one.words.replace(day, WHO)].append(day)
        else:
            blanks[one.words] += [data.ward.nurses[nurse].name for nurse in one.nurses]
        if one.outside:
            for nurse in one.nurses:
                outside[nurse].update(one.outside)
    needs = defaultdict(list)
    for number, own in sorted(grouped(cover, lambda one: one.terms[0].day).items()):
        total = counted(sum(one.most if one.least < 0 else one.least for one in own), "nurse")
        needs[f"{total} ({', '.join(one.words for one in own)})"].append(data.day_name(number))
    sentences = [
        f"Cover: {listed(days, 20)} {'each need' if days[1:] else 'needs'} {what}."
        for what, days in needs.items()
    ]
    for words, names in blanks.items():
        sentences.append(words.replace(WHO, listed(dict.fromkeys(names))))
    for nurse in sorted(outside):
        sentences += _outside_in_words(data, nurse, outside[nurse])
    if any(one.stop > data.ward.days for one in sums):
        sentences.append("Days after the last count because of look_ahead_days in settings.")
    return [_opening(data, sums), *sentences, *data.ward.defaults(one.name for one in sums)]


def _opening(data: Arrays, sums: Sequence[Sum]) -> str:
    nurses = {nurse for one in sums for nurse in one.nurses}
    shifts = (
        "one shift a day (on-call apart)" if max(map(len, data.duties)) > 1 else "one shift a day"
    )
    if len(nurses) == 1 < data.nurses:
        name, days = data.ward.nurses[min(nurses)].name, counted(data.days, "day")
        return f"No schedule of {days}, with {shifts} at most, keeps to {name}'s rules."
    return f"The ward has {counted(data.nurses, 'nurse')}, for {shifts} each."


def _outside_in_words(data: Arrays, nurse: int, days: set[int]) -> list[str]:
    """Say what the history, and requests past the last day, bring into a conflict."""
    name, known = data.ward.nurses[nurse].name, data.known[nurse]
    last = ", ".join(data.names[known[day]] for day in range(max(-7, min(days)), 0))
    sentences = [f"History: {name}'s last days were {last}."] if last else []
    for day in sorted(days):
        if day > 0:
            asked = data.names[known[day]]
            sentences.append(f"Request: {name} asked for {asked} on {data.day_name(day)}.")
    return sentences
