"""The result of a float64 solve."""

from dataclasses import dataclass

import numpy as np

from tropverify.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """Eigenvalues of a matrix polynomial in float64, with vectors and error measures.

    Attributes
    ----------
    eigenvalues : ndarray of complex128, shape (N,)
        By increasing modulus, with ``inf`` last, and never NaN.
    right, left : ndarray of complex128, shape (n, N), or None
        Columns of norm one with P(λ)x = 0 and yᴴP(λ) = 0. None with ``vectors=False``.
    backward_errors : ndarray, shape (N,), or None
        ‖P(λ)x‖ / Σ|λ|^k ‖A_k‖ for each right eigenpair.
    condition_numbers : ndarray, shape (N,), or None
        Σ|λ|^k ‖A_k‖ / |λ yᴴP′(λ)x|, the relative condition number. It is ``inf`` at zero and
        at infinity, where no relative error is defined.
    method : str
    refined : bool
        Whether the eigenvalues were rounded from a proved reference.
    """

    eigenvalues: Array
    right: Array | None
    left: Array | None
    backward_errors: Array | None
    condition_numbers: Array | None
    method: str
    refined: bool = False

    def __repr__(self) -> str:
        head = f"Solution: {len(self.eigenvalues)} eigenvalues, method {self.method}"
        if self.refined:
            head += ", refined"
        if self.backward_errors is not None:
            head += f", largest backward error {self.backward_errors.max():.1e}"
        return head + "\n" + np.array2string(self.eigenvalues, threshold=20, edgeitems=4)
