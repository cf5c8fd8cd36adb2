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
