"""Public names that are imported on first use.

Pyomo imports our packages for every `pyomo` command, and should not pay for numba and scipy
until something is solved.
"""

import sys
from importlib import import_module


def load_on_use(package: str, **names_by_module: str) -> None:
    """Two underscores in a module's name stand for a dot."""
    namespace = vars(sys.modules[package])
    homes = {name: module for module, names in names_by_module.items() for name in names.split()}

    def load(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = import_module(f"{package}.{homes[name].replace('__', '.')}")
        return namespace.setdefault(name, getattr(module, name))

    namespace.update(__all__=sorted(homes), __getattr__=load, __dir__=lambda: sorted(homes))
