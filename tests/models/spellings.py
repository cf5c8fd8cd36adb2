"""Random textbook models in many spellings, and single changes to them."""

import itertools

import numpy as np
import pyomo.environ as pyo

MINIMISING = "set_covering", "target", "center"
ROUNDABOUT = "cluttered", "near_assignments", "two_steps", "expected", "own_sites"
WITH_SIDE = "flows", "only_if_used", "restated", "second_cover", "filled", "vehicles"
WITH_SIDE += "floors", "worst", "tail", "shortfalls"
ROUNDABOUT += WITH_SIDE


class Speller:
    """Collects rows, and writes them shuffled, scaled and on either side."""

    def __init__(self, seed):
        self.random, self.rows = np.random.default_rng(seed), []
        self.model = m = pyo.ConcreteModel()
        m.inner = pyo.Block()
        m.v, m.inner.w = pyo.VarList(), pyo.VarList()
        m.factor = pyo.Param(initialize=self.pick(1, 0.25, 40), mutable=True)
        self.variables, self.by_customer = [], []
        self.x = [self.variable(pyo.Binary) for _ in range(self.random.integers(3, 8))]

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def variable(self, domain):
        variable = self.pick(self.model.v, self.model.inner.w).add()
        variable.domain = domain
        self.variables.append(variable)
        return variable

    def some_sites(self, fewest=0):
        count = self.random.integers(fewest, len(self.x))
        return self.random.choice(len(self.x), count, replace=False).tolist()

    def row(self, terms, sense, side):
        self.rows.append([[list(term) for term in terms], sense, side])

    def coverage(self):
        domain, shortfall = self.pick(pyo.Binary, pyo.UnitInterval), self.pick(False, True)
        for _ in range(self.random.integers(2, 10)):
            y, weight, sites = self.variable(domain), self.random.integers(0, 9), self.some_sites()
            if shortfall:
                self.row([(1, y), *((1, self.x[j]) for j in sites)], ">", 1)
            else:
                self.row([(1, y), *((-1, self.x[j]) for j in sites)], "<", 0)
            yield (-weight if shortfall else weight), y

    def facility(self, serving_all=False):
        domain = self.pick(pyo.Binary, pyo.UnitInterval, pyo.NonNegativeReals)
        exactly, full, dummy = (self.pick(False, True) for _ in range(3))
        sign, users = self.pick(1, -1) if exactly else 1, {}
        exactly, dummy = exactly or serving_all, dummy and not serving_all
        for _ in range(self.random.integers(2, 8)):
            sites = range(len(self.x)) if full else self.some_sites(2)
            shares = [self.variable(domain) for _ in range(len(sites) + dummy)]
            self.row([(1, y) for y in shares], "=" if exactly else "<", 1)
            for j, y in zip(sites, shares, strict=False):
                users.setdefault(j, []).append(y)
            terms = [(sign * round(self.random.uniform(0, 20), 1), y) for y in shares]
            self.by_customer.append(terms)
            yield from terms
        links = self.pick("each", "summed", "both")
        for j, shares in users.items():
            for y in shares if links != "summed" else ():
                self.row([(1, y), (-1, self.x[j])], "<", 0)
            if links != "each":
                self.row(
                    [*((1, y) for y in shares), (-len(shares) - self.pick(0, 5), self.x[j])], "<", 0
                )

    def limits(self):
        kind = self.pick("budget", "<", "=")
        costs = self.random.integers(1, 6, len(self.x)) if kind == "budget" else [1] * len(self.x)
        most = self.random.integers(1, sum(costs))
        self.row(zip(costs, self.x, strict=True), "=" if kind == "=" else "<", most)
        if self.random.random() < 0.3:
            self.pick(*self.x).fix(self.pick(0, 1))
        if self.random.random() < 0.3:
            yield from ((self.random.integers(0, 4), x) for x in self.x)

    def most(self):
        return [*self.pick(self.coverage, self.facility)(), *self.limits()]

    def costs(self):
        if self.random.random() < 0.3:
            self.pick(*self.x).fix(self.pick(0, 1))
        if self.random.random() < 0.3:
            self.row([(1, self.x[j]) for j in self.some_sites(2)], "<", 2)
        unit = self.pick(True, False)
        return [(-1 if unit else -self.random.integers(1, 9) / 10, x) for x in self.x]

    def set_covering(self):
        for _ in range(self.random.integers(8, 14)):
            self.row([(1, self.x[j]) for j in self.some_sites(2)], ">", 1)
        return self.costs()

    def target(self):
        terms = [(w, y) for w, y in self.pick(self.coverage, self.facility)() if w]
        terms = terms if len(terms) > 1 else [(2, x) for x in self.x]
        size = sum(w for w, _ in terms) / (3 if self.by_customer else 1)
        self.row(terms, ">", round(size * self.random.uniform(0.3, 1), 1) + 0.05)
        return self.costs()

    def center(self):
        list(self.facility(serving_all=True))
        radius = self.variable(self.pick(pyo.NonNegativeReals, pyo.Reals, pyo.NonNegativeIntegers))
        radius.bounds = self.pick((None, None), (None, None), (6, None), (0, 15))
        for terms in self.by_customer:
            terms = [(abs(w), y) for w, y in terms]
            form = self.pick("sum", "each", "big") if terms[0][1].is_binary() else "sum"
            if form == "sum":
                self.row([*terms, (-1, radius)], "<", 0)
            for w, y in terms if form != "sum" else ():
                big = 64 if form == "big" else w
                self.row([(big, y), (-1, radius)], "<", big - w)
        count = self.random.integers(1, len(self.x))
        self.row([(1, x) for x in self.x], self.pick(*"<="), count)
        self.costs()
        return [(-1, radius)]

    def total(self, terms):
        """A variable that an equality defines."""
        total = self.variable(pyo.Reals)
        self.row([*terms, (-1, total)], "=", self.pick(0, 3))
        return [(1, total)]

    def assignments(self, domain, sense):
        """By customer: each site's index and variable."""
        customers = []
        for _ in range(self.random.integers(2, 6)):
            customers.append([(j, self.variable(domain)) for j in range(len(self.x))])
            self.row([(1, y) for _, y in customers[-1]], sense, 1)
            for j, y in customers[-1]:
                self.row([(1, y), (-1, self.x[j])], "<", 0)
        return customers

    def count(self):
        self.row([(1, x) for x in self.x], self.pick(*"<="), self.random.integers(1, len(self.x)))

    def cluttered(self):
        """A p-median with "at least once", idle and repeated rows, and totals."""
        domain = self.pick(pyo.Binary, pyo.UnitInterval, pyo.NonNegativeReals)
        customers = self.assignments(domain, self.pick(*"=>"))
        demands = self.random.integers(1, 9, len(customers))
        for j in self.some_sites():
            load = [(w, own[j][1]) for w, own in zip(demands, customers, strict=True)]
            self.row(load, *self.pick(("<", demands.sum()), (">", 0)))
        for _ in range(self.random.integers(3)):
            self.row(*self.pick(*self.rows))
        self.count()
        costs = [[(-self.random.integers(1, 20), y) for _, y in own] for own in customers]
        terms = [term for own in costs for term in self.pick(self.total, list)(own)]
        return self.pick(self.total, list)(terms)

    def near_assignments(self):
        """A customer counts if it is assigned to a near site."""
        domains = pyo.Binary, pyo.UnitInterval
        sense, terms = self.pick(*"=<"), []
        for own in self.assignments(self.pick(*domains), self.pick(*"=<")):
            hit, near = self.variable(self.pick(*domains)), self.some_sites(2)
            self.row([(1, hit), *((-1, own[j][1]) for j in near)], sense, 0)
            terms.append((self.random.integers(1, 9), hit))
        self.count()
        return terms

    def two_steps(self):
        once, terms = self.pick(False, True), []
        for _ in range(self.random.integers(2, 6)):
            hit, ways = self.variable(pyo.Binary), [self.variable(pyo.Binary) for _ in self.x]
            for go, x in zip(ways, self.x, strict=True):
                self.row([(self.random.integers(1, 9), go), (-4.5, x)], "<", 0)
            self.row([(1, hit), *((-1, go) for go in ways)], "<", 0)
            if once:
                self.row([(1, go) for go in ways], "<", 1)
            terms.append((self.random.integers(1, 9), hit))
        self.count()
        return terms

    def expected(self):
        domain, ordered, terms = self.pick(pyo.Binary, pyo.UnitInterval), self.pick(False, True), []
        for _ in range(self.random.integers(2, 7)):
            covers = [self.variable(domain) for _ in range(self.random.integers(1, 4))]
            sites = [(-1, self.x[j]) for j in self.some_sites(2)]
            self.row([*((1, y) for y in covers), *sites], "<", 0)
            for first, second in itertools.pairwise(covers if ordered else []):
                self.row([(1, second), (-1, first)], "<", 0)
            worths = sorted(self.random.integers(1, 9, len(covers)), reverse=True)
            terms += zip(worths, covers, strict=True)
        self.count()
        return terms

    def own_sites(self):
        """ReVelle and Swain's p-median, in which a site is its own customer's assignment."""
        terms, domain = [], self.pick(pyo.Binary, pyo.UnitInterval)
        for own in self.x:
            ways = [(self.variable(domain), x) for x in self.x if x is not own]
            self.row([(1, own), *((1, y) for y, _ in ways)], "=", 1)
            for y, x in ways:
                self.row([(1, y), (-1, x)], "<", 0)
                terms.append((-self.random.integers(0, 9), y))
        self.count()
        return terms

    def flows(self):
        """Facility location with flows in units of demand."""
        domain = self.pick(pyo.NonNegativeReals, pyo.NonNegativeIntegers)
        sense, summed, unmet = self.pick(*"=><"), self.pick(False, True), self.pick(False, True)
        demands, terms = self.random.integers(2, 9, self.random.integers(2, 6)), []
        flows = [[self.variable(domain) for _ in self.x] for _ in demands]
        for demand, own in zip(demands, flows, strict=True):
            ways = own + [self.variable(domain) for _ in range(unmet)]
            self.row([(1, flow) for flow in ways], sense, demand)
            terms += [((1 if sense == "<" else -1) * self.random.integers(1, 20), f) for f in ways]
            for flow, x in zip(own, self.x, strict=True) if not summed else ():
                self.row([(1, flow), (-self.pick(demand, 100), x)], "<", 0)
        for j, x in enumerate(self.x if summed else []):
            self.row([*((1, own[j]) for own in flows), (-demands.sum(), x)], "<", 0)
        return terms + [(-self.random.integers(1, 30), x) for x in self.x]

    def only_if_used(self):
        """A site is open if and only if it has a customer, by a big M."""
        big, once, loads, terms = self.pick(16, 1000), self.pick(False, True), {}, []
        for _ in range(self.random.integers(3, 7)):
            hit, arcs = self.variable(pyo.Binary), []
            for j in self.some_sites(2):
                arcs.append(self.variable(pyo.Binary))
                loads.setdefault(j, []).append((1, arcs[-1]))
            self.row([(1, hit), *((-1, arc) for arc in arcs)], "<", 0)
            if once:
                self.row([(1, arc) for arc in arcs], "<", 1)
            terms.append((self.random.integers(1, 9), hit))
        for j, load in loads.items():
            self.row([*load, (-big, self.x[j])], "<", self.pick(0, 0.9))
            self.row([*load, (-big, self.x[j])], ">", 1 - big)
        return terms + [(-self.random.integers(1, 9), x) for x in self.x]

    def restated(self):
        """Penalties for rows on the sites, which are either never paid or always."""
        terms = list(self.coverage())
        for _ in range(self.random.integers(1, 4)):
            sites, most = [(1, self.x[j]) for j in self.some_sites(2)], self.pick(0, 1, 2)
            penalty = self.variable(self.pick(pyo.NonNegativeReals, pyo.NonNegativeIntegers))
            self.row([*sites, (-1, penalty)], "<", most)
            if most:
                self.row(sites, "<", most)
            terms.append((-self.random.integers(1, 5), penalty))
        return terms

    def second_cover(self):
        """Everyone is covered once, and as many as can be twice."""
        way, terms = self.pick("surplus", "doubled", "fixed"), []
        for _ in range(self.random.integers(2, 7)):
            twice = self.variable(pyo.Binary if way == "doubled" else pyo.UnitInterval)
            covers = [(1, self.x[j]) for j in self.some_sites(2)]
            if way == "surplus":
                self.row([*covers, (-1, twice)], ">", 1)
            elif way == "doubled":
                self.row([*covers, (-2, twice)], ">", 0)
                self.row(covers, ">", 1)
            else:
                self.row([(1, once := self.variable(pyo.Binary))], "=", 1)
                self.row([*covers, (-1, once), (-1, twice)], ">", 0)
            terms.append((self.random.integers(1, 9), twice))
        self.count()
        return terms

    def filled(self):
        """Expected coverage that counts the covers with ==."""
        return self.vehicles("=", self.pick(pyo.Binary, pyo.NonNegativeIntegers))

    def vehicles(self, sense="<", domain=pyo.NonNegativeIntegers):
        """Daskin's expected covering, with several vehicles at a site."""
        fleet, terms = self.random.integers(2, min(len(self.x), 5) + 1), []
        for x in self.x:
            x.domain = domain
            x.bounds = self.pick((0, None), (0, None), (0, 3), (0, 2))
        self.pick(*self.x).setlb(self.pick(0, 0, 1))
        for _ in range(self.random.integers(2, 7)):
            levels = fleet if sense == "=" else self.random.integers(1, fleet + 1)
            covers = [self.variable(pyo.Binary) for _ in range(levels)]
            sites = [(-1, self.x[j]) for j in self.some_sites(2)]
            self.row([*((1, y) for y in covers), *sites], sense, 0)
            worths = self.random.integers(1, 9) * 0.6 ** np.arange(levels)
            terms += zip(worths, covers, strict=True)
        self.row([(1, x) for x in self.x], self.pick(*"<="), fleet)
        return terms + self.pick([], [], [(-self.random.integers(0, 4), x) for x in self.x])

    def shortfalls(self):
        """The least shortfall from targets for several amounts."""
        terms, domain = [], self.pick(pyo.NonNegativeReals, pyo.NonNegativeIntegers)
        for _ in range(self.random.integers(2, 6)):
            amounts = [(self.random.integers(1, 6), self.x[j]) for j in self.some_sites(2)]
            self.row(
                [*amounts, (1, short := self.variable(domain))], ">", self.random.integers(2, 9)
            )
            terms.append((-self.random.integers(1, 9), short))
        self.count()
        return terms

    def several(self, count):
        """The terms of groups, or of scenarios, of coverage or of facility location."""
        if self.pick(False, True):
            self.by_customer = [[(w, y)] for _ in range(3) for w, y in self.coverage() if w]
        else:
            list(self.facility())
        self.by_customer = self.by_customer or [[(1, self.variable(pyo.UnitInterval))]]
        factors = self.random.integers(self.pick(0, 1), 4, (count, len(self.by_customer)))
        factors[:, 0] += 1
        return [
            [(k * w, y) for k, own in zip(line, self.by_customer, strict=True) for w, y in own]
            for line in factors
        ]

    def floors(self):
        objective, *groups = self.several(self.pick(3, 4))
        for terms in groups:
            size = sum(w for w, _ in terms) / len(self.by_customer[0])
            self.row(terms, ">", round(size * self.random.uniform(0.2, 0.9), 1) + 0.03)
        if self.pick(False, True):
            return self.costs()
        self.count()
        return objective

    def worst(self, tail=None):
        sign, (total, *each) = self.pick(1, -1), self.several(self.pick(3, 6))
        edge, terms = self.variable(pyo.Reals), []
        for own in each:
            short = [(1, self.variable(pyo.NonNegativeReals))] if tail else []
            self.row([*own, *short, (-sign, edge)], ">", self.pick(0, 0, 5))
            terms += [(-1 / (tail * len(each)), u) for _, u in short]
        terms += self.pick([], [], [(0.01 * w, y) for w, y in total])
        return [(sign, edge), *terms, *self.limits()]

    def tail(self):
        return self.worst(self.pick(0.1, 0.4, 1.0))

    def change(self, objective):
        row, variable = self.pick(*self.rows), self.pick(*self.variables)
        kind = self.random.integers(9)
        if kind == 0:
            self.pick(*row[0])[0] *= self.pick(2, 0.5, -1, 0)
        elif kind == 1:
            row[1] = self.pick(*sorted(set("<>=") - {row[1]}))
        elif kind == 2:
            row[2] += self.pick(1, -1, 0.5)
        elif kind == 3:
            variable.bounds = self.pick((0, 0.5), (0.5, 1), (1, 1), (0, 0), (None, 3))
        elif kind == 4:
            variable.domain = self.pick(pyo.Binary, pyo.UnitInterval, pyo.Integers, pyo.Reals)
            variable.bounds = self.pick((0, 2), (-1, 1), (0, 1))
        elif kind == 5:
            self.rows = [other for other in self.rows if other is not row]
        elif kind == 6:
            other = self.pick(*(v for v in self.variables if v is not variable))
            self.row([(1, variable), (self.pick(1, -1), other)], self.pick(*"<>="), self.pick(0, 1))
        elif kind == 7:
            row[0].append([self.pick(1, -1), variable])
        else:
            objective.append((self.pick(-15, 15), variable))

    def write(self, objective):
        m = self.model
        m.rows, m.inner.rows = pyo.ConstraintList(), pyo.ConstraintList()
        for k in self.random.permutation(len(self.rows)):
            terms, sense, side = self.rows[k]
            scale, cut = self.pick(1, 1, 0.1, 7, -1, -0.3), self.random.integers(1, len(terms) + 1)
            terms = [terms[k] for k in self.random.permutation(len(terms))]
            left = sum(float(scale * w) * v for w, v in terms[:cut])
            right = float(scale * side) - sum(float(scale * w) * v for w, v in terms[cut:])
            left, right = (left, right) if (scale > 0) == (sense == "<") else (right, left)
            self.pick(m.rows, m.inner.rows).add(left == right if sense == "=" else left <= right)
        m.total = pyo.Expression(expr=sum(float(w) * v for w, v in objective))
        sign = self.pick(1, -1)
        m.objective = pyo.Objective(expr=sign * m.factor * m.total + self.pick(0, 17), sense=-sign)
        return m


def random_model(seed, changed=False, form="most"):
    speller = Speller(seed)
    objective = getattr(speller, form)()
    if changed:
        speller.change(objective)
    return speller.write(objective)
