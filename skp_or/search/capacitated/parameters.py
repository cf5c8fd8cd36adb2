"""The constants of the search with capacities. They set its speed; no answer rests on them."""

STATES = 1000  # With more, a knapsack's dynamic program settles for a bound.
KNAPSACK_TOLERANCE = 0.01  # Of the knapsack of the sites, as a share of the node's gap.
SELDOM = 0.002  # A site with a lower fraction may split its customers in the bound.

# The volume algorithm.
LEAST_MIX, MOST_MIX = 0.03, 0.3  # What the latest solution counts for in the running means.
FIRST_FACTOR = 0.4  # Of a step's length, at the start of a node.
GROWTH = 1.3  # Of that factor after a step that has paid,
PATIENCE, SHRINKING = 2, 0.7  # and after so many that have not.
ROOT_WINDOW, ROOT_PROGRESS = 30, 0.02  # A root goes on while so many steps close this of its gap,
WINDOW, PROGRESS = 10, 0.15  # and likewise any other node.
REACH = 15.0  # A step aims at most at this multiple of what a node usually gains,
REACH_AFTER_ROOT = 0.01  # and at first at this share of what the root has aimed at.
ROOT_ROUNDS = 3  # The heuristics get a turn after each.
ROW_SCALE = 3.0  # How far a row's multiplier moves in a step, beside a customer's.

# The tree.
NODE_WORK = 60_000  # What Python spends on a node,
TRY_WORK = 150_000  # and on trying a selection.
HEURISTIC_SHARE = 0.15  # Of all the work.
DIVE_EVERY = 10  # Once in so many nodes, the search follows the fractions down to a leaf.
OPEN_BYTES = 400_000_000  # Once the open nodes hold more, the search goes depth-first.
NEARLY_WHOLE = 0.05  # With every site's fraction this near to 0 or 1, it branches on an arc.

# The local search for whole customers.
OPTIONS = 6  # The sites that a customer may go to.
SWEEPS, MISSES = 10, 3  # It ends after so many times so many sweeps that have ended too dear,
LEAST_TRY, TRY_SHARE = 3_000_000, 0.3  # or after this work, if it has had this share of all.
CALL_WORK = 10_000
PENALTY_RISE, PENALTY_FALL = 0.3, 0.03  # After a sweep, at an overloaded site and at any other,
FEASIBLE_FALL = 0.4  # or at all sites if none is overloaded.

# Regions that are solved again.
REGIONS_AFTER = 100_000_000  # They begin once the tree has done this much work.
FIRST_REGION, MOST_CLOSED = 4, 10  # Its open sites at first, and the closed ones for each.
REGION_WORK, REGION_SETUP = 30_000_000, 2_000_000  # The most for its search, and to set that up.
REGION_FACTORS = 0.9, 1.05  # On its size, after a search that has not finished and one that has.
REGION_ODDS, LEAST_REGION_ODDS = 6.0, 0.05  # Their work as a multiple of the tree's.
REGION_ROUNDS = 2  # So many rounds of all the sites in vain count as one failure.
