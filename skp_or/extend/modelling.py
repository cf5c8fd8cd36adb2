"""What a modelling language's adapter needs beyond `solve`. Provisional: it may change."""

from skp_or.checks import amount as amount
from skp_or.checks import candidates as candidates
from skp_or.checks import switch as switch
from skp_or.errors import Unhonoured as Unhonoured
from skp_or.limits import Inequalities as Inequalities
from skp_or.limits import Limits as Limits
from skp_or.milp.general import GeneralAlgorithm as GeneralAlgorithm
from skp_or.milp.highs import accepts_option as accepts_option
from skp_or.naming import ByIndex as ByIndex
from skp_or.result import Finding as Finding
from skp_or.result import Precision as Precision
from skp_or.result import Stop as Stop
from skp_or.search.marginal.bounding import REFINED_SUBSET as REFINED_SUBSET
from skp_or.search.marginal.node_bound import NodeBound as NodeBound
from skp_or.search.marginal.node_bound import NodeBounder as NodeBounder
from skp_or.search.subtree import Subtree as Subtree
from skp_or.solving.answer import Answer as Answer
from skp_or.solving.api import new_run as new_run
from skp_or.solving.plan import ask as ask
from skp_or.solving.questions import LeastCost as LeastCost
from skp_or.solving.questions import LeastRadius as LeastRadius
from skp_or.solving.questions import Maximum as Maximum
from skp_or.solving.registry import Method as Method
from skp_or.solving.registry import find_algorithm as find_algorithm
from skp_or.standing import Question as Question
