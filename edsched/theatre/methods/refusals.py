"""The days that a method cannot take, each refused with its reason before any work is done."""

from edsched.core import limits
from edsched.core.errors import InputError
from edsched.core.wording import listed
from edsched.theatre.engine.arrays import Arrays
from edsched.theatre.tables.columns import RISK, USUAL_TEAM
from edsched.theatre.tables.instance import Day

_PAPERS_MODELS = ("published", "cp-teams")
_MOST_CHOICES = 50_000_000


def require_small_enough(day: Day, horizon: int | None = None) -> None:
    size = day.size(day.slot_minutes, horizon)
    remedy = "Solve one day or one suite at a time, or raise slot_minutes."
    limits.require_instance_size(
        "operations × slots × rooms and people", size, _MOST_CHOICES, remedy
    )


def require_able(method: str, data: Arrays) -> None:
    """Refuse a day with a rule or an objective that the method cannot express."""
    is_risk = data.day.objective == RISK
    beyond = _beyond_the_paper(data)
    if method in _PAPERS_MODELS and beyond:
        others = "auto or milp" if is_risk else "auto, cp or milp"
        raise InputError(
            f"{method} is the paper's model, and cannot say {listed(beyond)}. Use {others}."
        )
    if method == ("cp" if is_risk else "search"):
        raise InputError(
            f"The method {method} is not for the objective {data.day.objective}. Use auto."
        )


def _beyond_the_paper(data: Arrays) -> list[str]:
    """List what the day has that the paper's models cannot say."""
    cases = data.cases.values()
    has = {
        "the objective risk": data.day.objective == RISK,
        "turnover": any(case.turnover for case in cases),
        "relief": data.staff.has_relief,
        "a patient with several operations": bool(data.patients),
        "skills": bool(data.skills()),
        "a team other than one surgeon, one anaesthetist and two nurses": any(
            case.team_size != USUAL_TEAM or len(case.operation.surgeons) != 1 for case in cases
        ),
    }
    return [name for name, is_there in has.items() if is_there]
