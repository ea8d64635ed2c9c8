"""Solve polynomial eigenvalue problems, and prove how many digits of the result are right.

>>> import tropverify as tv
>>> tv.verify([6, -5, 1], [2.0, 3.001]).digits.round(1)
array([20. ,  3.5])
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

__all__ = [
    "Annulus",
    "BoundCheck",
    "CertificationError",
    "InputError",
    "MatrixPolynomial",
    "ReferenceSpectrum",
    "SingularPolynomialError",
    "SingularPolynomialWarning",
    "Solution",
    "SplittingCheck",
    "TropverifyError",
    "Variation",
    "Verification",
    "check_perturbation",
    "check_splitting",
    "load",
    "load_eigenvalues",
    "load_reference",
    "maxplus_roots",
    "pellet_annuli",
    "polyeig",
    "reference_spectrum",
    "save",
    "tropical_eigenvalues",
    "tropical_roots",
    "variation",
    "verify",
]

_HOMES = {
    "checks.bounds": ["BoundCheck"],
    "checks.pellet": ["Annulus", "pellet_annuli"],
    "checks.perturbation": ["check_perturbation"],
    "checks.splitting": ["SplittingCheck", "check_splitting"],
    "checks.variation": ["Variation", "variation"],
    "checks.verification": ["Verification"],
    "checks.verify": ["verify"],
    "eigensolve": ["polyeig"],
    "errors": [
        "CertificationError",
        "InputError",
        "SingularPolynomialError",
        "SingularPolynomialWarning",
        "TropverifyError",
    ],
    "formats.eigenvalues": ["load_eigenvalues"],
    "formats.problem": ["load"],
    "formats.saved_reference": ["load_reference"],
    "formats.saving": ["save"],
    "polynomial": ["MatrixPolynomial"],
    "reference.choice": ["reference_spectrum"],
    "reference.result": ["ReferenceSpectrum"],
    "solution": ["Solution"],
    "tropical.eigenvalues": ["tropical_eigenvalues"],
    "tropical.roots": ["maxplus_roots", "tropical_roots"],
}

if TYPE_CHECKING:
    from tropverify.checks.bounds import BoundCheck
    from tropverify.checks.pellet import Annulus, pellet_annuli
    from tropverify.checks.perturbation import check_perturbation
    from tropverify.checks.splitting import SplittingCheck, check_splitting
    from tropverify.checks.variation import Variation, variation
    from tropverify.checks.verification import Verification
    from tropverify.checks.verify import verify
    from tropverify.eigensolve import polyeig
    from tropverify.errors import (
        CertificationError,
        InputError,
        SingularPolynomialError,
        SingularPolynomialWarning,
        TropverifyError,
    )
    from tropverify.formats.eigenvalues import load_eigenvalues
    from tropverify.formats.problem import load
    from tropverify.formats.saved_reference import load_reference
    from tropverify.formats.saving import save
    from tropverify.polynomial import MatrixPolynomial
    from tropverify.reference.choice import reference_spectrum
    from tropverify.reference.result import ReferenceSpectrum
    from tropverify.solution import Solution
    from tropverify.tropical.eigenvalues import tropical_eigenvalues
    from tropverify.tropical.roots import maxplus_roots, tropical_roots
else:

    def __getattr__(name: str) -> Any:
        # NumPy and SciPy load on first use, so that `tropverify --help` need not wait for them.
        if name == "testing":
            return import_module("tropverify.testing")
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"tropverify.{module}"), name)
        raise AttributeError(f"module 'tropverify' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__", "testing"]
