"""When the local search runs beside the Lagrangian search, and where it looks."""

import numpy as np

from skp_or.functions.rowsum import row_evaluator
from skp_or.search.frame import Frame, Prefix
from skp_or.search.local import new_walk, restart, wander
from skp_or.search.tree import most_picks

_UNLIMITED = 1 << 60
# Local search gets this share of the work at the root, and this share in the tree.
_AT_ROOT, _LATER = 0.5, 0.05
_FIRST_STEPS = 15
_TURN_WORK = 500_000  # What setting up a turn costs, however small the matrix is.


class Polisher:
    """Greedy first, from any start. Then a turn whenever the search's work has tripled.

    At the root each turn starts from the relaxation's shares, among the candidates that it
    favours. In the tree the last such walk goes on.
    """

    def __init__(self, frame: Frame, start: list[int]) -> None:
        self._begin(frame)
        live, wanted = frame.live, np.zeros(len(self._candidates), dtype=bool)
        wanted[start] = True
        restart(self._walk, live, live[wanted[live]])
        self._moves, self._owed = 1, _UNLIMITED
        self._last_turn, self._blind = 0, False
        self.next_turn = _FIRST_STEPS * (frame.size + 8 * len(live)) + _TURN_WORK

    def _begin(self, frame: Frame) -> None:
        self._prefix, self._candidates = frame.here, frame.matrix.candidates
        room, costs = frame.setting.limit - self._prefix.spent, frame.path.costs
        self._picks = most_picks(costs[frame.live], room)
        rule, columns = frame.setting.f._rule, frame.matrix.columns
        evaluator = row_evaluator(rule, columns, frame.dual.state, self._picks)
        self._walk = new_walk(evaluator, costs, frame.dual.gains, room)

    def wants_turn(self, frame: Frame, work: int) -> bool:
        """`work` is all that the search has done."""
        if self._owed <= 0 and work >= self.next_turn:
            if frame.at.root:
                self._follow_shares(frame)
            self._owed = int(
                (work - self._last_turn) * (_AT_ROOT if frame.at.root or self._blind else _LATER)
            )
            self._moves, self._last_turn, self.next_turn = _UNLIMITED, work, 3 * work
        return self._owed > 0

    def _follow_shares(self, frame: Frame) -> None:
        self._begin(frame)
        live, dual = frame.live, frame.dual
        shares, costs = dual.shares.now[live], frame.path.costs[live]
        order = live[np.lexsort((-dual.slopes[live] / costs, -shares))]
        # Where nearly everything can be served, the budget has no price. The relaxation then
        # says little about any candidate, and the search proves little until the best is in hand.
        gap = float(frame.at.lowest - frame.path.best.at.value)
        self._blind = bool(
            0 < dual.at.price * self._walk.at.room < gap < np.inf or dual.at.price == 0
        )
        core = order[: (10 if self._blind else 3) * self._picks + 20]
        restart(self._walk, core, order[: (shares > 0.3).sum()])
        heat = 0.1 * dual.at.price * costs.sum() / max(len(costs), 1)
        self._walk.at.heat = max(heat, gap / 2) if self._blind and gap < np.inf else heat

    def work(self, most: int) -> int:
        """Do about so much work at most; how much it was."""
        at = self._walk.at
        at.work = 0
        complete = wander(self._walk, min(most, self._owed), self._moves)
        self._owed = 0 if complete else self._owed - int(at.work)
        return int(at.work)

    @property
    def best(self) -> Prefix:
        walk, prefix = self._walk, self._prefix
        taken = prefix.taken + self._candidates[walk.best[: walk.at.best]].tolist()
        return prefix._replace(taken=taken, value=prefix.value + float(walk.at.best_value))
