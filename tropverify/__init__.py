"""Solve polynomial eigenvalue problems, and prove how many digits of the result are right.

>>> import tropverify as tv
>>> tv.verify([6, -5, 1], [2.0, 3.001]).digits.round(1)
array([20. ,  3.5])
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any, cast

from tropverify.kernel.problem import foreign as _foreign

_foreign.adapters = lambda: cast(_foreign.Adapters, import_module("tropverify.adapters"))

__version__ = "0.3.0"

__all__ = [
    "AccuracyWarning",
    "Annulus",
    "BoundCheck",
    "Box",
    "CertificationError",
    "Disc",
    "InputError",
    "MatrixPolynomial",
    "ReferenceSpectrum",
    "SingularPolynomialError",
    "SingularPolynomialWarning",
    "Solution",
    "SplittingCheck",
    "Stability",
    "StabilityRadius",
    "TropverifyError",
    "Variation",
    "Verification",
    "check_perturbation",
    "check_splitting",
    "check_stability",
    "load",
    "load_eigenvalues",
    "load_reference",
    "maxplus_roots",
    "pellet_annuli",
    "pencil",
    "polyeig",
    "reference_spectrum",
    "save",
    "singular_values_of",
    "stability_radius",
    "tropical_eigenvalues",
    "tropical_roots",
    "uncertain",
    "variation",
    "verify",
]

_HOMES = {
    "theorems.bounds": ["BoundCheck"],
    "theorems.pellet": ["Annulus", "pellet_annuli"],
    "theorems.perturbation": ["check_perturbation"],
    "theorems.splitting": ["SplittingCheck", "check_splitting"],
    "matching.variation": ["Variation", "variation"],
    "verdict.result": ["Verification"],
    "verdict.verify": ["verify"],
    "stability.check": ["check_stability"],
    "stability.result": ["Stability"],
    "stability.radius": ["StabilityRadius", "stability_radius"],
    "uncertainty": ["uncertain"],
    "eigensolve": ["polyeig"],
    "errors": [
        "AccuracyWarning",
        "CertificationError",
        "InputError",
        "SingularPolynomialError",
        "SingularPolynomialWarning",
        "TropverifyError",
    ],
    "formats.eigenvalues": ["load_eigenvalues"],
    "formats.problem": ["load"],
    "formats.saved.reference": ["load_reference"],
    "formats.saved.saving": ["save"],
    "kernel.problem.polynomial": ["MatrixPolynomial", "pencil"],
    "kernel.claims.regions": ["Box", "Disc"],
    "reference": ["ReferenceSpectrum", "reference_spectrum"],
    "singular_values": ["singular_values_of"],
    "solvers.solution": ["Solution"],
    "tropical.eigenvalues": ["tropical_eigenvalues"],
    "tropical.roots": ["maxplus_roots", "tropical_roots"],
}

if TYPE_CHECKING:
    from tropverify.eigensolve import polyeig
    from tropverify.errors import (
        AccuracyWarning,
        CertificationError,
        InputError,
        SingularPolynomialError,
        SingularPolynomialWarning,
        TropverifyError,
    )
    from tropverify.formats.eigenvalues import load_eigenvalues
    from tropverify.formats.problem import load
    from tropverify.formats.saved.reference import load_reference
    from tropverify.formats.saved.saving import save
    from tropverify.kernel.claims.regions import Box, Disc
    from tropverify.kernel.problem.polynomial import MatrixPolynomial, pencil
    from tropverify.matching.variation import Variation, variation
    from tropverify.reference import ReferenceSpectrum, reference_spectrum
    from tropverify.singular_values import singular_values_of
    from tropverify.solvers.solution import Solution
    from tropverify.stability.check import check_stability
    from tropverify.stability.radius import StabilityRadius, stability_radius
    from tropverify.stability.result import Stability
    from tropverify.theorems.bounds import BoundCheck
    from tropverify.theorems.pellet import Annulus, pellet_annuli
    from tropverify.theorems.perturbation import check_perturbation
    from tropverify.theorems.splitting import SplittingCheck, check_splitting
    from tropverify.tropical.eigenvalues import tropical_eigenvalues
    from tropverify.tropical.roots import maxplus_roots, tropical_roots
    from tropverify.uncertainty import uncertain
    from tropverify.verdict.result import Verification
    from tropverify.verdict.verify import verify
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
