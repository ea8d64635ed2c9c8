"""From a definite pencil to intervals: certify, refine what falls short, and settle the zeros."""

import math
from functools import cache

import numpy as np
from flint import ctx

from tropverify.arithmetic.arrays import Array, ldexp, unit_columns
from tropverify.arithmetic.limbs import ARB_BITS
from tropverify.display import cost, progress
from tropverify.errors import CertificationError
from tropverify.problem.integer_form import IntegerPolynomial, rank
from tropverify.problem.polynomial import MatrixPolynomial
from tropverify.reference.guess.null_vectors import integer_null_vectors
from tropverify.reference.hermitian.certificate import Certificate, certificate
from tropverify.reference.hermitian.guess.iteration import balancing, first_pairs, improved
from tropverify.reference.hermitian.pair import Pairs, Pencil
from tropverify.reference.hermitian.unscaling import basis_of, least_moduli, nonzero_discs
from tropverify.reference.modes import Modes
from tropverify.reference.result import Enclosure
from tropverify.reference.zeros import least_multiplicity

MAX_DIGITS = 100

_MOST_STEPS = 14
_MOST_STEPS_FOR_VECTORS = 4
_STEPS_BEFORE_A_RANK = 2
_LEAST_PROGRESS = 4
_VECTOR_ERROR = 1e-19
_CLOSEST_GAP = 1e-12
# Times n³ on one core, and times n².
_SECONDS, _BYTES = 1e-9, 200


def prove(P: MatrixPolynomial, digits: float, *, with_bases: bool = False) -> Enclosure:
    try:
        if digits > MAX_DIGITS + 0.5:  # the caller keeps half a digit in reserve
            raise CertificationError(f"its limit is {MAX_DIGITS} digits")
        cost.announce("the proof", estimated_seconds(P), _BYTES * (1 if P.is_real else 2) * P.n**2)
        with ctx.workprec(ARB_BITS), np.errstate(all="ignore"):
            return _prove(P, 10.0**-digits, with_bases)
    except (CertificationError, np.linalg.LinAlgError) as error:
        raise CertificationError(f"the hermitian engine has no proof: {error}") from None


def estimated_seconds(P: MatrixPolynomial) -> float:
    return _SECONDS * (1 if P.is_real else 3) * P.n**3


def _prove(P: MatrixPolynomial, target: float, with_bases: bool) -> Enclosure:
    pencil = Pencil(P, balancing(P))
    progress.step("hermitian: float64 eigenpairs")
    parts = [first_pairs(pencil)]
    nullity = cache(lambda: P.n - rank(IntegerPolynomial.of(P).parts[:, 0]))
    earlier = math.inf
    for step in range(_MOST_STEPS):
        proved = certificate(parts, np.linalg.eigh)
        if proved.pencil is not pencil:
            break
        moduli = least_moduli(proved)
        # Each copy of zero has an interval that holds it, so if the counts agree, those are its.
        at_zero = ~(moduli > proved.radii)
        found = integer_null_vectors(proved.X.mid[:, at_zero], pencil.exponents)
        zeros = least_multiplicity(P, *found) if found else 0
        if zeros < at_zero.sum() and step >= _STEPS_BEFORE_A_RANK:
            zeros = nullity()
        is_zero = at_zero & (zeros == at_zero.sum())
        wanted = np.where(is_zero, np.inf, target * moduli)
        lacking = ~(proved.radii <= wanted)
        if with_bases and step < _MOST_STEPS_FOR_VECTORS:
            allowed = _allowed_residuals(proved)
            lacking |= proved.residuals > allowed
            wanted = np.minimum(wanted, allowed / P.n)
        if not lacking.any():
            modes = _modes(proved, parts, is_zero, with_bases)
            return Enclosure(nonzero_discs(proved, is_zero), int(is_zero.sum()), 0, modes=modes)
        least_radius, widest = float(wanted[lacking].min()), float(proved.radii[lacking].max())
        if not widest < earlier / _LEAST_PROGRESS:  # the others' residuals keep a group together
            lacking[:] = True
        earlier = widest
        progress.step(f"hermitian: refining {lacking.sum()} of {P.n}")
        parts = improved(parts, proved, lacking, least_radius)
    raise CertificationError("the iteration did not converge")


def _allowed_residuals(proved: Certificate) -> Array:
    """An eigenvector is off by about its residual over its gap."""
    values = np.array(list(map(float, proved.values)))
    steps = np.concatenate([[np.inf], np.diff(values), [np.inf]])
    largest = np.abs(values).max()
    gaps = np.clip(np.minimum(steps[:-1], steps[1:]), _CLOSEST_GAP * largest, largest)
    return np.asarray(np.maximum(_VECTOR_ERROR * gaps / math.sqrt(len(values)), 1e-100))


def _modes(proved: Certificate, parts: list[Pairs], is_zero: Array, with_bases: bool) -> Modes:
    exponents = proved.pencil.exponents
    values = ldexp(np.where(is_zero, 0, list(map(float, proved.centres))), proved.pencil.scale)
    vectors = unit_columns(ldexp(proved.X.mid, (exponents - exponents.max())[:, None]))
    return Modes(values + 0j, vectors, vectors, (basis_of(proved, parts),) if with_bases else ())
