"""Who may import whom. Imports within functions and under TYPE_CHECKING count too."""

import ast
import graphlib
import re
from collections import Counter
from pathlib import Path

import tropverify as tv

PACKAGE = Path(tv.__file__).parent

LAYERS = [
    {"cli", "testing", "__main__"},
    {"experiments", "batch"},
    {"report"},
    {"formats"},
    {"verdict", "theorems", "stability"},
    {"uncertainty"},
    {"explain"},
    {"policy", "eigensolve"},
    {"reference", "singular_values"},
    {"engines"},
    {"solvers", "adapters"},
    {"matching", "tropical", "gallery", "display"},
    {"kernel"},
    {"errors", "limits"},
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


def test_imports_point_down():
    assert [(a, b) for a in IMPORTS for b in IMPORTS[a] if depth(b) < depth(a)] == []


def test_no_files_import_each_other_in_a_cycle():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) == set(MODULES)


def test_only_the_kernel_can_seal_a_result():
    outside = [path for name, path in MODULES.items() if not name.startswith("kernel")]
    assert len(outside) > 100
    assert [
        path for path in outside if re.search(r"\b(SEAL|issue)\b", path.read_text("utf-8"))
    ] == []


def test_no_two_classes_have_one_name():
    trees = (ast.parse(path.read_text("utf-8")) for path in MODULES.values())
    names = Counter(n.name for tree in trees for n in tree.body if isinstance(n, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1 and name[0] != "_"] == []


def test_each_kernel_module_names_its_section_of_the_proofs():
    proofs = (Path(__file__).parents[1] / "docs" / "proofs.md").read_text("utf-8")
    headings = re.findall(r"^#+ `?(.+?)`?$", proofs, re.MULTILINE)
    for name, path in MODULES.items():
        if name.startswith("kernel.") and path.name != "__init__.py":
            (section,) = re.findall(r'# See "(.+)" in docs/proofs.md', path.read_text("utf-8"))
            assert headings.count(section) == 1, name
