"""A few problems that the docs, the experiments, the tests and the benchmarks share."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.problem.polynomial import MatrixPolynomial

Seed = int | Sequence[int] | np.random.Generator


def introduction() -> MatrixPolynomial:
    """The example of the paper's introduction, with 10⁻¹⁸ exact."""
    tiny = Fraction(1, 10**18)
    A0 = [[12 * tiny, 15 * tiny], [34 * tiny, 28 * tiny]]
    A2 = [[1 * tiny, 2 * tiny], [3 * tiny, 4 * tiny]]
    return MatrixPolynomial([A0, [[-3, 10], [16, 45]], A2])


def gaussian(
    n: int,
    norms: Sequence[float],
    *,
    seed: Seed = 0,
    is_complex: bool = False,
    leading_condition: float | None = None,
) -> MatrixPolynomial:
    """Gaussian coefficients scaled to the given 2-norms.

    With ``leading_condition``, the singular values of A_d fall geometrically by that factor.
    """
    random = np.random.default_rng(seed)

    def draw() -> Array:
        real = random.standard_normal((n, n))
        return real + 1j * random.standard_normal((n, n)) if is_complex else real

    coefficients = [draw() for _ in norms]
    if leading_condition is not None:
        U, _, Vh = np.linalg.svd(coefficients[-1])
        coefficients[-1] = (U * np.geomspace(1, 1 / leading_condition, n)) @ Vh
    scaled = zip(coefficients, norms, strict=True)
    return MatrixPolynomial([A / np.linalg.norm(A, 2) * norm for A, norm in scaled])
