"""One sparse LU: by PARDISO, by SuperLU, or by the user's own solver. None is trusted."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import splu

from tropverify.display import progress
from tropverify.errors import CertificationError, InputError
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.problem.polynomial import MatrixPolynomial, is_own_transpose
from tropverify.limits import check_choice
from tropverify.matching.assignment import matching
from tropverify.solvers.sparse import pardiso
from tropverify.solvers.sparse.failures import OutOfRange, SingularShift, SolverFailure
from tropverify.solvers.sparse.ordering import Ordering, ordering_of

Factorize: TypeAlias = str | Callable[[csc_array], Any]
"""A solver's name, or a function from a sparse matrix to a function or an object that solves."""

_Solve: TypeAlias = Callable[[Array, bool], Array]
"""From columns, and whether the transpose is meant, to the solutions."""

SOLVERS = ("superlu", "pardiso")

# Below this size SuperLU is about as fast, and its pivoting is safer.
_LEAST_SIZE_FOR_PARDISO = 5000
# With a mostly full diagonal and a symmetric pattern, pivots on the diagonal keep the fill low.
_DIAGONAL_PIVOT, _LEAST_FULL_DIAGONAL = 1e-3, 0.9
_STABLE_RESIDUAL = 1e-11  # with a larger one, a slower LU that pivots more takes over
# SuperLU counts its work space, and its first guess at the factors, in 32 bits.
_MOST_ROWS_FOR_SUPERLU, _MOST_ENTRIES_FOR_SUPERLU = 11_900_000, 71_000_000
# For each operation and each entry of a factor, by whether PARDISO does the work.
_SECONDS = {True: (3e-11, 3e-8), False: (1.5e-10, 8e-8)}
_SINGULAR = "a shifted matrix P(σ) is singular in float64"


def check_factorize(factorize: object) -> None:
    if isinstance(factorize, str):
        check_choice("factorize", factorize, SOLVERS)
        if factorize == "pardiso" and pardiso.library() is None:
            raise InputError(
                'PARDISO needs pip install pypardiso (the extra "tropverify[pardiso]")'
            )
    elif factorize is not None and not callable(factorize):
        raise InputError(
            "factorize must be superlu, pardiso, or a function from a sparse matrix to its solver"
        )


def uses_pardiso(P: MatrixPolynomial, factorize: Factorize | None) -> bool:
    if factorize is None:
        return P.n >= _LEAST_SIZE_FOR_PARDISO and pardiso.library() is not None
    return factorize == "pardiso"


def check_superlu_size(rows: int, entries: int) -> None:
    if rows > _MOST_ROWS_FOR_SUPERLU or entries > _MOST_ENTRIES_FOR_SUPERLU:
        raise CertificationError(
            f"P(λ) has {rows:,} rows and {entries:,} entries, and SuperLU's 32-bit limit is "
            "about 12 million rows or 70 million entries; install PARDISO"
            ' (the extra "tropverify[pardiso]")'
        )


class Factors:
    """Solves with ``matrix``, which has about the pattern of P, and with its transpose."""

    def __init__(
        self,
        P: MatrixPolynomial,
        matrix: csr_array,
        factorize: Factorize | None = None,
        *,
        may_be_definite: bool = False,
    ) -> None:
        self._is_real, self._is_users = not np.iscomplexobj(matrix.data), callable(factorize)
        if not np.isfinite(matrix.data).all():
            raise OutOfRange
        if callable(factorize):
            self._solve = _users_solver(factorize, matrix)
            return
        # On a singular pattern SuperLU hands BLAS a bad size, and BLAS complains on the terminal.
        if not matrix.diagonal().all() and matching(matrix.astype(bool)) is None:
            raise SingularShift(_SINGULAR)
        if uses_pardiso(P, factorize):
            order, is_symmetric = ordering_of(P).order, is_own_transpose(matrix)
            signs = np.unique(np.sign(matrix.diagonal().real))
            if may_be_definite and is_symmetric and self._is_real and len(signs) == 1:
                with suppress(SingularShift, SolverFailure):  # it is a fifth quicker, and stable
                    self._solve = pardiso.Pardiso(matrix, order, True, int(signs[0])).solve
                    return
            try:
                self._solve = pardiso.Pardiso(matrix, order, is_symmetric).solve
                if factorize or _is_stable(matrix, self._solve):
                    return
            except (SingularShift, SolverFailure) as error:
                if factorize:
                    raise
                if isinstance(error, SolverFailure):
                    progress.notice(f"{error}; SuperLU takes over")
            vars(self).pop("_solve", None)  # one LU at a time
        self._solve = _superlu(P, matrix)

    def solve(self, known: Array, *, transposed: bool = False) -> Array:
        """Solve for real or complex columns, whatever the matrix is."""
        if not known.size:
            return known
        if self._is_real and np.iscomplexobj(known):
            parts = self._solve(np.ascontiguousarray(known).view(float), transposed)
            found = np.ascontiguousarray(parts).view(complex)
        else:
            known = known if self._is_real else known.astype(complex, copy=False)
            found = self._solve(known, transposed)
        if not np.isfinite(found).all():
            solver = "the solver from factorize" if self._is_users else "the sparse LU"
            raise SingularShift(f"{solver} returned NaN or infinity")
        return found


