"""The tuning of the search for the cheapest plan that meets the targets."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SampleParams:
    """How many patients the search simulates. More lessen the noise, and slow each trial."""

    patients_a_second: int = 12_000  # of the time limit
    plans_a_second: int = 50  # by which a limit on iterations stands for a time limit
    fewest_patients: int = 40_000
    most_patients: int = 1_500_000
    fewest_replications: int = 8
    most_times_the_checkers: int = 20  # beyond which the checker's own noise is all that is left


@dataclass(frozen=True)
class PenaltyParams:
    """The price of missing a target: the share of cost that a share of the misses is worth."""

    first: float = 0.2
    lowest: float = 0.05
    highest: float = 3.0
    rise: float = 1.03  # at each step while the best plan misses a target
    fall: float = 0.99  # and while it does not, so that the search stays near the boundary
    softness: float = 0.02  # the share of the misses over which the penalty sets in
    overload: float = 20  # times a share of misses, for a share of hours lacking under max_busy
    spare_load: float = 0.005  # added to a role's part of shared steps, for the checker's noise
    least_share: float = 1e-4  # added to each share, so that none has no logarithm


@dataclass(frozen=True)
class SearchParams:
    """Shares are of one day's cost."""

    cost_of_a_visit: float = 0.0004  # added to a plan's score, so that the search moves on from it
    visits_for_a_dead_end: int = 10
    worth_keeping: float = 0.006  # by which a neighbour may be worse, and still be tried in full
    noise: float = 0.002  # in the ranking of neighbours, so that each visit tries others
    neighbours_at_once: int = 3
    two_roles: float = 0.4  # the share of steps that change two, where roles share steps
    daily_visits: int = 150  # in a week: over so many, moves on every day give way to single ones,
    least_daily: float = 0.1  # but for this share
    fewest_in_a_race: int = 4  # replications in its first stage
    race_growth: int = 3  # from one stage to the next
    first_stage_fraction: int = 40  # the first stage has two in so many replications


@dataclass(frozen=True)
class MoveParams:
    """How neighbours are drawn and ranked."""

    moves: int = 1_500  # drawn at once
    moves_to_pair: int = 100  # of each of two roles
    best_ranked: int = 100  # of those, which are built as plans
    take_out: tuple[float, ...] = (0.9, 0.45, 0.1)  # the probability of each of three removals
    put_in: tuple[float, ...] = (0.85, 0.4, 0.1)  # and of each of three insertions
    effect: float = 2.0  # with n on duty, one more divides the misses by exp(effect ÷ √n)
    queue_memory: float = 45  # minutes, by which a queue outlasts its cause
    same_cover: float = 0.05  # the share kept of moves that change the shifts and not the cover
    widest_price_ratio: float = 20  # between roles, so that hours which cost little still count
    own_times: float = 0.6  # the probability that a new shift is made from the one that it replaces
    any_start: float = 0.2
    moved_end: float = 0.6
    any_length: float = 0.3
    farthest: int = 4  # periods by which an end is moved


SAMPLE, PENALTY, SEARCH, MOVES = SampleParams(), PenaltyParams(), SearchParams(), MoveParams()
