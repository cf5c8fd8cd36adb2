"""An MkDocs hook that fills reference.md with the names that the packages export."""

import inspect
from importlib import import_module

PACKAGES = ("skp_or", "skp_models", "skp_pulp", "skp_scip")
INTERFACES = ("algorithms", "programs", "milp", "families", "modelling")


def _section(name):
    module = import_module(name)
    yield f"## {name}\n\n{module.__doc__}"
    for key in getattr(module, "__all__", None) or [k for k in vars(module) if k[0] != "_"]:
        thing = getattr(module, key)
        if (inspect.isclass(thing) or inspect.isfunction(thing)) and thing.__name__ == key:
            yield f"::: {thing.__module__}.{key}"
        elif isinstance(thing, int | float):
            yield f"### `{key}` = {thing:g}"
        else:
            yield f"### `{key}`"


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri != "reference.md":
        return markdown
    modules = [*PACKAGES, *(f"skp_or.extend.{name}" for name in INTERFACES)]
    return "\n\n".join([markdown, *(part for name in modules for part in _section(name))])
