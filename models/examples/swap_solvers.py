"""Which depots serve a region best within a budget? One model, solved under several names."""

import numpy as np
import pyomo.environ as pyo

import skp_or
from skp_pyomo import submodular

random = np.random.default_rng(7)
towns, depots = random.uniform(0, 100, (60, 2)), random.uniform(0, 100, (20, 2))
distance = np.linalg.norm(towns[:, None] - depots, axis=2)
names = [f"depot {letter}" for letter in "ABCDEFGHIJKLMNOPQRST"]
cost = dict(zip(names, random.integers(2, 6, len(names)).tolist(), strict=True))

# A town brings in more the nearer its depot is, and nothing from beyond 40 km.
f = skp_or.FacilityLocation(np.maximum(40 - distance, 0), labels=names)

model = pyo.ConcreteModel()
model.open = pyo.Var(names, domain=pyo.Binary)
model.budget = pyo.Constraint(expr=sum(cost[j] * model.open[j] for j in names) <= 14)
model.profit = pyo.Objective(expr=submodular(f, model.open), sense=pyo.maximize)

if __name__ == "__main__":
    for solver in ("skp", "skp_dual_rs", "skp_ilp", "skp_scip"):
        pyo.assert_optimal_termination(pyo.SolverFactory(solver).solve(model))
        chosen = [j for j in names if model.open[j].value > 0.5]
        print(f"{solver:12} profit {pyo.value(model.profit):.2f} from {', '.join(chosen)}")
