"""Reductions that keep a model's optimum, and bring what people write closer to the textbook."""

from skp_models.matrix.model import MatrixModel
from skp_models.matrix.presolve import big_m, bounds, covers, dual, parallel, substitution, units
from skp_models.matrix.presolve.working import CrossedBounds, PresolvedModel

_MOST_ROUNDS = 30
# Each says whether it changed anything.
_EVERY_ROUND = (
    bounds.tighten_bounds,
    bounds.remove_fixed_columns,
    bounds.drop_idle_sides,
    parallel.merge_parallel_rows,
    substitution.substitute_defined,
)
# Once those find nothing more, the first of these that does.
_ONE_A_ROUND = (
    dual.assign_exactly_once,
    parallel.drop_ordering_rows,
    dual.fix_unlocked,
    dual.follow_the_site,
    dual.follow_the_assignments,
    substitution.split_own_sites,
)
# And after those, unless the model is to be read plainly.
_FURTHER = (
    substitution.scale_to_shares,
    substitution.settle_penalties,
    substitution.scale_shortfalls,
    dual.relax_equalities,
    dual.stuff_singletons,
    big_m.round_sides,
    big_m.tighten_weights,
    big_m.drop_needs_for_a_customer,
)
# Once, at the end, since they make the model larger.
_LAST = (covers.split_off_first_covers, units.split_into_units)


def presolve(model: MatrixModel) -> PresolvedModel | None:
    """Apply the reductions until none changes the model.

    Returns None if nothing changes, or if the model seems infeasible, which is left for a solver to
    prove.
    """
    work, changed = PresolvedModel(model), False
    in_turn, last = (_ONE_A_ROUND, ()) if model.plainly else (_ONE_A_ROUND + _FURTHER, _LAST)
    try:
        for _ in range(_MOST_ROUNDS):
            before = [step(work) for step in _EVERY_ROUND]
            if not (any(before) or any(step(work) for step in in_turn)):
                break
            changed = True
    except CrossedBounds:
        return None
    at_last = [step(work) for step in last]
    return work if changed or any(at_last) else None
