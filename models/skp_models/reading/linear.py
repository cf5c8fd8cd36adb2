"""Splits Pyomo expressions into linear terms, a constant and whatever is left."""

from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.base import var
from pyomo.core.expr import (
    DivisionExpression,
    MonomialTermExpression,
    NegationExpression,
    ProductExpression,
    SumExpression,
    identify_variables,
    value,
)
from pyomo.repn import generate_standard_repn

from skp_models.term import term_parts

_VARIABLE = getattr(var, "VarData", None) or vars(var)["_GeneralVarData"]  # Before Pyomo 6.7.3.


class Terms:
    """Collects the terms of one expression after another.

    Unlike Pyomo's own extraction it keeps a fixed variable as a term, since a site that is fixed
    open still serves customers and still counts against the budget.
    """

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.coefficients: list[float] = []
        self.constants: list[float] = []
        self.nonlinear: list[tuple[float, Any]] = []

    def add(self, expression: Any) -> float:
        """Append the expression's terms, and return its constant."""
        constant, pending = 0.0, [(1.0, expression)]
        while pending:
            factor, node = pending.pop()
            if node.__class__ in native_numeric_types:
                self.constants.append(factor * node)
                constant += factor * node
            elif isinstance(node, SumExpression):
                self._add_sum(factor, node.args, pending)
            elif node.is_variable_type():
                self.variables.append(node)
                self.coefficients.append(factor)
            elif not node.is_potentially_variable():
                pending.append((factor, float(value(node))))
            else:
                pending += self._opened(factor, node)
        return constant

    def _add_sum(self, factor: float, summands: Any, pending: list[tuple[float, Any]]) -> None:
        variables, coefficients = self.variables, self.coefficients
        for node in summands:
            kind = node.__class__
            if kind is MonomialTermExpression:
                weight, variable = node.args
                plain = weight.__class__ in native_numeric_types
                coefficients.append(factor * (weight if plain else value(weight)))
                variables.append(variable)
            elif kind is _VARIABLE:
                coefficients.append(factor)
                variables.append(node)
            else:
                pending.append((factor, node))

    def _opened(self, factor: float, node: Any) -> list[tuple[float, Any]]:
        """Simpler expressions whose weighted sum is factor x node."""
        if isinstance(node, NegationExpression):
            return [(-factor, node.args[0])]
        if node.is_named_expression_type():
            return [(factor, 0 if node.expr is None else node.expr)]
        if isinstance(node, ProductExpression):
            for is_number in (is_constant, _is_fixed):
                for one, other in (node.args, node.args[::-1]):
                    if is_number(one):
                        return [(factor * value(one), other)]
        elif isinstance(node, DivisionExpression) and _is_fixed(node.args[1]):
            return [(factor / value(node.args[1]), node.args[0])]
        elif term_parts(node) is None:
            form = generate_standard_repn(node, quadratic=False)
            if form.is_linear():
                weights = [factor * weight for weight in form.linear_coefs]
                return [(factor, form.constant), *zip(weights, form.linear_vars, strict=True)]
        if factor or term_parts(node) is not None:  # A weight of 0 switches a term off.
            self.nonlinear.append((factor, node))
        return []


def is_constant(node: Any) -> bool:
    """Whether an expression holds no variable."""
    return node.__class__ in native_numeric_types or not node.is_potentially_variable()


def _is_fixed(node: Any) -> bool:
    # Pyomo's own test takes 0 x for fixed, and then fails to evaluate it.
    return term_parts(node) is None and all(v.fixed for v in identify_variables(node))
