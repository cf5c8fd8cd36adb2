"""Small models with capacities, written in the ways that people write them."""

import numpy as np
import pyomo.environ as pyo


def random_model(seed, changed=False):
    """If it is `changed`, one number or row is out of place."""
    random, m = np.random.default_rng(seed), pyo.ConcreteModel()

    def pick(*options):
        return options[random.integers(len(options))]

    n, count, sizes = int(random.integers(3, 6)), int(random.integers(5, 9)), pick(1, 1, 2)
    demands, in_units = random.integers(2, 9, count), pick(False, True)
    room = random.integers(3, max(2 * demands.sum() // 3, 4), (n, sizes))
    ways, domain = random.random((count, n)) < pick(0.8, 1), pick(pyo.Reals, pyo.Integers)
    ways[:, :2] = True
    m.x, m.rows = pyo.Var(range(n), range(sizes), domain=pyo.Binary), pyo.ConstraintList()
    m.y = pyo.Var(list(map(tuple, np.argwhere(ways).tolist())), domain=domain, bounds=(0, None))
    full, duty = (demands if in_units else 1 + 0 * demands), pick("==", ">=", "<=", "dummy")
    m.u = pyo.Var(range(count), bounds=(0, None))
    gain = -sum(int(random.integers(1, 30)) * y for y in m.y.values())
    for i in range(count):
        served, amount = sum(m.y[i, :]), int(full[i])
        m.rows.add(
            {">=": served >= amount, "<=": served <= amount}.get(
                duty, served + int(duty == "dummy") * m.u[i] == amount
            )
        )
        gain += {"<=": 25 * served, "dummy": -40 * m.u[i]}.get(duty, 0)
    links, with_site = pick((False, True), (True, True), (True, sizes > 1))
    for j in range(n):
        own, scale = np.flatnonzero(ways[:, j]).tolist(), pick(1, 1, 1, 0.1, -3)
        load = sum(int(demands[i] // full[i]) * m.y[i, j] for i in own)
        most = (
            sum(int(room[j, k]) * m.x[j, k] for k in range(sizes)) if with_site else int(room[j, 0])
        )
        m.rows.add(scale * load <= scale * most if scale > 0 else scale * load >= scale * most)
        for i in own if links else ():
            m.rows.add(m.y[i, j] <= int(full[i]) * sum(m.x[j, :]))
        if sizes > 1:
            m.rows.add(sum(m.x[j, :]) <= 1)
    if pick(False, True):
        picks, opened = int(random.integers(2, n + 1)), sum(m.x.values())
        m.rows.add(pick(opened == picks, opened <= picks))
    gain -= pick(0, 1, 1) * sum(int(random.integers(-2, 60)) * x for x in m.x.values())
    if pick(0, 0, 0, 1):
        m.x[0, 0].fix(pick(0, 1))
    m.objective = pyo.Objective(expr=gain, sense=pyo.maximize)
    if changed:
        _change(m, random, pick)
    return m


def _change(m, random, pick):
    y, x, row = pick(*m.y.values()), pick(*m.x.values()), pick(*m.rows.values())
    lower, body, upper = row.lb, row.body, row.ub
    pick(
        lambda: m.rows.__delitem__(row.index()),
        lambda: row.set_value((lower, body + pick(1, -1, 0.5) * pick(y, x), upper)),
        lambda: row.set_value((lower, body + pick(1, -1, 0.5), upper)),
        lambda: y.setub(pick(0, 0.5, 1, 2)),
        lambda: y.setlb(pick(1, -1)),
        lambda: setattr(y, "domain", pick(pyo.Reals, pyo.Integers)),
        lambda: setattr(x, "domain", pick(pyo.UnitInterval, pyo.NonNegativeIntegers)),
        lambda: m.rows.add(y <= pick(0.5, 1, 3) * x),
        lambda: m.rows.add(sum(m.y[:, 1]) <= pick(1, 2, 5)),
        lambda: m.objective.set_value(m.objective.expr + 50 * y),
    )()
