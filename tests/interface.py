"""The public interface. `python -m tests.interface` prints it, for a release to store."""

import dataclasses
import inspect
import json
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path

PACKAGES = ("skp_or", "skp_models", "skp_pulp", "skp_pyomo", "skp_scip")
STABLE_INTERFACES = ("skp_or.extend.algorithms", "skp_or.extend.milp", "skp_or.extend.programs")
# The other members of a function are provisional.
OF_A_FUNCTION = {"__call__", "__add__", "__mul__", "from_coordinates", "marginal_gains"}


def _without_address(default):
    return "a function" if inspect.isfunction(default) else repr(default)


def parameters(function):
    """Each as its name, whether it can be given by position and by name, and its default."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else _without_address(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def is_method(member):
    return inspect.isroutine(member) and callable(member)  # A cached property is not callable.


def members(cls):
    """Those that we define, and not a base class from elsewhere."""
    found = (
        {field.name: None for field in dataclasses.fields(cls)}
        if dataclasses.is_dataclass(cls)
        else {}
    )
    for base in reversed(cls.__mro__):
        if base.__module__.startswith(PACKAGES):
            found |= dict.fromkeys(vars(base))
    public = {name for name in found if name == "__call__" or not name.startswith("_")}
    signatures = {
        name: parameters(member) if is_method(member := getattr(cls, name, None)) else []
        for name in (OF_A_FUNCTION.intersection(found) if "raw_value" in found else public)
    }
    return (
        signatures if issubclass(cls, BaseException | list) else signatures | {"": parameters(cls)}
    )


def described(thing):
    """Its members and their parameters. A constant or a type alias has only to exist."""
    if inspect.isclass(thing) and thing.__module__.startswith(PACKAGES):
        return {"": []} | members(thing)
    return {"": parameters(thing) if inspect.isfunction(thing) else []}


def callables():
    found = {}
    for module in map(import_module, PACKAGES + STABLE_INTERFACES):
        exported = getattr(module, "__all__", None) or [k for k in vars(module) if k[0] != "_"]
        for name in exported:
            own, path = described(getattr(module, name)), f"{module.__name__}.{name}"
            found |= {f"{path}.{key}".rstrip("."): value for key, value in own.items()}
    return found


def flags():
    [script] = entry_points(group="console_scripts", name="skp-or")
    return {
        f"{name} {flag}": repr(p.default)
        if isinstance(p.default, str | int | float) and p.default
        else None
        for name, command in script.load().commands.items()
        for p in command.params
        for flag in (*p.opts, *p.secondary_opts)
    }


def answers():
    """A problem and its answer for each kind of report, by name."""
    import skp_or

    table = [[1.0, 4.0], [3.0, 1.0]]
    functions = [skp_or.LeastDistance(table), skp_or.CoverageWithin(table, 2)]
    functions += [skp_or.FacilityLocation(table), skp_or.WeightedCoverage([[1, 0], [0, 1]])]
    functions += [skp_or.MarketShare(table, 1), skp_or.ConcaveSums(table, "cap")]
    functions += [skp_or.BipartiteInfluence([[0.5, 0.2]]), skp_or.SetFunction(len, 2)]
    problems = {type(f).__name__: skp_or.Problem(f, None, 1) for f in functions}
    problems["sum"] = skp_or.Problem(functions[2] + functions[4], None, 1)
    for name, problem in problems.items():
        yield name, problem, skp_or.solve(problem, "greedy")
    limits = [skp_or.Limit([1, 1], at_most=2)]
    problem = skp_or.Problem(functions[2], None, 1, 0.5, limits, already_open=[0])
    yield "charges and limits", problem, skp_or.solve(problem)
    problem = skp_or.Problem(functions[2], None, 1, limits=[skp_or.Limit([1, 1], at_least=3)])
    yield "infeasible", problem, skp_or.solve(problem)
    for answer in (skp_or.cheapest(functions[2], None, 5), skp_or.smallest_radius(table, None, 1)):
        yield type(answer).__name__, answer.problem, answer


def report_fields():
    import skp_or
    from skp_models.files import solve_file

    model = Path(__file__).parent.parent / "models" / "examples" / "data" / "clinics.lp"
    fields = {f"model file {key}" for key in solve_file(str(model), [], [])}
    for kind, problem, answer in answers():
        report = skp_or.report(problem, answer)
        parts = {name: getattr(report, name)[:1] for name in ("chosen", "served", "limits")}
        for part, rows in (parts | {"summary": [report.summary]}).items():
            fields |= {f"{kind} {part} {key}" for row in rows for key in row}
    return sorted(fields)


if __name__ == "__main__":
    parts = {"callables": callables(), "flags": flags(), "report": dict.fromkeys(report_fields())}
    lines = [
        f'"{name}": {{\n'
        + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in sorted(part.items()))
        + "\n}"
        for name, part in parts.items()
    ]
    print("{\n" + ",\n".join(lines) + "\n}")
