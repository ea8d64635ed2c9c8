"""The time and the memory that a sparse proof is expected to take."""

from tropverify.display import cost
from tropverify.kernel.problem.polynomial import MatrixPolynomial, is_symmetric, sparse_matrices
from tropverify.solvers.sparse.factors import (
    Factorize,
    check_superlu_size,
    lu_seconds,
    uses_pardiso,
)
from tropverify.solvers.sparse.ordering import level_ends, ordering_of, rough_ordering

_VECTORS_PER_VALUE, _VECTORS_AT_LEAST = 18, 80
_SECONDS_PER_NUMBER, _SECONDS_PER_ENTRY_SOLVED = 1e-7, 4e-10
# The probes without an LU take about so many products for each level of the graph.
_PRODUCTS_PER_LEVEL, _SECONDS_PER_PRODUCT = 2, 1e-9
_SECONDS_IN_ARB = 2e-6  # times the cube of the count
_LUS_WORTH_OF_SOLVES = 2  # what the solves of a proof cost, in factorizations


def seconds(P: MatrixPolynomial, k: int, lus: float) -> float:
    """For k eigenvalues. It is rough, since an ordering may cost more than a proof without one."""
    if not lus:
        products = _PRODUCTS_PER_LEVEL * len(level_ends(P)) * (10 + 3 * k)
        entries = sum(A.nnz for A in sparse_matrices(P)) + 10 * P.eigenvalue_count
        return products * entries * _SECONDS_PER_PRODUCT
    numbers = P.eigenvalue_count * (_VECTORS_PER_VALUE * k + _VECTORS_AT_LEAST)
    one = lu_seconds(P, None, rough_ordering(P))
    return (
        (lus + _LUS_WORTH_OF_SOLVES) * one + _SECONDS_PER_NUMBER * numbers + _SECONDS_IN_ARB * k**3
    )


def announce(P: MatrixPolynomial, k: int, lus: float, factorize: Factorize | None) -> None:
    """By the fill of the ordering that the LUs will use."""
    is_pardiso, field = uses_pardiso(P, factorize), 1 if P.is_real and lus < 2 else 2
    if not is_pardiso and not callable(factorize):
        check_superlu_size(P.n, max(A.nnz for A in sparse_matrices(P)))
    vectors = _VECTORS_PER_VALUE * k + _VECTORS_AT_LEAST
    ordering = rough_ordering(P) if callable(factorize) else ordering_of(P)
    factors = ordering.entries * (1 if is_pardiso and is_symmetric(P) else 3)
    expected = lus * lu_seconds(P, factorize, ordering) + field * vectors * (
        _SECONDS_PER_NUMBER * P.eigenvalue_count + _SECONDS_PER_ENTRY_SOLVED * factors
    )
    entries = sum(A.nnz for A in sparse_matrices(P))
    numbers = field * (P.eigenvalue_count * vectors + factors) + 6 * entries
    advice = "; ask for fewer eigenvalues" + ("" if is_pardiso else ", or install PARDISO")
    cost.announce("the sparse proof", expected, 8 * numbers, advice)
