"""``singular_values_of``: ask `verify` and `reference_spectrum` about singular values."""

from typing import Any

import numpy as np

from tropverify.errors import InputError
from tropverify.kernel.problem import foreign
from tropverify.kernel.problem.inexact import Inexact
from tropverify.kernel.problem.intake import matrix_of
from tropverify.kernel.problem.origin import stated_rounding, with_origin, with_rounding
from tropverify.kernel.singular_values.problem import SingularValues
from tropverify.limits import check_sparse_size


def singular_values_of(A: Any, *, entry_digits: int | None = None) -> SingularValues:
    """The singular values of A, as a problem for `verify` or `reference_spectrum`.

    Digits, claims and missing values are then those of the singular values, and ``eigenvectors``
    are the right singular vectors, as columns.

    Parameters
    ----------
    A : matrix
        Of any shape, dense or sparse, with entries as in `MatrixPolynomial`.
    entry_digits : int, optional
        As in `MatrixPolynomial`.

    Examples
    --------
    >>> from tropverify import verify
    >>> report = verify(singular_values_of([[3, 0], [0, 0], [4, 0]]), [5, 0])
    >>> report.passed, report.norm, report.rank
    (True, 5.0, 1)
    """
    (plain,), facts = foreign.adapters().matrices_by_name({"A": A})
    matrix = matrix_of("A", plain)
    check_sparse_size(sum(matrix.shape), 1)
    if (
        isinstance(matrix, np.ndarray)
        and matrix.dtype == object
        and Inexact in map(type, matrix.flat)
    ):
        raise InputError(
            "singular values need exact entries, and these are uncertain or irrational"
        )
    S = with_origin(SingularValues(matrix), **facts)
    return with_rounding(S, stated_rounding(entry_digits, 2))
