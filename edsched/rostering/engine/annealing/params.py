"""The tuning numbers of simulated annealing. Kernels read them, so they are plain constants."""

# Moves.
LONGEST_RUN = 6  # days in one exchange, before any weekend is added
SHORT_RUN_BIAS = 3  # a random number is raised to this power, as short runs are taken more often
SECOND_RUN_SHARE = 0.5  # of exchanges. A second run can give back the hours that the first took.
HAND_OVER_SHARE = 0.3  # of moves, where an on-call shift can share a date
CHANGE_SHARE = 0.2  # of moves, where cover may vary. The rest keep it as it is.
AT_A_VIOLATION_SHARE = 0.5  # of moves, while a rule is broken. The rest make room elsewhere.
REDRAWS = 4  # of a nurse whose load is in the window already

# Violations of the rules that must hold.
VIOLATION_TEMPERATURE = 0.15  # before the first legal roster. One more is taken once in 800 tries.
WEIGHT_STEP = 0.2  # added at each review to the weight of a broken row, to leave a local minimum
WEIGHT_DECAY = 0.995  # of what a row has gained, at each review at which it holds
PENALTY_GROWS = 1.1  # at each review while the roster is illegal
PENALTY_SHRINKS = 0.97  # while it is legal. This is slower, so that it is legal most of the time.
HIGHEST_PENALTY = 1e18  # so that it stays finite
FEWEST_MOVES_A_REVIEW = 500
ROWS_A_MOVE = 8  # a review reads every row, so in a large ward it waits for a move for each so many

# Fairness.
FINEST_LOAD = 40  # distances between loads count in no less than one part in so many of a shift
WINDOW_CURVATURE = 8  # at this distance from the window, a load's penalty is twice the distance
SOFTNESS = 6  # the soft maximum blurs loads over one part in so many of their spread
FIRST_FAIRNESS = 0.2  # of the least other cost. More would freeze the roster before those settle.
FAIRNESS_DELAY = 3  # a power of the cooling's progress, so that the full weight comes late

# Cooling.
TEMPERATURES = 20  # in a round
FIRST_MOVES_A_CELL = 5  # at each temperature. Easy wards need no more, and later rounds double it.
WINDOW_HOT, WINDOW_COLD = 0.6, 0.03  # a load one step out of its window is often taken, then never
MOST_DOUBLINGS = (
    6  # in the search for a window, where a fresh window gains more than a longer round
)
COLD_SHARE = 1 / 8  # of the least cost, at which hardly any worse move is taken
TIME_TO_DOUBLE = 4  # times the last round's length must be left, so that a doubled one can end

# Sharing out what is unwelcome.
SHARING_SHARE, SHARING_SECONDS = 0.1, 2.0  # of the time limit, and at most
SHARING_MOVES_A_CELL = 2_000  # in all, if there is time
SHARING_HOT, SHARING_COLD = 1.0, 0.1  # a shift's worth moved between equals adds 2 to the squares
COST_OF_A_SHIFT = 10  # in those squares, so that the objective rises only for a large gain
LEAST_GAIN = 1e-4  # in those squares. Less may be rounding.

# Between looks at the clock.
MOVES_A_CALL = 30_000
MOVES_A_CALL_UNTIL_LEGAL = 3_000  # fewer, since the first legal roster ends that search
ENTRIES_A_MOVE = 20  # a call first reads every entry, so it makes a move for each so many at least
