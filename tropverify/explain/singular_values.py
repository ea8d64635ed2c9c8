"""A check of singular values in their own words, with the norm, the condition and the rank."""

import math
import re
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from tropverify.kernel.arithmetic.arrays import EPS, Array
from tropverify.kernel.arithmetic.decimals import number_text
from tropverify.kernel.arithmetic.scalars import root_of
from tropverify.kernel.certificate import Spectrum
from tropverify.kernel.claims.regions import Box, Exterior, covers
from tropverify.kernel.problem.polynomial import MatrixPolynomial, is_symmetric, sparse_matrices

HINT = "the singular values of A, and not its eigenvalues: use singular_values_of(A) or --svd"

_WORDS = [
    (r"(eigenvalues?) of (?:least modulus|least real part)", r"smallest \1"),
    (r"(eigenvalues?) of (?:greatest modulus|greatest real part)", r"largest \1"),
    (r"\ban eigenvalue", "a singular value"),
    (r"\b([Ee])igen(value|vector|pair)", lambda m: f"{'Ss'[m[1] == 'e']}ingular {m[2]}"),
    (r"Re λ|\|λ\||λ", "σ"),
    (r"rigid-body modes", "rounded zeros"),
    (r"has the modulus", "is"),
]
_MOST_DIGITS = 15
_SAME_NORM = 0.02  # the norm of a large matrix is known to about 1%


class MatrixFacts(NamedTuple):
    """Each is None unless the proof has the singular values that it needs.

    The numbers are mpmath's beyond the range of float64, and have about so many ``digits``.
    """

    norm: Any = None
    condition_number: Any = None
    rank: int | None = None
    digits: int = 0

    def sentence(self) -> str | None:
        named = {"2-norm": self.norm, "condition number": self.condition_number}
        parts = [
            f"{name} {number_text(x, self.digits)}" for name, x in named.items() if x is not None
        ]
        parts += [] if self.rank is None else [f"rank {self.rank} at NumPy's tolerance for float64"]
        return f"Proved of the matrix: {', '.join(parts)}." if parts else None


def in_their_words(text: str) -> str:
    for pattern, replacement in _WORDS:
        text = re.sub(pattern, replacement, text)  # type: ignore[call-overload]
    return text


def facts_of(spectrum: Spectrum, shape: tuple[int, int]) -> MatrixFacts:
    discs, known = sorted(spectrum.discs), spectrum.region or Box()
    # A quotient of two centres is then within a unit of its last printed place.
    digits = min(spectrum.digits - 1, _MOST_DIGITS)
    if not discs or digits < 1:
        return MatrixFacts()
    (least, _), ((top, _), spread) = discs[0].centre, discs[-1]
    is_all = len(discs) == min(shape)
    if not (is_all or any(covers(known, above) for above in (Box(re=(top, None)), Exterior(top)))):
        return MatrixFacts()
    if not is_all or (discs[0].radius and not least):
        return MatrixFacts(root_of(top, 1), digits=digits)
    low, high = ((top + side * spread) * max(shape) * Fraction(EPS) for side in (-1, 1))
    counts = {sum(c.re - r > high for c, r in discs), sum(c.re + r > low for c, r in discs)}
    condition = root_of(top / least, 1) if least else math.inf
    return MatrixFacts(
        root_of(top, 1), condition, counts.pop() if len(counts) == 1 else None, digits
    )


def seem_singular(P: MatrixPolynomial, values: Array) -> bool:
    """Whether they are real, and the largest is the norm of a matrix that is not symmetric."""
    if P.degree > 1 or len(values) < 2 or values.imag.any() or not (values.real >= 0).all():
        return False
    A, B = sparse_matrices(P)
    if B.nnz != P.n or not (B.diagonal() == -1).all() or is_symmetric(P, conjugated=True):
        return False
    if abs(np.log2(max(values.real.max(), 1e-300)) - P.log2_norms[0]) > _SAME_NORM:
        return False
    # An eigenvalue as large as the norm has one vector for A and for its transpose.
    x = np.random.default_rng(0).standard_normal(P.n)
    for _ in range(30):
        x = A.conj().T @ (A @ x / P.norms[0]) / P.norms[0]
        x /= np.linalg.norm(x)
    y = A @ x / P.norms[0]  # the square of A is tested, since x may mix those of λ and -λ
    return bool(np.vdot(x, A @ y).real < (1 - 5 * _SAME_NORM) * P.norms[0] * np.vdot(y, y).real)
