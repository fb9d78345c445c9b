"""Who comes, and the steps that they take: the tables ``mix`` and ``routes``, and the paper's."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from edsched.staffing.tables.columns import LEVELS, LOGNORMAL, NO_PATIENT, NURSE, PHYSICIAN

Pool = tuple[str, ...]  # the roles of which any one may do a step, the first choice first
GRAVE = 2  # a patient of this level or a graver one never leaves unseen


class Stream(NamedTuple):
    """A row of ``mix``. Its share is of all patients."""

    triage: int
    route: str
    share: float


class Step(NamedTuple):
    """A row of ``routes``."""

    route: str
    name: str
    roles: Pool
    minutes: float
    cv: float | None = None
    share: float = 1.0
    bed: bool = False
    together_with: Pool = ()
    priority: int = 0


@dataclass(frozen=True)
class Flow:
    """``routes`` has each route's steps, in order."""

    mix: Sequence[Stream]
    routes: Mapping[str, Sequence[Step]]
    doctors: frozenset[str]

    @classmethod
    def of(cls, mix: Sequence[Stream], steps: Sequence[Step], doctors: frozenset[str]) -> "Flow":
        """The patients' shares are made to add up to exactly 1. Unless a step says that it takes a
        bed, a patient takes one on being seen."""
        total = sum(stream.share for stream in mix if stream.triage != NO_PATIENT)
        scaled = [stream._replace(share=stream.share / total) for stream in mix if stream.share]
        of_patients = {stream.route for stream in scaled if stream.triage != NO_PATIENT}
        has_beds = any(step.bed for step in steps)
        routes = defaultdict(list)
        for step in steps:
            if not has_beds and step.route in of_patients and _is_all(step.roles, doctors):
                step = step._replace(bed=True)
            routes[step.route].append(step)
        return cls(sorted(scaled), dict(routes), doctors)

    @property
    def patients(self) -> list[Stream]:
        return [stream for stream in self.mix if stream.triage != NO_PATIENT]

    @property
    def desk_work(self) -> list[Stream]:
        """Tasks with no patient, which come by the same law as patients do."""
        return [stream for stream in self.mix if stream.triage == NO_PATIENT]

    def is_with_a_doctor(self, step: Step) -> bool:
        return _is_all(step.roles, self.doctors)

    def triage_shares(self) -> dict[int, float]:
        shares = dict.fromkeys(LEVELS, 0.0)
        for stream in self.patients:
            shares[stream.triage] += stream.share
        return shares

    def work(self) -> dict[Pool, float]:
        """The mean minutes that a patient takes of each pool of roles, if nobody leaves unseen."""
        minutes: dict[Pool, float] = defaultdict(float)
        for stream in self.mix:
            for step in self.routes[stream.route]:
                for pool in filter(None, (step.roles, step.together_with)):
                    minutes[pool] += stream.share * step.share * step.minutes
        return dict(minutes)

    def care_minutes(self, route: str) -> float:
        """The mean stay on a route, with no queues."""
        return sum(step.share * step.minutes for step in self.routes[route])

    def first_contact(self, role: str) -> tuple[float, float]:
        """Of the first step on each route that a role may do: the mean minutes from arrival to its
        end with no queues, and its mean length."""
        weights = ends = lengths = 0.0
        for stream in self.patients:
            so_far = 0.0
            for step in self.routes[stream.route]:
                if role in (*step.roles, *step.together_with):
                    weights += stream.share
                    ends += stream.share * (so_far + step.minutes)
                    lengths += stream.share * step.minutes
                    break
                so_far += step.share * step.minutes
        return (ends / weights, lengths / weights) if weights else (0.0, 0.0)


def _is_all(roles: Pool, doctors: frozenset[str]) -> bool:
    return bool(roles) and doctors.issuperset(roles)


def papers_mix(settings: Mapping[str, Any]) -> Iterator[Stream]:
    """Section 5 of the paper. Its classes run the other way: CCMU 5 is triage 1."""
    exams, blood = settings["exam_share"], settings["blood_share"]
    usual = {"no exam": 1 - exams, "blood test": exams * blood, "imaging": exams * (1 - blood)}
    for triage, share in zip(LEVELS, reversed(settings["ccmu_shares"]), strict=True):
        for route, part in ({"vital": 1.0} if triage <= GRAVE else usual).items():
            yield Stream(triage, route, share * part)
    yield Stream(NO_PATIENT, "paperwork", settings["admin_per_patient"])


def papers_steps(settings: Mapping[str, Any], to_assess: float, to_treat: float) -> Iterator[Step]:
    """Physicians take vital cases, then second assessments, then first ones, and then paperwork."""
    cv = settings["service_cv"] if settings["service_law"] == LOGNORMAL else None
    physician, nurse = (PHYSICIAN,), (NURSE,)
    vital = Step("vital", "resuscitate", physician, settings["vital_minutes"], cv)
    yield vital._replace(together_with=nurse, priority=2)
    for route in ("no exam", "blood test", "imaging"):
        yield Step(route, "assess", physician, to_assess, cv)
        if route == "blood test":
            yield Step(route, "draw blood", nurse, settings["blood_minutes"], cv)
        if route != "no exam":
            yield Step(route, "result", (), settings["exam_minutes"], cv)
            yield Step(route, "assess again", physician, to_assess, cv, priority=1)
        yield Step(route, "treat", nurse, to_treat, cv)
    yield Step("paperwork", "file", physician, settings["admin_minutes"], cv)
