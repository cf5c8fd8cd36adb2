"""Puts the dual method behind an address, so that one tree is compiled for both methods."""

from typing import NamedTuple

from skp_or.compiled.indirect import Address, address_of, checked_call
from skp_or.compiled.jit import methods
from skp_or.search.lagrangian.branching import PseudoCosts, choose_branch
from skp_or.search.lagrangian.dual.bound import DualMethod, Lagrangian
from skp_or.search.path import Path

_STEP, _PAYS, _BRANCH = range(3)


@methods
class _ServedMethod(NamedTuple):
    method: DualMethod
    dual: Lagrangian
    path: Path
    pseudo_costs: PseudoCosts

    def serve(self, request: int, j: int, amount: float) -> float:
        if request == _PAYS:
            return 1.0 if self.method.pays(self.dual, self.path) else 0.0
        if request == _BRANCH:
            return float(choose_branch(self.method, self.dual, self.pseudo_costs, self.path))
        self.method.step(self.dual, self.path)
        return 0.0


@methods
class Stepper(NamedTuple):
    """What the tree asks of the dual method, always about the path's current node."""

    code: int
    data: int

    def take_step(self) -> None:
        """Try other multipliers."""
        checked_call(self.code, self.data, _STEP, 0, 0.0)

    def step_pays(self) -> bool:
        """Whether the node is worth another step."""
        return checked_call(self.code, self.data, _PAYS, 0, 0.0) > 0.0

    def choose_branch(self) -> int:
        """The position of the candidate to branch on; -1 if none fits."""
        return int(checked_call(self.code, self.data, _BRANCH, 0, 0.0))


def new_stepper(
    method: DualMethod, dual: Lagrangian, path: Path, pseudo_costs: PseudoCosts
) -> tuple[Stepper, Address]:
    """A stepper, and the address that has to be kept for as long as it is used."""
    address = address_of(_ServedMethod(method, dual, path, pseudo_costs))
    return Stepper(address.code, address.data), address
