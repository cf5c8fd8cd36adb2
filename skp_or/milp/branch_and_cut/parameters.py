"""The constants of branch-and-cut. They set its speed; no bound or answer rests on them.

Work is counted in units of about a nanosecond.
"""

# The linear program.
DEEPEST_LAYER = 2.0  # No row can lose more than so many root gaps below its multiplier.
FIRST_LAYERS = 0.02  # It starts with the layers within this share of that gap of the multiplier.
MOST_ENTRIES = 4_000_000  # It is given up beyond this, where one pivot outlasts a slice.
SCALED_SLACK = 1e-3  # What the slack of the cutoff comes to in HiGHS's units,
LARGEST_COST = 1e7  # unless that would make a cost larger than this.
LARGEST_WHOLE_COST = 100  # Costs that are whole multiples up to this let cuts use the budget.
RUN_WORK, RUN_WORK_PER_ENTRY = 400_000, 25  # What a run counts as, with our own work on its result,
PIVOT_WORK, PIVOT_WORK_PER_ROW, PIVOT_WORK_PER_ENTRY = 3_000, 10, 1.5  # and each of its pivots.
LEAST_PIVOTS = 60  # In a run that is not the last.

# Cuts.
LEAST_VIOLATION = 0.01
MOST_SLACK = 0.9  # A row with more is not combined.
MOST_CUTS = 200  # In a round.
MOST_OVERLAP = 0.7  # The share of a cut's rows that better cuts of its round may have used.
LARGEST_COEFFICIENT = 1000
MOST_ELIMINATIONS = 100_000  # In a round,
ELIMINATION_WORK = 1_500  # each of which counts as this.
CUT_AGE = 3  # A cut goes after so many rounds in which it was slack.
ROOT_ROUNDS, ROOT_PROGRESS = 6, 0.05  # The root cuts while so many rounds close this much gap,
NODE_ROUNDS, NODE_PROGRESS = 1, 0.15  # and any other node while these do.
LONGEST_CUT_PAUSE = 32  # Where cuts do not pay, ever more nodes go without, up to so many in a row.

# Branching and rounding.
PRIOR = 0.3  # How many branchings the average counts for in a candidate's own pseudo-cost.
CORE_PER_PICK, LEAST_CORE = 3, 20  # The candidates that a descent from a rounded solution tries.

# Progress is measured whenever the work has doubled,
PIVOTS_PER_ROW = 2  # and first when the first solution should be there.
USUAL_PROGRESS = 0.3  # The share of the gap that a doubling closes when all goes well.
LATEST_PROGRESS = 0.67  # The weight of the latest measurement.
