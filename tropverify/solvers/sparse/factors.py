"""One sparse LU, by SuperLU or by the user's own solver."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import splu

from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.matching.assignment import matching
from tropverify.solvers.sparse.failures import OutOfRange, SingularShift

# With a mostly full diagonal and a symmetric pattern, pivots on the diagonal keep the fill low.
_DIAGONAL_PIVOT = 1e-3
_STABLE_RESIDUAL = 1e-11
_LEAST_FULL_DIAGONAL = 0.9
_SINGULAR = "P(λ) is singular"


class Factors:
    """Solves with a square sparse matrix, and with its transpose."""

    def __init__(self, matrix: Any, factorize: Callable[[Any], Any] | None = None) -> None:
        self._matrix, self._factorize = scipy.sparse.csc_array(matrix), factorize
        self._is_real = not np.iscomplexobj(self._matrix.data)
        if not np.isfinite(self._matrix.data).all():
            raise OutOfRange
        self._solvers: dict[bool, Callable[[Array], Array]] = {}
        if factorize is None:
            lu = _superlu(self._matrix)
            self._solvers = {False: lu.solve, True: lambda b: lu.solve(b, "T")}
        else:
            self._solvers[False] = _users_solver(factorize, self._matrix)

    def solve(self, known: Array, *, transposed: bool = False) -> Array:
        """For real or complex columns, whatever the matrix is."""
        if transposed not in self._solvers:
            assert self._factorize is not None
            self._solvers[True] = _users_solver(self._factorize, self._matrix.T.tocsc())
        if not known.size:
            return known
        solver = self._solvers[transposed]
        if self._is_real and np.iscomplexobj(known):
            parts = solver(np.ascontiguousarray(known).view(float))
            found = np.ascontiguousarray(parts).view(complex)
        else:
            found = solver(known if self._is_real else known.astype(complex, copy=False))
        if not np.isfinite(found).all():
            solver_name = "the solver from factorize" if self._factorize else "the sparse LU"
            raise SingularShift(f"{solver_name} returned NaN or infinity")
        return found


def _superlu(matrix: Any) -> Any:
    pattern = matrix.astype(bool)
    has_diagonal = np.count_nonzero(matrix.diagonal()) >= _LEAST_FULL_DIAGONAL * matrix.shape[0]
    # On a singular pattern SuperLU hands BLAS a bad size, and BLAS complains on the terminal.
    if not matrix.diagonal().all() and matching(pattern.T) is None:
        raise SingularShift(_SINGULAR)
    try:
        if has_diagonal and (pattern != pattern.T).nnz <= pattern.nnz / 2:
            lu = splu(matrix, "MMD_AT_PLUS_A", _DIAGONAL_PIVOT, options={"SymmetricMode": True})
            if _is_stable(matrix, lu):
                return lu
        return splu(matrix)
    except RuntimeError as error:
        # Some singular patterns give "failed to factorize".
        if "singular" in str(error) or "failed to factorize" in str(error):
            raise SingularShift(_SINGULAR) from None
        raise MemoryError from None  # SuperLU's other failures are failures to allocate
    except SystemError:
        raise MemoryError from None


def _is_stable(matrix: Any, lu: Any) -> bool:
    known = np.random.default_rng(0).standard_normal(matrix.shape[0]).astype(matrix.dtype)
    found = lu.solve(known)
    with np.errstate(all="ignore"):
        scale = np.abs(matrix.data).max() * np.abs(found).max()
        return bool(np.abs(matrix @ found - known).max() <= _STABLE_RESIDUAL * scale)


def _users_solver(factorize: Callable[[Any], Any], matrix: Any) -> Callable[[Array], Array]:
    """It gets copies, so it cannot change what a proof reads. It need only take one column."""
    try:
        made = factorize(matrix.copy())
    except MemoryError:
        raise
    except Exception as error:  # each library has its own word for a singular matrix
        raise SingularShift(f"factorize failed: {type(error).__name__}: {error}") from None
    solve_one = getattr(made, "solve", made)

    def solve(known: Array) -> Array:
        found = np.empty(known.shape, dtype=matrix.dtype)
        try:
            for j in range(known.shape[1]):
                found[:, j] = np.reshape(solve_one(known[:, j].copy()), len(known))
        except MemoryError:
            raise
        except Exception as error:
            raise CertificationError(
                f"the solver from factorize failed: {type(error).__name__}: {error}"
            ) from None
        return found

    return solve
