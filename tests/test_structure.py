"""The shape of the source, which import-linter's layers do not cover."""

import ast
import collections
import graphlib

from tests.support import ROOT

PACKAGES = [ROOT / "skp_or", ROOT / "models" / "skp_models", *(ROOT / "plugins").glob("skp_*")]
MODULES = {
    ".".join(file.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__"): file
    for package in PACKAGES
    for file in package.rglob("*.py")
}


def imported_by(file):
    """Also what a function imports, or what only the type checker sees."""
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (name.name for name in node.names)
        elif isinstance(node, ast.ImportFrom):
            for name in node.names:
                yield own if (own := f"{node.module}.{name.name}") in MODULES else node.module


def test_there_is_no_import_circle():
    graph = {name: set(imported_by(file)) & MODULES.keys() for name, file in MODULES.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES) > 200


def test_no_folder_is_crowded():
    counts = collections.Counter(
        file.parent for file in MODULES.values() if file.stem != "__init__"
    )
    assert not {folder: count for folder, count in counts.items() if count > 16}
