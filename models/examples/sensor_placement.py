"""Sensor placement: which three sensors detect a leak soonest, on average over the scenarios?"""

import random
import sys

import pyomo.environ as pyo

import skp_pyomo  # noqa: F401 (registers the solver names)

random.seed(3)
leaks, sensors, undetected = range(80), range(25), 48
hours = {(a, j): random.randint(1, 24) for a in leaks for j in random.sample(sensors, 6)}

model = pyo.ConcreteModel()
model.place = pyo.Var(sensors, domain=pyo.Binary)
model.first = pyo.Var(list(hours), bounds=(0, 1))
model.missed = pyo.Var(leaks, bounds=(0, 1))
model.count = pyo.Constraint(expr=sum(model.place.values()) <= 3)
model.once = pyo.Constraint(leaks, rule=lambda m, a: sum(m.first[a, :]) + m.missed[a] == 1)
model.link = pyo.Constraint(list(hours), rule=lambda m, a, j: m.first[a, j] <= m.place[j])
waiting = sum(hours[k] * model.first[k] for k in hours) + undetected * sum(model.missed.values())
model.delay = pyo.Objective(expr=waiting / len(leaks))

if __name__ == "__main__":
    solver = sys.argv[1] if len(sys.argv) > 1 else "skp"  # Or "highs".
    pyo.assert_optimal_termination(pyo.SolverFactory(solver).solve(model))
    print(
        f"{pyo.value(model.delay):.3f} hours:", *(j for j in sensors if model.place[j].value > 0.5)
    )
