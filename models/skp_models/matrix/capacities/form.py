"""Reformulates a model whose sites have capacities."""

import numpy as np

from skp_models.matrix.capacities.layout import Layout, find_layout
from skp_models.matrix.capacities.sizes import read_sizes
from skp_models.matrix.model import MatrixModel
from skp_models.matrix.reformulation import Reformulation, reformulate
from skp_models.matrix.roles import NotRecognised
from skp_models.matrix.submodular_part import SubmodularPart, site_names
from skp_or import Capacitated
from skp_or.extend.families import new_arcs
from skp_or.extend.programs import Flags, Floats, Ints


def with_capacities(model: MatrixModel) -> Reformulation:
    """Reformulate the model, or raise `NotRecognised`."""
    layout = find_layout(model)
    model, sizes, helpers = layout.model, read_sizes(layout), layout.helpers
    if model.residue[helpers].any():
        raise NotRecognised("some costs have a huge and a small part")
    costs, count = -model.milp.gain[helpers] * layout.amounts, len(layout.sites) + 1
    keys = layout.customers * count + layout.places + 1
    best = _cheapest_of_each(keys, costs, layout.amounts > 0)
    arcs, dummies = best[layout.places[best] >= 0], best[layout.places[best] < 0]
    unserved = np.where(layout.must_serve, np.inf, 0.0)
    dummies = dummies[costs[dummies] < unserved[layout.customers[dummies]]]
    unserved[layout.customers[dummies]] = costs[dummies]
    each, sites = _with_each_site(layout, arcs)
    found = new_arcs(
        layout.customers[each], sites, costs[each], sizes.demands, unserved, sizes.capacities
    )
    f = Capacitated.of_arcs(found, site_names(model, layout.sites), sizes.split).for_a_solve()

    def helper_values(chosen: Flags) -> Floats:
        flows = f.flows(np.flatnonzero(chosen).tolist())
        own = flows.customers.astype(np.int64) * count + layout.site_places[flows.sites] + 1
        shares = np.bincount(arcs[np.searchsorted(keys[arcs], own)], flows.shares, len(helpers))
        shares = shares.astype(float)
        shares[dummies] = flows.missing(len(unserved))[layout.customers[dummies]]
        return _within_domains(model, helpers, shares * layout.amounts)

    kind = "facility location with capacities" + " and whole customers" * (not sizes.split)
    part = SubmodularPart(
        kind, f, layout.sites, rows=layout.rows, helpers=helpers, helper_values=helper_values
    )
    if (form := reformulate(model, part)).side is not None:
        raise NotRecognised(f"{form.beyond_knapsack()[-1]} holds further variables")
    return form


def _cheapest_of_each(keys: Ints, costs: Floats, among: Flags) -> Ints:
    """The position of each key's cheapest entry among those marked, in the order of the keys."""
    order = np.flatnonzero(among)
    order = order[np.lexsort((costs[order], keys[order]))]
    return order[np.diff(keys[order], prepend=-1) > 0]


def _with_each_site(layout: Layout, helpers: Ints) -> tuple[Ints, Ints]:
    """Each helper once for each site of its place, and those sites."""
    order = np.argsort(layout.site_places, kind="stable")
    places, ranked = layout.places[helpers], layout.site_places[order]
    firsts, lasts = (np.searchsorted(ranked, places, side) for side in ("left", "right"))
    each = np.repeat(np.arange(len(helpers)), lasts - firsts)
    return helpers[each], order[firsts[each] + np.arange(len(each)) - np.searchsorted(each, each)]


def _within_domains(model: MatrixModel, columns: Ints, values: Floats) -> Floats:
    milp = model.milp
    return np.where(milp.integer[columns], values.round(), values).clip(0, milp.upper[columns])
