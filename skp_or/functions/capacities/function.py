"""Coverage, facility location and the p-median, with a capacity at each site."""

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pkgutil import resolve_name
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skp_or import checks
from skp_or.compiled.arrays import Flags, Floats, Ints
from skp_or.errors import InputError, Unsupported
from skp_or.functions.base import Evaluator, SubmodularFunction, check_function
from skp_or.functions.capacities.arcs import Arcs, Flows
from skp_or.functions.capacities.reading import arcs_of
from skp_or.functions.capacities.transport import CAPACITY_SLACK, transport
from skp_or.functions.families.oracle import SetFunction
from skp_or.functions.families.sums import Sum, modular
from skp_or.functions.multiples import unit_of
from skp_or.functions.rowsum import RowSum

NOT_SUBMODULAR = "with whole customers a function is not submodular"
_ASSIGN = "skp_or.solving.api:best_assignment"  # That takes a solve of its own.
_REMEMBERED = 50


class Capacitated(SubmodularFunction):
    """A function whose sites can serve only so much demand. A customer counts by the share served.

    For `LeastDistance`, all demand must be served if it can be. The value then holds a penalty for
    each unit that is not, which outweighs any distance and any charges.

    Args:
        f: coverage, `FacilityLocation` or `LeastDistance`.
        demands: how much capacity each customer takes up.
        capacities: one for each site, or one number for all. Infinity is no limit.
        split: whether several sites may share a customer. If not, each is served wholly or not at
            all, and only `auto` and `lagrangian` take the function.

    Demands and capacities in a dict or a pandas series are matched by label.
    """

    needs_gil = has_flows = True
    uncapacitated: RowSum | None = None

    def __init__(self, f: SubmodularFunction, demands: Any, capacities: Any, split: bool = True):
        check_function(f)
        if not (isinstance(f, RowSum) and f.best_only):
            kinds = "coverage, FacilityLocation or LeastDistance"
            raise InputError(f"capacities need {kinds}, not {type(f).__name__}")
        demands = [demands] * len(f.customers) if np.isscalar(demands) else demands
        demands = checks.amounts(demands, f.customers, "demands", "customer")
        room = checks.capacities(capacities, f.labels)
        arcs, self.constant_term = arcs_of(f, demands, room)
        self._take(arcs, f.labels, bool(split))
        self.uncapacitated = f

    @classmethod
    def of_arcs(cls, arcs: Arcs, labels: Any, split: bool) -> "Capacitated":
        """The function that is minus the cost of these arcs' flows."""
        (f := cls.__new__(cls))._take(arcs, labels, split)  # noqa: SLF001
        return f

    def _take(self, arcs: Arcs, labels: Any, split: bool) -> None:
        super().__init__(len(arcs.capacities), labels)
        plenty = 2 * float(arcs.demands.sum()) + 1
        self.arcs, self.split = arcs._replace(capacities=arcs.capacities.clip(0, plenty)), split
        self.demands, self.capacities = arcs.demands, arcs.capacities
        self.must_serve: Flags = arcs.unserved == math.inf
        self._known: dict[tuple[int, ...], Flows] = {}
        self._set_penalties(0.0)

    def _set_penalties(self, charges: float) -> None:
        """Price what must be served and is not: demand first, and then customers without any."""
        arcs, self._charges = self.arcs, charges
        dearest, needy = arcs.dearest(), self.must_serve
        span = np.maximum(dearest, 0) - np.minimum(arcs.cheapest(), 0)
        self.least_penalty = 2 * (float(span.sum()) + charges) or 1.0
        amounts = np.append(arcs.demands[needy], arcs.capacities)
        least = CAPACITY_SLACK * float(amounts[amounts > 0].min(initial=1e100)) / 2
        self.rate = self.least_penalty * (1 + 2 * int((needy & (arcs.demands == 0)).sum()))
        self.rate /= max(unit_of(amounts), least)
        penalties = np.where(arcs.demands > 0, self.rate * arcs.demands, self.least_penalty)
        self.penalties: Floats = np.where(needy, penalties, arcs.unserved)

    def _changed(self, **changes: Any) -> Any:
        other = copy.copy(self)
        vars(other).pop("_oracle", None)
        vars(other).update(changes)
        return other

    def __getstate__(self) -> dict[str, Any]:
        return {key: own for key, own in vars(self).items() if key != "_oracle"}

    def __mul__(self, factor: float) -> SubmodularFunction:
        self.check_split()
        return super().__mul__(factor)

    __rmul__ = __mul__

    def beside_charges(self, total: float) -> "Capacitated":
        if total <= self._charges or not self.must_serve.any():
            return self
        raised: Capacitated = self._changed()
        raised._set_penalties(total)
        return raised

    def for_a_solve(self) -> "Capacitated":
        """The function as a solve uses it: whole customers go where the search has `note`d."""
        return self if self.split or self.improves else self._changed(improves=True, _known={})

    def flows(self, selection: Sequence[int]) -> Flows:
        """The best flows from these sites; during a solve of whole customers, the best known."""
        if (flows := self._known.get(key := tuple(sorted(selection)))) is not None:
            return flows
        if self.improves:
            inside = set(key).issuperset
            within = (own for sites, own in self._known.copy().items() if inside(sites))
            return max([self._split_flows(key).of_whole_customers(), *within], key=self.worth)
        flows = self._split_flows(key) if self.split else resolve_name(_ASSIGN)(self, key)
        self.note(key, flows)
        return flows

    def _split_flows(self, selection: Sequence[int]) -> Flows:
        is_open = np.zeros(self.n, bool)
        is_open[list(selection)] = True
        return transport(self.arcs._replace(unserved=self.penalties), is_open).flows(self.n)

    def note(self, selection: Sequence[int], flows: Flows) -> None:
        """Keep these flows for a selection, unless better ones are known."""
        key, own = tuple(sorted(selection)), self._terms(flows)
        known = self._known.get(key)
        if len(self._known) > _REMEMBERED and not self.improves:
            self._known.clear()
        if known is None or math.fsum([*own, *-self._terms(known)]) > 0:
            self._known[key] = flows

    def worth(self, flows: Flows) -> float:
        """The value of these flows."""
        return self.constant_term.plus(self._terms(flows))

    def checked_flows(self, selection: Sequence[int]) -> Flows:
        """The flows for an answer, once they are seen to keep to the user's own capacities."""
        flows = self.flows(selection)
        if self.split and (short := self.shortfall(flows)):  # The penalty has blurred the costs.
            arcs = self.arcs.with_allowance(short)
            arcs = arcs._replace(unserved=np.where(self.demands > 0, arcs.unserved, self.penalties))
            again = transport(arcs, np.isin(np.arange(self.n + 1), [*selection, self.n]))
            flows = flows if again.at.is_short else again.flows(self.n)
        room = np.where(np.isin(np.arange(self.n), selection), self.capacities, -1.0)
        loads = flows.loads(self.demands, self.n)[flows.sites]
        shares = np.bincount(flows.customers, flows.shares, 1)
        if (
            loads > room[flows.sites] * (1 + 1.001 * CAPACITY_SLACK)
        ).any() or shares.max() > 1 + 1e-12:
            raise RuntimeError("the flows exceed a capacity or a demand")
        return flows

    def service(self, flows: Flows) -> tuple[int, float]:
        """How many customers miss some of what must be served, and the cost of all that is."""
        short = (flows.missing(len(self.demands)) > 0) & self.must_serve
        return int(short.sum()), math.fsum(flows.costs * flows.shares)

    def shortfall(self, flows: Flows) -> float:
        """The demand that must be served, and is not."""
        return math.fsum((flows.missing(len(self.demands)) * self.demands)[self.must_serve])

    def _terms(self, flows: Flows) -> Floats:
        missing = flows.missing(len(self.demands))
        return -np.append(flows.costs * flows.shares, (missing * self.penalties)[missing > 0])

    def value_terms(self, selection: Sequence[int]) -> Floats:
        return self._terms(self.flows(selection))

    def raw_value(self, selection: Sequence[int]) -> float:
        return math.fsum(self.value_terms(selection).tolist())

    def most(self, usable: Sequence[int]) -> float:
        return self(usable) if self.split else self.worth(self._split_flows(usable))

    def ceiling(self, charges: Floats) -> float:
        """A cost between those of the selections that serve all that they must, and the others."""
        return float(self.arcs.dearest().sum() + charges.clip(0).sum()) + self.least_penalty / 8

    def whole(self) -> float:
        return (
            self.most(range(self.n)) if self.uncapacitated is None else self.uncapacitated.whole()
        )

    def fingerprint_numbers(self) -> list[ArrayLike]:
        return [[self.split], *self.arcs, self.penalties]

    def with_bonus(self, bonus: Floats) -> SubmodularFunction:
        return Sum([(1.0, self), (1.0, modular(bonus))], self.labels)

    def with_copies(self, originals: Ints) -> "Capacitated":
        copied: Capacitated = self._renumbered(originals)._changed(_known={})  # noqa: SLF001
        copied.arcs, copied.capacities = (
            self.arcs.with_copies(originals),
            self.capacities[originals],
        )
        copied.uncapacitated = self.uncapacitated and self.uncapacitated.with_copies(originals)
        return copied

    def useful_units(self) -> float:
        arcs = self.arcs
        if not self.split:
            return int(np.bincount(arcs.sites, minlength=1).max())
        reach = np.bincount(arcs.sites, arcs.demands[arcs.customers], self.n)
        return float(
            np.ceil(reach / np.where(arcs.capacities > 0, arcs.capacities, np.inf)).max(initial=1)
        )

    def row_losses(self, selection: Sequence[int], usable: Sequence[int]) -> Floats:
        return np.array([vars(self).get("_top", self.most(usable)) - self(selection)])

    def caps_parts_of_rows(self) -> Flags:
        return np.ones(1, bool)

    def capped(self, caps: Floats, required: Sequence[int], usable: Sequence[int]) -> Any:
        least = self.arcs.only(np.isin(self.arcs.sites, usable))._replace(unserved=self.penalties)
        lower = np.minimum(self.penalties, least.cheapest() + caps[0])
        return self._changed(penalties=lower, _known={}, _charges=math.inf, _top=self.most(usable))

    # The algorithms without a bound of their own for capacities take it for an oracle.

    def check_split(self) -> None:
        """Raise `Unsupported` for whole customers."""
        if not self.split:
            raise Unsupported(f"{NOT_SUBMODULAR}; only auto and lagrangian take it, and on its own")

    @cached_property
    def _oracle(self) -> SetFunction:
        self.check_split()
        return SetFunction(lambda members: self.raw_value(list(members)), self.n)

    def evaluator(self, depth: int, poll: Callable[[], None]) -> Evaluator:
        return self._oracle.evaluator(depth, poll)

    def own_evaluator(self, depth: int, poll: Callable[[], None]) -> Any:
        return self._oracle.own_evaluator(depth, poll)

    def efforts(self) -> Ints:
        return np.full(self.n, 100_000 + 100 * len(self.demands))

    @contextmanager
    def evaluating(self) -> Iterator[None]:
        with self._oracle.evaluating():
            yield
