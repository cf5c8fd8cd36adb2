"""The submodular part of a linear model of coverage or facility location."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array

from skp_models.matrix.obstacles import ON_INTEGER_SITES, covers_asked
from skp_models.matrix.roles import NotRecognised, Roles
from skp_models.matrix.rows import NEAR, count_in_rows, row_extremes
from skp_models.matrix.submodular_part import SubmodularPart, site_names
from skp_or import FacilityLocation, WeightedCoverage
from skp_or.extend.families import Constant, CostTable, RowSum
from skp_or.extend.programs import Flags, Floats, Ints, Milp


@dataclass(frozen=True)
class ServiceOptions:
    """The ways to serve the customers, one for each helper.

    A helper in no assignment row has a customer of its own.
    """

    customer: Ints
    amount: Floats  # The helper's value when it is used.
    value: Floats  # Less its customer's anchor.
    sites: Any  # Helpers by sites: any one of these enables it. With none, it needs none.
    must_serve: Flags  # By customer, as is the next.
    anchor: Floats  # A huge part that a customer's values share, as in d - M; otherwise 0.

    def valued(self, values: Floats) -> "ServiceOptions":
        """The options with these values, of only those customers who have one that is not 0."""
        has_any = np.bincount(self.customer, values != 0, len(self.must_serve)) > 0
        kept, places = np.flatnonzero(has_any[self.customer]), np.cumsum(has_any) - 1
        by_option = places[self.customer[kept]], self.amount[kept], values[kept], self.sites[kept]
        return ServiceOptions(*by_option, self.must_serve[has_any], np.zeros(has_any.sum()))

    def used(self, chosen: Flags) -> Flags:
        """Each customer's best option among those that the chosen sites enable."""
        enabled = (self.sites @ chosen.astype(float) > 0) | (np.diff(self.sites.indptr) == 0)
        order = np.flatnonzero(
            enabled & ((self.value >= -self.anchor[self.customer]) | self.must_serve[self.customer])
        )
        order = order[np.lexsort((-self.value[order], self.customer[order]))]
        used = np.zeros(len(self.value), dtype=bool)
        used[order[np.unique(self.customer[order], return_index=True)[1]]] = True
        return used


def service_part(roles: Roles) -> SubmodularPart:
    """Read the coverage or facility location function that a model's helpers stand for."""
    milp, sites, helpers = roles.milp, np.flatnonzero(roles.sites), np.flatnonzero(roles.helpers)
    options, lone = read_options(roles, sites, helpers), np.flatnonzero(roles.lone)
    lone_values, flipped = _best_bounds(roles, lone), roles.flipped[helpers]

    def helper_values(chosen: Flags) -> Floats:
        values = options.amount * options.used(chosen)
        return np.concatenate([np.where(flipped, 1.0 - values, values), lone_values])

    f, base = function_of(options, site_names(roles.model, sites), bool(len(roles.assignments)))
    kind = "maximum coverage" if len(helpers) else "knapsack"
    kind = "facility location" if len(roles.assignments) else kind
    reach, shape = options.sites.tocoo(), (len(base), len(sites))
    customers = options.customer[reach.row]
    # A customer that must be served, and has no option that is always there, needs a site.
    always = np.bincount(options.customer, np.diff(options.sites.indptr) == 0, len(base)) > 0
    needy = np.flatnonzero(options.must_serve & ~always)
    covering = csr_array((np.ones(reach.nnz, dtype=bool), (customers, reach.col)), shape)[needy]
    constant = Constant.sum_of([base, options.anchor], (base + options.anchor).sum())
    constant += Constant.sum_of(milp.gain[lone] * lone_values, float(milp.gain[lone] @ lone_values))
    constant -= Constant.sum_of(milp.gain[helpers[flipped]])
    return SubmodularPart(
        kind,
        f,
        sites,
        constant=constant,
        rows=np.concatenate([roles.links, roles.assignments, roles.bounds, idle_rows(roles)]),
        helpers=np.concatenate([helpers, lone]),
        helper_values=helper_values,
        residue_kept=helpers[options.customer < len(roles.assignments)],
        covering=covering.astype(float),
        must_serve_rows=roles.assignments[needy],
    )


