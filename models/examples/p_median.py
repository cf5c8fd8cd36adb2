"""p-median: which four warehouses give the least distance to the shops, weighted by demand?"""

import math
import random
import sys

import pyomo.environ as pyo

import skp_pyomo  # noqa: F401 (registers the solver names)

random.seed(2)
places = [(random.uniform(0, 100), random.uniform(0, 100)) for _ in range(60)]
demand = [random.randint(1, 20) for _ in places]
shops, sites = range(60), range(20)

model = pyo.ConcreteModel()
model.open = pyo.Var(sites, domain=pyo.Binary)
model.serve = pyo.Var(shops, sites, domain=pyo.NonNegativeReals)
model.count = pyo.Constraint(expr=sum(model.open.values()) == 4)
model.once = pyo.Constraint(shops, rule=lambda m, i: sum(m.serve[i, :]) == 1)
model.link = pyo.Constraint(shops, sites, rule=lambda m, i, j: m.serve[i, j] <= m.open[j])
model.distance = pyo.Objective(
    expr=sum(
        demand[i] * math.dist(places[i], places[j]) * model.serve[i, j] for i, j in model.serve
    )
)

if __name__ == "__main__":
    solver = sys.argv[1] if len(sys.argv) > 1 else "skp"  # Or "highs".
    pyo.assert_optimal_termination(pyo.SolverFactory(solver).solve(model))
    print(f"{pyo.value(model.distance):.1f} km:", *(j for j in sites if model.open[j].value > 0.5))
