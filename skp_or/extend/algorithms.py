"""What an algorithm is given, and what it can build on. Stable.

An algorithm is a function of a `Problem` and a `Run` that returns an `Outcome`.
"""

from skp_or.errors import Unsupported as Unsupported
from skp_or.limits import BUDGET_SLACK as BUDGET_SLACK
from skp_or.options import with_options as with_options
from skp_or.problem import spending_limit as spending_limit
from skp_or.result import OPTIMALITY as OPTIMALITY
from skp_or.result import Status as Status
from skp_or.result import relative_gap as relative_gap
from skp_or.search.greedy import greedy_picks as greedy_picks
from skp_or.stops import Stopped as Stopped