def function_of(options: ServiceOptions, labels: Any, assigns: bool) -> tuple[RowSum, Floats]:
    """What the sites add to the customers, and what each customer is worth without them.

    Unless the model `assigns` them, each customer has just one option.
    """
    base = _base_values(options)
    if not assigns:
        gains = np.maximum(options.value - base, 0.0)
        return WeightedCoverage(options.sites, gains, labels=labels), base
    reach, shape = options.sites.tocoo(), (len(base), options.sites.shape[1])
    customers, values = options.customer[reach.row], options.value[reach.row]
    # Of two options through the same site, a customer takes the better.
    order = np.argsort(-values, kind="stable")
    pairs = customers.astype(np.int64) * shape[1] + reach.col
    best = order[np.unique(pairs[order], return_index=True)[1]]
    cells, gains = (customers[best], reach.col[best]), np.maximum(values - base[customers], 0.0)
    f = FacilityLocation(coo_array((gains[best], cells), shape), labels=labels)
    f.cost_table = CostTable(coo_array((-values[best], cells), shape), np.ones(len(base)), -base)
    return f, base


def idle_rows(roles: Roles) -> Ints:
    """The rows that have neither a lower nor an upper bound."""
    milp = roles.model.milp
    return np.flatnonzero((milp.row_lower == -np.inf) & (milp.row_upper == np.inf))


def _best_bounds(roles: Roles, columns: Ints) -> Floats:
    values = roles.milp.best_alone()[columns]
    for column in columns[~np.isfinite(values)]:
        raise NotRecognised(f"nothing limits the variable '{roles.model.variables[column].name}'")
    return values


def _base_values(options: ServiceOptions) -> Floats:
    """What each customer is worth with no site open; if it needs one, with its worst."""
    always = np.diff(options.sites.indptr) == 0
    base, worst = (
        np.where(options.must_serve, -np.inf, 0.0 - options.anchor),
        np.full(len(options.must_serve), np.inf),
    )
    np.maximum.at(base, options.customer[always], options.value[always])
    np.minimum.at(worst, options.customer, options.value)
    return np.where(base == -np.inf, worst, base)


def read_options(roles: Roles, sites: Ints, helpers: Ints) -> ServiceOptions:
    """Read each helper's customer, its value, and the sites that enable it."""
    milp = roles.milp
    customer, must_serve = _read_assignments(roles, helpers)
    assigned, upper = customer >= 0, milp.upper[helpers]
    links = milp.matrix[roles.links]
    limited, enabling = links[:, helpers], -links[:, sites]
    weakest = row_extremes(enabling, enabling.data, np.minimum, np.inf)

    # A helper with no upper bound, held by a single site, is bounded by its link alone.
    amount = np.where(assigned, 1.0, upper)
    alone = (np.diff(limited.indptr) == 1) & (np.diff(enabling.indptr) == 1)
    cells = limited.indptr[:-1][alone]
    own = ~assigned[limited.indices[cells]] & np.isinf(upper[limited.indices[cells]])
    np.minimum.at(amount, limited.indices[cells[own]], (weakest[alone] / limited.data[cells])[own])
    odd = (milp.lower[helpers] > 0) | (amount > upper) | (amount <= 0)
    odd |= (milp.lower[helpers] < 0) & (
        assigned
        | (milp.gain[helpers] < 0)
        | (
            np.bincount(
                limited.indices,
                np.repeat(np.diff(limited.indptr) > 1, np.diff(limited.indptr)),
                len(helpers),
            )
            > 0
        )
    )
    odd |= milp.integer[helpers] & (amount != np.round(amount))
    for column in helpers[odd]:
        name = roles.model.variables[column].name
        raise NotRecognised(f"the bounds of '{name}' do not let it run from 0 to full service")

    # A link must let all its helpers be used in full as soon as any one of its sites is open.
    others = milp.matrix[roles.links] @ np.where(roles.helpers | roles.sites, 0.0, milp.lower)
    plain = (
        np.isinf(milp.row_lower[roles.links]) & (weakest > 0) & (others == 0) & np.isfinite(weakest)
    )
    plain &= count_in_rows(limited, limited.data < 0) == 0
    for row in roles.links[~plain | (limited @ amount > weakest * (1 + NEAR))]:
        roles.decline(row, _why_one_site_is_too_few(milp, row))
    customer = np.where(assigned, customer, len(must_serve) + np.cumsum(~assigned) - 1)
    must_serve = np.append(must_serve, np.zeros((~assigned).sum(), dtype=bool))
    value, residue = milp.gain[helpers] * amount, roles.model.residue[helpers] * assigned
    anchor = np.full(len(must_serve), -np.inf)
    np.maximum.at(anchor, customer, value)
    anchor[
        (np.bincount(customer, residue != 0, len(anchor)) == 0) | ~(must_serve | (anchor > 0))
    ] = 0.0
    value = (value - anchor[customer]) + residue
    enabled_by = _enabling_sites(roles, limited, enabling)
    return ServiceOptions(customer, amount, value, enabled_by, must_serve, anchor)


