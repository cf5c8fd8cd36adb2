"""Coverage inside your own PySCIPOpt model: at most two masts per district, within a budget."""

import numpy as np
from pyscipopt import Model, quicksum

import skp_or
from skp_scip import add_submodular

random = np.random.default_rng(3)
homes, masts = random.uniform(0, 10, (200, 2)), random.uniform(0, 10, (24, 2))
f = skp_or.WeightedCoverage(np.linalg.norm(homes[:, None] - masts, axis=2) < 2)
cost, district = random.integers(2, 6, f.n).tolist(), masts[:, 0] // 2.5

model = Model()
model.hideOutput()
x = [model.addVar(vtype="B") for _ in range(f.n)]
z = model.addVar()
model.addCons(quicksum(cost[j] * x[j] for j in range(f.n)) <= 22)
for d in range(4):
    model.addCons(quicksum(x[j] for j in np.flatnonzero(district == d)) <= 2)
model.setObjective(z, "maximize")

hooks = add_submodular(model, f, x, z)
hooks.optimize()
print(model.getStatus(), round(model.getObjVal()), "homes")
print(hooks.statistics)
