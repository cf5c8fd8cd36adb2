"""What a modelling language's adapter needs beyond `solve`. Provisional: it may change."""

from skp_or.checks import amount as amount
from skp_or.checks import candidates as candidates
from skp_or.checks import switch as switch
from skp_or.limits import Inequalities as Inequalities
from skp_or.limits import Limits as Limits
from skp_or.milp.highs import accepts_option as accepts_option
from skp_or.naming import ByIndex as ByIndex
from skp_or.options import declared_options as declared_options
from skp_or.options import read_options as read_options
from skp_or.problem import trivial_bound as trivial_bound
from skp_or.result import MILP_PRECISION as MILP_PRECISION
from skp_or.result import Finding as Finding
from skp_or.result import Precision as Precision
from skp_or.result import final_status as final_status
from skp_or.result import service as service
from skp_or.search.marginal.bounding import REFINED_SUBSET as REFINED_SUBSET
from skp_or.search.marginal.node_bound import NodeBound as NodeBound
from skp_or.search.marginal.node_bound import NodeBounder as NodeBounder
from skp_or.search.subtree import Subtree as Subtree
from skp_or.solving.api import new_run as new_run
from skp_or.solving.api import solve_run as solve_run
from skp_or.solving.capping import solve_capped as solve_capped
from skp_or.solving.capping import warn_if_unproved as warn_if_unproved
from skp_or.solving.center import smallest_radius_run as smallest_radius_run
from skp_or.solving.least_cost import cheapest_run as cheapest_run
from skp_or.solving.registry import find_algorithm as find_algorithm
