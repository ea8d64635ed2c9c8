"""Who may import whom. Imports within functions and under TYPE_CHECKING count too."""

import ast
import graphlib
from pathlib import Path

import tropverify as tv

PACKAGE = Path(tv.__file__).parent

LAYERS = [
    {"cli", "testing", "__main__"},
    {"experiments", "batch"},
    {"report"},
    {"formats"},
    {"verdict", "theorems"},
    {"eigensolve"},
    {"reference"},
    {"solvers"},
    {"matching", "tropical", "gallery"},
    {"problem"},
    {"arithmetic"},
    {"display", "errors", "limits"},
]

MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
    if path != PACKAGE / "__init__.py"
}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                yield whole if whole.removeprefix("tropverify.") in MODULES else node.module


IMPORTS = {
    name: {m.removeprefix("tropverify.") for m in imported_by(path) if m.startswith("tropverify.")}
    for name, path in MODULES.items()
}


def depth(module):
    (found,) = [i for i, layer in enumerate(LAYERS) if module.split(".")[0] in layer]
    return found


def guesses(module):
    return bool({"guess", "solvers"} & set(module.split(".")))


def test_imports_point_down():
    assert [(a, b) for a in IMPORTS for b in IMPORTS[a] if depth(b) < depth(a)] == []


def test_no_files_import_each_other_in_a_cycle():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) == set(MODULES)


def test_the_proofs_import_no_guesses():
    """Only an engine's driver brings the two together, and choice.py calls the engines."""
    drivers = {
        m
        for m in MODULES
        if m.startswith("reference.") and m.endswith((".engine", ".one_disc", ".choice"))
    }
    proving = {
        m
        for m in set(MODULES) - drivers
        if m.split(".")[0] in ("reference", "problem", "arithmetic") and not guesses(m)
    } | {
        "verdict.digits",
        "verdict.judgement",
        "verdict.membership",
        "verdict.angles",
        "verdict.vector_digits",
        "theorems.norms",
        "theorems.bounds",
    }
    assert "reference.newton.certificate" in proving
    reached = set(proving)
    while new := {b for a in reached for b in IMPORTS[a]} - reached:
        reached |= new
    assert [m for m in reached if guesses(m) or m in drivers] == []
