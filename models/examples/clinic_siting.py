"""Maximum coverage: which clinics put the most people within 15 km, on a budget?"""

import math
import random
import sys

import pyomo.environ as pyo

import skp_pyomo  # noqa: F401 (registers the solver names)

random.seed(1)
villages = {f"v{i}": (random.uniform(0, 80), random.uniform(0, 80)) for i in range(150)}
people = {village: random.randint(100, 3000) for village in villages}
cost = {site: random.randint(3, 8) for site in list(villages)[:30]}

model = pyo.ConcreteModel()
model.build = pyo.Var(list(cost), domain=pyo.Binary)
model.covered = pyo.Var(list(villages), bounds=(0, 1))
model.budget = pyo.Constraint(expr=sum(cost[j] * model.build[j] for j in cost) <= 30)
model.people = pyo.Objective(
    expr=sum(people[i] * model.covered[i] for i in villages), sense=pyo.maximize
)


def reach(m: pyo.Model, i: str) -> object:
    return m.covered[i] <= sum(
        m.build[j] for j in cost if math.dist(villages[i], villages[j]) <= 15
    )


model.reach = pyo.Constraint(list(villages), rule=reach)

if __name__ == "__main__":
    solver = sys.argv[1] if len(sys.argv) > 1 else "skp"  # Or "highs".
    pyo.assert_optimal_termination(pyo.SolverFactory(solver).solve(model))
    print(
        f"{pyo.value(model.people):.0f} people:", *(j for j in cost if model.build[j].value > 0.5)
    )
