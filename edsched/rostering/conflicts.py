"""Why a ward has no roster, in the ward's own names, dates and numbers."""

from edsched.core import cpsat
from edsched.core.clock import format_day
from edsched.core.errors import counted
from edsched.core.run import Run
from edsched.rostering.arrays import Arrays
from edsched.rostering.cp import RosterModel, Rule, all_rules


def overfull_day(data: Arrays) -> list[str]:
    """The conflict of the first day with more shifts than nurses, if there is one."""
    for day in range(data.days):
        if data.required[day, 0] < 0:
            staffed = [value for value in range(1, data.values) if data.required[day, value]]
            return _in_words(data, [Rule("cover", (day, value)) for value in staffed])
    for day in range(data.days):
        asked = [request for request in data.requested if request[1:] == (day, 0)]
        if len(asked) > data.required[day, 0]:
            staffed = [value for value in range(1, data.values) if data.required[day, value]]
            cover = [Rule("cover", (day, value)) for value in staffed]
            return _in_words(data, [*cover, *(Rule("request", request) for request in asked)])
    return []


def explain(data: Arrays, run: Run, partial: bool = False) -> None:
    """Give a run that has proven infeasibility a few rules that cannot hold together."""
    cpsat.explain(
        run,
        sorted(all_rules(data), key=lambda rule: _day_of(data, rule)),
        model_of=lambda rules: RosterModel(data, rules, partial).model,
        in_words=lambda rules: _in_words(data, rules),
        cp_model_probing_level=0,
        symmetry_level=0,
        linearization_level=2,
        add_lp_constraints_lazily=False,
    )


def _day_of(data: Arrays, rule: Rule) -> int:
    if rule.kind.startswith("weekly"):
        return data.weeks[rule.where[0]][-1]
    return rule.where[1] if rule.kind == "request" else rule.where[0]


def _in_words(data: Arrays, rules: list[Rule]) -> list[str]:
    """A sentence for each rule, with each day's cover in one."""
    covered: dict[int, list[int]] = {}
    for rule in rules:
        if rule.kind == "cover":
            covered.setdefault(rule.where[0], []).append(rule.where[1])
    sentences = [f"The ward has {counted(data.nurses, 'nurse')}, for one shift a day each."]
    for rule in rules:
        if rule.kind == "cover":
            sentences.append(_cover(data, rule.where[0], covered[rule.where[0]]))
        else:
            sentences.append(_sentence(data, rule))
    return list(dict.fromkeys(sentences))


def _cover(data: Arrays, day: int, values: list[int]) -> str:
    needs = ", ".join(f"{data.required[day, value]} on {data.names[value]}" for value in values)
    total = counted(int(data.required[day, values].sum()), "nurse")
    return f"Cover: {format_day(data.ward.dates[day])} needs {total} ({needs})."


def _sentence(data: Arrays, rule: Rule) -> str:
    ward = data.ward
    day = format_day(ward.dates[_day_of(data, rule)])
    match rule:
        case Rule("request", (nurse, _, value)):
            wish = f"for {data.names[value]}" if value else "to be off"
            return f"Request: {ward.nurses[nurse].name} asked {wish} on {day}."
        case Rule("followed_by", (_, value)):
            following = " or ".join(ward.shifts[value - 1].followed_by)
            return f"Followed by: after {data.names[value]} on {day} comes {following}."
        case Rule("same_weekend_shift", _):
            return f"Weekend rule: the shift of {day} is the shift of the day before."
        case Rule("rest_after_weekend", _):
            return f"Weekend rule: whoever works on {day} is off on the next two days."
        case Rule("weekly_hours", _):
            hours = f"{float(ward.max_week_hours):g} h"
            return f"Weekly hours: at most {hours} times a nurse's rate in the week to {day}."
    return f"Weekly nights: at most {ward.max_week_nights} for a nurse in the week to {day}."
