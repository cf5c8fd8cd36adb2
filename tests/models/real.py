"""Models of the real data, as their owners would write them."""

import pandas as pd
import pyomo.environ as pyo

from tests.pyomo_versions import HIGHS

SAN_FRANCISCO = "SF_network_distance_candidateStore_16_censusTract_205_new.csv"


def net3(data):
    """The arguments of Chama's impact formulation."""
    names = ["Scenario", "Sensor", "Time", "Impact"]
    table = pd.read_csv(data / "real" / "Net3_ec.impact", sep=" ", skiprows=2, names=names)
    table = table.astype({"Scenario": str, "Sensor": str, "Impact": float})
    missed = table[table.Sensor == "-1"].rename(columns={"Impact": "Undetected Impact"})
    return {
        "impact": table[table.Sensor != "-1"].drop(columns="Time"),
        "scenario": missed[["Scenario", "Undetected Impact"]],
    }


def net3_cvar(data, sensors, tail):
    """The least mean impact of the worst scenarios, in the usual linear form."""
    given, m = net3(data), pyo.ConcreteModel()
    impact = given["impact"].set_index(["Scenario", "Sensor"]).Impact.to_dict()
    missed = given["scenario"].set_index("Scenario")["Undetected Impact"].to_dict()
    impact |= {(scenario, "none"): own for scenario, own in missed.items()}
    m.x = pyo.Var(given["impact"].Sensor.unique().tolist(), domain=pyo.Binary)
    m.y, m.rows = pyo.Var(list(impact), bounds=(0, 1)), pyo.ConstraintList()
    m.edge, m.excess = pyo.Var(), pyo.Var(list(missed), bounds=(0, None))
    ways = {scenario: [] for scenario in missed}
    for scenario, sensor in impact:
        ways[scenario].append((scenario, sensor))
        if sensor != "none":
            m.rows.add(m.y[scenario, sensor] <= m.x[sensor])
    for scenario, own in ways.items():
        m.rows.add(sum(m.y[way] for way in own) == 1)
        m.rows.add(m.excess[scenario] >= sum(impact[way] * m.y[way] for way in own) - m.edge)
    m.rows.add(sum(m.x.values()) <= sensors)
    m.objective = pyo.Objective(expr=m.edge + sum(m.excess.values()) / (tail * len(missed)))
    return m


def san_francisco(data, radius=None):
    """Coverage within a radius, or without one the p-median. `p` is mutable."""
    table = pd.read_csv(data / "real" / SAN_FRANCISCO, dtype={"DestinationName": str})
    distance = table.set_index(["DestinationName", "name"]).distance.to_dict()
    demand = table.groupby("DestinationName").demand.first().to_dict()
    m = pyo.ConcreteModel()
    m.p = pyo.Param(initialize=4, mutable=True)
    m.x = pyo.Var(table.name.unique().tolist(), domain=pyo.Binary)
    m.count = pyo.Constraint(expr=sum(m.x.values()) == m.p)
    if radius:
        m.y = pyo.Var(list(demand), domain=pyo.Binary)
        near = {i: [j for j in m.x if distance[i, j] <= radius] for i in demand}
        m.cover = pyo.Constraint(
            list(demand), rule=lambda m, i: sum(m.x[j] for j in near[i]) >= m.y[i]
        )
        m.objective = pyo.Objective(
            expr=sum(demand[i] * m.y[i] for i in demand), sense=pyo.maximize
        )
    else:
        m.y = pyo.Var(list(distance), bounds=(0, 1))
        m.link = pyo.Constraint(list(distance), rule=lambda m, i, j: m.y[i, j] <= m.x[j])
        m.once = pyo.Constraint(list(demand), rule=lambda m, i: sum(m.y[i, j] for j in m.x) == 1)
        m.objective = pyo.Objective(
            expr=sum(demand[i] * d * m.y[i, j] for (i, j), d in distance.items())
        )
    return m


def highs_optimum(model):
    results = pyo.SolverFactory(HIGHS).solve(model, options={"mip_rel_gap": 0})
    pyo.assert_optimal_termination(results)
    return pyo.value(model.objective)
