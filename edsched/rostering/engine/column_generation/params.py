"""The tuning numbers of column generation. Kernels read them, so they are plain constants.

A cost is in cost units unless it says otherwise. The cost unit is the ward's smallest price. Effort
is a share of the run's time, or of its iterations.
"""

from typing import NamedTuple

# Limits on size, which keep building to seconds and a thread's memory to about 400 MB.
MOST_STATES_A_DAY = 20_000
MOST_ARCS = 30_000_000  # in all the layers that differ
MOST_MASTER_CELLS = 500_000  # in rows other than cover
MOST_EXACT_ENTRIES = 12_000_000  # in one nurse's table. Beyond it, windows are narrowed.
MOST_ENTRIES = 100_000_000  # in that table, with narrow windows
MOST_TREE_BYTES = 200_000_000  # in the open nodes of branch and price
LONGEST_IN_AUTOMATON = 7  # days. A longer sum with much room would multiply the states.


class Margin(NamedTuple):
    """How far a narrow window reaches on either side of its centre."""

    shifts: int
    weekends: int


# Pricing.
WINDOW_ROUND_EVEN_PACE = Margin(shifts=4, weekends=2)  # wide, as it must hold a legal schedule
WINDOW_ROUND_SCHEDULE = Margin(shifts=2, weekends=1)  # it holds one already
ENTRIES_A_CALL = 30_000_000  # of a kernel, between looks at the clock
BEAM_WIDTH = 24  # labels a day. A wider beam misses less, and takes longer.
EXACT_PRICING_NODES = 1_000_000  # for one nurse. Beyond it, the weaker bound stands.
HASH_TABLE_SIZE = 1 << 18  # labels that the depth-first search remembers
CAP_STEP_GROWS = 1.5  # while a cap's multiplier keeps its direction, to get there soon
CAP_STEP_SHRINKS = 0.5  # when it turns, so that it settles
SHORTEST_CAP_STEP = 0.03  # so that it can always move again
LONGEST_CAP_STEP = 1e4  # so that it stays within single precision

# The restricted master.
MOST_UNITS_IN_A_PRICE = 300  # the cost unit is raised to keep to this, or prices would creep
HARD_ROW_PRICES = 10  # a row that must hold costs so many times the dearest price,
HARD_ROW_UNITS = 100  # plus so many units, so that breaking it seldom pays
COLUMNS_A_NURSE = 48  # in the pool. A sweep takes time in proportion.
RHO = 3.0  # the rise in a row's price for a nurse lacking. Higher is steadier, and slower.
MULTIPLIER_STEP = 0.3  # of the way to the prices. A sweep is inexact, so a full step overshoots.
PAIRS_A_SWEEP = 4  # of columns, which a nurse equalizes before their net costs are out of date
SWEEPS_A_ROUND = 20  # a sweep costs far less than pricing does
NURSES_A_BATCH = 16  # priced at the same prices. More would all rush to the same shifts.

# The relaxation at the root.
ROOT_EFFORT = 1 / 4  # of what is left, so that most of it goes to rosters
ROUNDS_A_BOUND = 25  # a bound needs exact pricing, which is slow
LP_TOLERANCE = 0.1  # a gap or a gain below this counts as none
MOST_STALLS = 10  # bounds in a row with no gain, after which it counts as solved
FIRST_ROSTER_TRIES = 30  # for each nurse. The caps' multipliers rise with each.

# Diving.
DIVE_EFFORT = 1 / 2  # of what is left, so that there is time to improve on the roster
WHOLE_TOLERANCE = 0.01  # a share this near to 0 or 1 counts as that
FIXED_A_STEP = 0.05  # of the fractional cells. Fewer give better rosters, and take longer.
HURRY = 3  # when effort is short, a step fixes so many times its even part of the cells
DIVE_NOISE = 0.1  # added to the shares, so that dives differ
ROUNDS_A_STEP = 2  # of column generation, to repair the solution after fixing
MOST_EXTRA_ROUNDS = 11  # while its cost is above the cutoff
ROUNDS_OF_HOPE = 5  # it gives up if so many rounds at the present gain would not reach the cutoff

# Large neighbourhood search.
FIRST_OPEN_CELLS = 300  # which a dive settles in a moment
FIRST_OPEN_SHARE = 0.5  # at most, in a small roster
FEWEST_OPEN_NURSES = 2  # so that they can exchange shifts
FEWEST_OPEN_DAYS = 3  # so that a run can move
ROUNDS_A_NEIGHBOURHOOD = 10  # before its relaxation is judged
PROMISING_GAIN = 0.5  # by which that must beat the roster, for a better one to be likely
NEIGHBOURHOOD_GROWS = 1.1  # when it held nothing better
NEIGHBOURHOOD_SHRINKS = 0.93  # when it seemed to, and the dive did not find it
AGREEMENT_NOISE = 0.5  # beside an LP share of up to 1, in choosing the cells unlike the LP
DAYS_APART = 28  # a distance that counts as much as the most noise for a nurse
PATIENCE = 60  # neighbourhoods in vain before a fresh dive,
PATIENCE_CELLS = 500  # for each so many cells of the roster

# Branch and price.
BRANCHING_EFFORT = 3  # times that of the dive before it, since dives soon stop gaining
MOST_LOOKS_AT_A_NODE = 40  # at its cost, while that still moves
ROUNDS_A_LOOK = 3
NODE_TOLERANCE = 0.03  # a cost that moves less between looks has settled
BRANCHING_CANDIDATES = 6  # more give a smaller tree, and slower nodes
ROUNDS_A_CANDIDATE = 4  # enough to rank them
BRANCHING_NOISE = 0.2  # in their order, so that untried cells get a turn
FIRST_PSEUDOCOST = 0.5  # of a cell that has not been tried
LEAST_RISE = 0.01  # in a child's cost, so that a product of two rises is never 0
RISE_PAST_CUTOFF = 0.5  # a child is closed by then, so any more does not count

# Long rosters: the Lagrangian bound, and ADMM.
SUBGRADIENT_EFFORT = 1 / 3  # of one thread. The rest goes to rosters.
SUBGRADIENT_ROUNDS = 1_500  # at most
PATHS_A_COLUMN = 20  # its paths have no resources, so this many count as one iteration
FIRST_SUBGRADIENT_STEP = 0.5  # times the dearest price, so that a few steps span them all
LAST_SUBGRADIENT_STEP = 0.02  # short enough to settle
SUBGRADIENT_MEMORY = 0.93  # the weight of earlier subgradients, which damps zigzags
ADMM_ROUNDS = 150  # at most
ADMM_RHO_AT = (0, 0.8, 1)  # at these shares of the rounds,
ADMM_RHO = (20, 1, 10)  # rho first falls to let schedules move, and then rises to hold them
ADMM_STEP = 0.7  # of the multipliers' usual step, since whole schedules make them overshoot
DESCENTS_AFTER_ADMM = 2.5  # effort is kept for two, with some to spare
