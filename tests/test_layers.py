"""Imports point one way, as docs/architecture.md lists them."""

import ast
from pathlib import Path

import momentlp

LAYERS = [
    ["model"],
    ["_core", "examples"],
    ["runtime"],
    ["solvers"],
    ["robust"],
    ["classical"],
    ["robust.prices"],
    ["robust.exact"],
    ["robust.gap"],
    ["diagnosis"],
    ["solving"],
    ["batch", "comparison", "study", "io"],
    ["cli"],
    ["__init__", "__main__"],
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}


def layer_of(parts):
    two = ".".join(parts[:2])
    return two if two in HEIGHT else parts[0]


def imports():
    """(file, its package, the parts of a name that it imports)."""
    root = Path(momentlp.__file__).parent
    for path in root.rglob("*.py"):
        file = path.relative_to(root)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for alias in node.names:
                    package = layer_of(file.with_suffix("").parts)
                    yield file.as_posix(), package, (prefix + alias.name).split(".")


def test_no_package_imports_one_beside_or_above_it():
    ours = [
        (file, package, layer_of(name[1:]))
        for file, package, name in imports()
        if name[0] == "momentlp" and name[1:]
    ]
    upward = {
        (file, other)
        for file, package, other in ours
        if other != package and HEIGHT.get(other, -1) >= HEIGHT[package]
    }
    assert upward == {("model/solution.py", "io")}


def test_only_the_adapters_import_a_solver():
    solvers = {"highspy", "ecos", "_ecos", "clarabel"}
    assert {package for _, package, name in imports() if name[0] in solvers} == {"solvers"}
