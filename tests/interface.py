"""The public interface. `python -m tests.interface` prints it, for a release to store."""

import dataclasses
import inspect
import json
from importlib import import_module
from importlib.metadata import entry_points

PACKAGES = ("skp_or", "skp_models", "skp_pulp", "skp_pyomo", "skp_scip")


def parameters(function):
    """Each as its name, whether it can be given by position and by name, and its default."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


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
    signatures = {
        name: parameters(member) if inspect.isroutine(member := getattr(cls, name, None)) else []
        for name in found
        if name == "__call__" or not name.startswith("_")
    }
    return signatures if issubclass(cls, Exception) else signatures | {"": parameters(cls)}


def callables():
    found = {}
    for package in map(import_module, PACKAGES):
        for name in package.__all__:
            thing, path = getattr(package, name), f"{package.__name__}.{name}"
            own = members(thing) if inspect.isclass(thing) else {"": parameters(thing)}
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


def report_fields():
    import skp_or

    fields, distances = set(), [[1.0, 4.0], [3.0, 1.0]]
    for f in (
        skp_or.LeastDistance(distances),
        skp_or.CoverageWithin(distances, 2),
        skp_or.FacilityLocation(distances),
    ):
        problem, kind = skp_or.Problem(f, None, 1), type(f).__name__
        report = skp_or.report(problem, skp_or.solve(problem, "greedy"))
        parts = {"summary": report.summary, "chosen": report.chosen[0], "served": report.served[0]}
        fields |= {f"{kind} {part} {key}" for part, row in parts.items() for key in row}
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