def _why_one_site_is_too_few(milp: Milp, link: int) -> str:
    """Words for a link that does not give full service as soon as one of its sites is open."""
    weights = milp.matrix[[link]].data
    taken, provided = weights[weights > 0], -weights[weights < 0]
    if np.isfinite(milp.row_lower[link]):
        return "ties service to the sites from both sides, where <= would not do"
    if len(provided) == 1:
        return "is a capacity: one open site does not serve all that the constraint holds"
    if len(taken) == 1 and taken[0] > provided.min():
        if provided.min() < provided.max():
            return "counts a customer only once its sites add up to a threshold"
        return f"{covers_asked(taken[0], provided[0])} before the first is required or rewarded"
    return "is not met by opening one site: it is a shared capacity, or asks for a second cover"


def _why_no_assignment(milp: Milp, row: int) -> str:
    """Words for a row that holds helpers, but is neither a link nor their one assignment."""
    cells, sides = milp.matrix[[row]], np.array([milp.row_lower[row], milp.row_upper[row]])
    weights, counts = cells.data, (milp.integer & (milp.upper > 1))[cells.indices]
    if weights.max() > 0 and counts[weights < 0].sum() > 1:
        return ON_INTEGER_SITES
    if weights.min() < 0 < weights.max():
        return "ties service to more than open sites, as a balance or a longest distance does"
    if min(sides / weights[0]) > 0:
        return "sets a target for an amount of service, and is no assignment of one customer"
    return "is a capacity or a limit on service, and no assignment of one customer"


def _read_assignments(roles: Roles, helpers: Ints) -> tuple[Ints, Flags]:
    """Each helper's assignment row, or -1; and whether each of those rows is "exactly once"."""
    milp, rows = roles.milp, roles.assignments
    part = milp.part(rows, np.flatnonzero(roles.helpers | roles.sites))
    matrix = milp.matrix[rows][:, helpers]
    low, high = (row_extremes(matrix, matrix.data, f, 1.0) for f in (np.minimum, np.maximum))
    least, most = np.sort([part.row_lower / high, part.row_upper / high], axis=0)
    once = np.isclose(most, 1, rtol=NEAR, atol=0) & np.isclose(low, high, rtol=NEAR, atol=0)
    exactly = np.isclose(least, 1, rtol=NEAR, atol=0)
    once &= (exactly | (least <= 0)) & (part.row_lower <= part.row_upper)
    once &= np.diff(part.matrix.indptr) == np.diff(matrix.indptr)
    repeated = np.bincount(matrix.indices, minlength=len(helpers)) > 1
    for row in [*rows[~once], *rows[count_in_rows(matrix, repeated[matrix.indices]) > 0][::-1]]:
        roles.decline(row, _why_no_assignment(milp, row))
    customer = np.full(len(helpers), -1)
    customer[matrix.indices] = np.repeat(np.arange(len(rows)), np.diff(matrix.indptr))
    return customer, exactly


def _enabling_sites(roles: Roles, limited: Any, enabling: Any) -> Any:
    """The matrix that says which sites enable which helper.

    A helper in several links must find the same sites in each.
    """
    membership = csr_array(
        (np.ones(limited.nnz), limited.indices, limited.indptr), limited.shape
    ).T.tocsr()
    pattern = csr_array((np.ones(enabling.nnz), enabling.indices, enabling.indptr), enabling.shape)
    counts, links = csr_array(membership @ pattern), np.diff(membership.indptr)
    differing = row_extremes(counts, counts.data, np.minimum, 0.0) < links
    for helper in np.flatnonzero(differing):
        row = roles.links[membership.indices[membership.indptr[helper + 1] - 1]]
        roles.decline(row, "makes service depend on two different sites at once")
    counts.data[:] = 1.0
    return counts
