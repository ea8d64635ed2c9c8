import ast
import inspect
import subprocess
import sys
from pathlib import Path

import flint
import mpmath
import pytest

import tropverify as tv
from tests import planted
from tropverify import gallery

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
]

RELEASED = {
    "MatrixPolynomial": "coefficients",
    "check_perturbation": "A B",
    "check_splitting": "P",
    "load": "paths variables descending exact stack_axis",
    "load_eigenvalues": "path variable exact",
    "load_reference": "path",
    "maxplus_roots": "coefficients",
    "pellet_annuli": "P",
    "polyeig": "coefficients method refine vectors",
    "reference_spectrum": "P digits engine",
    "save": "path result",
    "tropical_eigenvalues": "P",
    "tropical_roots": "norms",
    "variation": "a b metric",
    "verify": "P eigenvalues min_digits eigenvectors partial method refine engine reference",
}


def depth(name):
    return next((i for i, layer in enumerate(LAYERS) if name in layer), len(LAYERS))


def test_imports_point_down():
    upward = []
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        importer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                base = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for name in (base + alias.name for alias in node.names):
                    if name.startswith("tropverify.") and depth(name.split(".")[1]) < depth(
                        importer
                    ):
                        upward.append((path.name, name))
    assert not upward


@pytest.mark.parametrize("name", tv.__all__)
def test_public_names_are_documented(name):
    assert getattr(tv, name).__doc__
    assert name in dir(tv)


@pytest.mark.parametrize(("name", "arguments"), RELEASED.items())
def test_released_arguments_keep_their_names_and_order(name, arguments):
    parameters = list(inspect.signature(getattr(tv, name)).parameters)
    assert parameters[: len(arguments.split())] == arguments.split()


def test_help_does_not_load_numpy():
    code = "import sys, tropverify.cli as c; c.run(['--help']); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


@pytest.mark.parametrize("bits", [8, 700])
def test_global_precision_is_neither_used_nor_changed(bits):
    problem = planted.problem("multiple", 0)
    with mpmath.workprec(bits), flint.ctx.workprec(bits):
        for engine in ("newton", "exact", "mpmath"):
            planted.assert_encloses(tv.reference_spectrum(problem.P, 40, engine), problem, 40)
        assert tv.verify(gallery.introduction()).worst_digits > 14
        assert tv.check_splitting(gallery.introduction()).bound == pytest.approx(4.546396972e11)
        assert tv.variation([1], ["1.001"]).value == pytest.approx(0.001, rel=1e-15)
        assert (mpmath.mp.prec, flint.ctx.prec) == (bits, bits)


def test_results_print_as_text_and_html():
    P = gallery.introduction()
    results = [tv.polyeig(P), tv.reference_spectrum(P), tv.verify(P), tv.check_splitting(P)]
    for result, figure in zip(results, ["e+18", "-7.25e+18", "PASSED", "88.6820809"], strict=True):
        assert figure in repr(result)
        assert figure in result._repr_html_()
        assert "<table>" in result._repr_html_()
