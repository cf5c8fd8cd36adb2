"""The constants of a blend's bound. They set its speed; no bound or answer rests on them."""

# The steps. Three kinds of multiplier act on one another, so each must be more careful than two.
FRACTION_STEP = 0.7  # As a share of the family's own.
ROOT_WINDOW = 20
SHARE_STEP = 0.1  # Of a function's share, where the functions have no rows in common.
LEAST_SPREAD = 0.01  # Functions that are much alike step longer, by at most 1 over this.
NUDGE = 0.3  # A share of the tail that is 0 moves as if it had this much of an equal share.
ROUNDING_STEP = 0.03  # Of the mix between a function's plain bound and its rounded one.
WHOLE = 0.95  # A fraction from which a site's slope says nothing about the usual size of a site.
NEWTON_STEPS = 40  # To make the shares add up to 1.

DENSE_FROM = 0.2  # With this share of all weights, they are stored as a dense matrix.
MOST_FUNCTIONS_A_ROW = 3  # With more on average, one sweep serves them all, and none is rounded.
OPEN_ENDED = 0.1  # For branching, the part of its need that a site meets in a function without one.