def _superlu(P: MatrixPolynomial, matrix: csr_array) -> _Solve:
    check_superlu_size(matrix.shape[0], matrix.nnz)
    pattern = matrix.astype(bool)
    has_diagonal = np.count_nonzero(matrix.diagonal()) >= _LEAST_FULL_DIAGONAL * matrix.shape[0]
    try:
        if has_diagonal and (pattern > pattern.T).count_nonzero() <= pattern.nnz / 4:
            solve = _with_diagonal_pivots(matrix, ordering_of(P).order)
            if _is_stable(matrix, solve):
                return solve
            del solve
        lu: Any = splu(matrix.tocsc())
    except RuntimeError as error:
        # SciPy has one type for all of SuperLU's failures. The others are failures to allocate.
        if "singular" in str(error) or "failed to factorize" in str(error):
            raise SingularShift(_SINGULAR) from None
        raise MemoryError from None
    except SystemError:
        raise MemoryError from None
    return lambda known, transposed: lu.solve(known, "T" if transposed else "N")


def _with_diagonal_pivots(matrix: csr_array, order: Array | None) -> _Solve:
    """In this ``order``, or else in SuperLU's own of minimum degree."""
    places = slice(None) if order is None else order
    ordered = (matrix if order is None else matrix[order][:, order]).tocsc()
    spec: Literal["MMD_AT_PLUS_A", "NATURAL"] = "MMD_AT_PLUS_A" if order is None else "NATURAL"
    lu: Any = splu(ordered, spec, _DIAGONAL_PIVOT, options={"SymmetricMode": True})

    def solve(known: Array, transposed: bool) -> Array:
        found = np.empty_like(known)
        found[places] = lu.solve(known[places], "T" if transposed else "N")
        return found

    return solve


def _is_stable(matrix: csr_array, solve: _Solve) -> bool:
    known = np.random.default_rng(0).standard_normal((matrix.shape[0], 1)).astype(matrix.dtype)
    found = solve(known, False)
    with np.errstate(all="ignore"):
        scale = np.abs(matrix.data).max() * np.abs(found).max()
        return bool(np.abs(matrix @ found - known).max() <= _STABLE_RESIDUAL * scale)


def _users_solver(factorize: Callable[[csc_array], Any], matrix: csr_array) -> _Solve:
    """Wrap the user's solver. It gets copies, and factors the transpose only on demand."""

    @cache
    def made(transposed: bool) -> Callable[[Array], Array]:
        try:
            solver = factorize(csc_array(matrix.T if transposed else matrix, copy=True))
        except MemoryError:
            raise
        except Exception as error:  # each library has its own word for a singular matrix
            raise SingularShift(f"factorize failed: {type(error).__name__}: {error}") from None
        return _for_blocks(getattr(solver, "solve", solver), matrix.shape[0], matrix.dtype)

    def solve(known: Array, transposed: bool) -> Array:
        solver = made(transposed)
        try:
            return solver(known)
        except MemoryError:
            raise
        except Exception as error:
            raise CertificationError(
                f"the solver from factorize failed: {type(error).__name__}: {error}"
            ) from None

    made(False)
    return solve


def _for_blocks(
    solve: Callable[[Array], Any], n: int, dtype: np.dtype[Any]
) -> Callable[[Array], Array]:
    """It gets a block of columns at once, if it solves a small one as it solves each column."""

    def by_columns(known: Array) -> Array:
        return np.array([np.reshape(solve(column.copy()), n) for column in known.T], dtype=dtype).T

    def at_once(known: Array) -> Array:
        return np.array(solve(np.array(known, order="F")), dtype=dtype).reshape(known.shape)

    trial = np.random.default_rng(0).standard_normal((n, 2)).astype(dtype)
    with suppress(Exception), np.errstate(all="ignore"):  # any refusal of a block will do
        block, singly = at_once(trial), by_columns(trial)
        if np.abs(block - singly).max() <= 1e-6 * np.abs(singly).max():
            return at_once
    return by_columns


def lu_seconds(
    P: MatrixPolynomial, factorize: Factorize | None, ordering: Ordering | None = None
) -> float:
    """About the time of one LU, on one core."""
    _, entries, flops = ordering or ordering_of(P)
    per_flop, per_entry = _SECONDS[uses_pardiso(P, factorize)]
    return (per_flop * flops + per_entry * entries) * (1 if P.is_real else 3) + 1e-3
