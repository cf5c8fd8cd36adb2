"""Reformulates a model with floors, a worst case or a CVaR."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array, vstack

from skp_models.matrix.least_cost import ReadTerms, further_rows, least_cost
from skp_models.matrix.model import MatrixModel, emptied
from skp_models.matrix.reformulation import Reformulation, reformulate
from skp_models.matrix.roles import NotRecognised, with_rows_as_bounds
from skp_models.matrix.several.functions import by_service, by_terms
from skp_models.matrix.several.valued_rows import TailColumns, ValuedRows, valued_rows
from skp_models.matrix.submodular_part import SubmodularPart
from skp_or import CVaR, Floor, WorstCase
from skp_or.extend.families import Constant, SubmodularFunction
from skp_or.extend.programs import Flags, Floats, Ints


def several_functions(
    model: MatrixModel, read_terms: ReadTerms | None = None
) -> Reformulation | None:
    """Reformulate the model, or return None if no row states a function.

    Raises `NotRecognised` if some do, but the model is no such problem.
    """
    model, bounds = with_rows_as_bounds(model)
    if (found := valued_rows(replace(model, milp=emptied(model.milp, bounds)))) is None:
        return None
    rest, gain = _without(model, found, bounds)
    if model.is_linear:
        priced = model.milp.integer & (gain < 0) & (abs(found.weights).sum(axis=0) == 0)
        priced &= found.tail is None and bool(priced[gain != 0].all())  # Only sites have costs.
        part, read = by_service(rest, vstack([found.weights, csr_array(gain[None])], "csr"), priced)
    else:
        assert read_terms is not None
        part, read = by_terms(rest, found.weights, [model.nonlinear, *found.terms], read_terms)
    if model.residue[part.helpers].any():
        raise NotRecognised("its objective has terms with a huge and a small part")
    each = [read(found.weights[[k]], terms) for k, terms in enumerate(found.terms)]
    names = [model.constraints[row].name for row in found.rows]
    count = 0 if found.tail is None else len(found.tail.caps)
    floors = tuple(map(Floor, each[count:], -found.constants[count:], names[count:]))
    rows = np.unique(np.concatenate([part.rows, found.rows, bounds]))
    # The objective's terms in the sites stay with the model, as charges.
    served = csr_array(np.where(np.isin(np.arange(len(gain)), part.helpers), gain, 0.0)[None])
    f, has_value = read(served, model.nonlinear), bool(served.nnz or model.nonlinear)
    part = replace(part, f=f, constant=Constant(), floors=floors, rows=rows)
    if found.tail is not None:
        each = [
            g.shifted(Constant.sum_of([own]))
            for g, own in zip(each, found.constants[:count], strict=False)
        ]
        return reformulate(model, _with_tail(model, part, found.tail, each, has_value))
    if has_value or (gain > 0).any():
        return reformulate(model, part)
    return least_cost(
        model, part, f, 0.0, found.rows, further_rows(model, part), _distinct(part.covering)
    )


def _without(model: MatrixModel, found: ValuedRows, bounds: Ints) -> tuple[MatrixModel, Floats]:
    """The model without its objective, these rows and the tail's variables; and its other gains."""
    milp, tail = model.milp, found.tail
    own = np.isin(np.arange(len(milp.gain)), [] if tail is None else [tail.edge, *tail.shortfalls])
    lower, upper = np.where(own, 0.0, [milp.lower, milp.upper])
    rest = model.maximising(0 * milp.gain, np.append(found.rows, bounds))
    rest = replace(rest, milp=rest.milp._replace(lower=lower, upper=upper))
    return rest, np.where(lower < upper, milp.gain, 0.0)


def _distinct(covering: Any) -> Any:
    """The covering rows, or just one if each holds every site."""
    if covering is None or (np.diff(covering.indptr) < covering.shape[1]).any():
        return covering
    return covering[:1]


def _with_tail(
    model: MatrixModel,
    part: SubmodularPart,
    columns: TailColumns,
    functions: list[SubmodularFunction],
    has_value: bool,
) -> SubmodularPart:
    """The part with the tail added to its function, and the tail's variables among its helpers."""
    caps, sign, scale = np.minimum(columns.caps, 1.0), np.sign(columns.factor), abs(columns.factor)
    if caps.sum() < 1 - 1e-12:
        raise NotRecognised("its shortfalls are too cheap to hold the objective's variable back")
    tail = (
        WorstCase(functions)
        if caps.min() >= 1
        else CVaR(functions, min(1 / caps.sum(), 1.0), caps / caps.sum())
    )
    lowest, highest = np.sort(
        sign * np.array([model.milp.lower, model.milp.upper])[:, columns.edge]
    )
    least, most = tail.values(()), tail.values(range(tail.n))
    if lowest > least.min() or highest < most[tail.shares(most) > 0].max():
        name = model.variables[columns.edge].name
        raise NotRecognised(f"the bounds of '{name}' may cut off the worst value")
    has_one = columns.shortfalls >= 0

    def helper_values(chosen: Flags) -> Floats:
        values = tail.values(np.flatnonzero(chosen).tolist())
        edge = values[tail.shares(values) > 0].max()
        shortfalls = ((edge - values).clip(0) * columns.scales)[has_one]
        return np.concatenate([part.helper_values(chosen), [sign * edge], shortfalls])

    return replace(
        part,
        kind=f"{part.kind} {'at its worst' if caps.min() >= 1 else 'in its tail'}",
        f=tail + part.f / scale if has_value else tail,
        scale=scale,
        helpers=np.concatenate([part.helpers, [columns.edge], columns.shortfalls[has_one]]),
        helper_values=helper_values,
    )
