"""Advertising: which channels reach the most people at least once? No MILP solver takes this."""

import random
import sys

import pyomo.environ as pyo

import skp_pyomo  # noqa: F401 (registers the solver names)

random.seed(4)
price = {f"channel{j}": random.randint(5, 20) for j in range(16)}
size = [random.randint(1000, 9000) for _ in range(40)]
chance = [{j: random.uniform(0.1, 0.7) for j in random.sample(list(price), 5)} for _ in size]

model = pyo.ConcreteModel()
model.buy = pyo.Var(list(price), domain=pyo.Binary)
model.budget = pyo.Constraint(expr=sum(price[j] * model.buy[j] for j in price) <= 50)
missed = [pyo.prod(1 - p * model.buy[j] for j, p in audience.items()) for audience in chance]
model.reach = pyo.Objective(
    expr=sum(people * (1 - miss) for people, miss in zip(size, missed, strict=True)),
    sense=pyo.maximize,
)

if __name__ == "__main__":
    solver = sys.argv[1] if len(sys.argv) > 1 else "skp"  # Or "skp_scip".
    pyo.assert_optimal_termination(pyo.SolverFactory(solver).solve(model))
    print(f"{pyo.value(model.reach):.0f} people:", *(j for j in price if model.buy[j].value > 0.5))
