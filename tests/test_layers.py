"""Imports point one way, as docs/architecture.md shows. Those inside functions count too."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import momentlp

LAYERS = [
    ["tolerances"],
    ["model"],
    ["_core", "examples"],
    ["runtime"],
    ["solvers"],
    ["engine"],
    ["robust", "classical"],
    ["reductions"],
    ["ambiguity"],
    ["methods", "io"],
    ["diagnosis"],
    ["solution"],
    ["solving"],
    ["analysis", "batch", "study"],
    ["cli"],
    ["__init__", "__main__"],
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}
ROOT = Path(momentlp.__file__).parent


def names_imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


IMPORTS = {
    path.relative_to(ROOT).with_suffix("").parts: [
        tuple(name.split(".")) for name in names_imported_by(path)
    ]
    for path in ROOT.rglob("*.py")
}


def file_of(name):
    """The file that defines a dotted name. None for another library's, or the core's."""
    if name[0] == "momentlp":
        for end in range(len(name), 1, -1):
            for file in (name[1:end], (*name[1:end], "__init__")):
                if file in IMPORTS:
                    return file
    return None


def test_no_package_imports_one_beside_or_above_it():
    upward = {
        (file, name)
        for file, names in IMPORTS.items()
        for name in names
        if name[0] == "momentlp" and name[1:] and name[1] != file[0]
        if HEIGHT.get(name[1], HEIGHT["__init__"]) >= HEIGHT[file[0]]
    }
    assert upward == set()


def test_no_files_import_each_other_in_a_cycle():
    graph = {file: set(map(file_of, names)) - {None} for file, names in IMPORTS.items()}
    assert ("engine", "run") in graph["engine", "driver"]
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)


def test_only_the_adapters_import_a_solver():
    solvers = {"highspy", "ecos", "_ecos", "clarabel", "piqp"}
    users = {file[0] for file, names in IMPORTS.items() for name in names if name[0] in solvers}
    assert users == {"solvers"}


def test_only_the_incumbent_calls_an_answer_optimal():
    """Others may compare a status with it, or list it."""

    def awards(node):
        made = [*getattr(node, "args", []), *(word.value for word in getattr(node, "keywords", []))]
        if isinstance(node, ast.Assign | ast.Return):
            made = getattr(node.value, "elts", [node.value])
        elif isinstance(node, ast.IfExp):
            made = [node.body, node.orelse]
        return any(value and ast.unparse(value) == "Status.OPTIMAL" for value in made)

    kinds = ast.Call, ast.Assign, ast.Return, ast.IfExp
    found = {
        path.relative_to(ROOT).as_posix()
        for path in ROOT.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, kinds) and awards(node)
    }
    assert found == {"engine/incumbent.py"}
