"""The problem, P(λ) = A₀ + A₁λ + … + A_dλ^d, and its validation."""

import hashlib
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import Polynomial

from tropverify.arithmetic.arrays import Array, exponent_of, ldexp
from tropverify.arithmetic.scalars import Exact, exact_value
from tropverify.errors import InputError
from tropverify.limits import check_problem_size
from tropverify.problem.entries import has_masked, to_dense

Position: TypeAlias = tuple[int, int, int]


class MatrixPolynomial:
    """P(λ) = A₀ + A₁λ + … + A_dλ^d with square coefficients, held exactly.

    A float is the binary number that it is. An int, ``Fraction``, ``Decimal``, decimal string,
    mpmath number or SymPy rational keeps its exact value.

    Parameters
    ----------
    coefficients : sequence
        A₀, …, A_d in ascending powers: arrays, nested lists, SciPy sparse, mpmath or SymPy
        matrices, or scalars. A zero A_d is kept, and gives n infinite eigenvalues.

    Attributes
    ----------
    coefficients : ndarray, shape (d + 1, n, n)
        The nearest float64 or complex128 values, read-only.

    Raises
    ------
    InputError
        If the coefficients are not finite square matrices of one size, within float64's range.

    Examples
    --------
    >>> P = MatrixPolynomial([[[2, 0], [0, "0.1"]], [[1, 0], [0, 1]]])
    >>> P.n, P.degree, P.entry(0, 1, 1).re
    (2, 1, Fraction(1, 10))
    """

    def __init__(self, coefficients: "PolynomialLike") -> None:
        if isinstance(coefficients, MatrixPolynomial):
            self.coefficients: Array = coefficients.coefficients
            self._rounded: dict[Position, Exact] = coefficients._rounded
            return
        matrices = _square_matrices(coefficients)
        self._rounded = {}
        stack = np.array([self._to_floats(k, matrix) for k, matrix in enumerate(matrices)])
        if np.iscomplexobj(stack) and not stack.imag.any():
            stack = stack.real
        self.coefficients = np.ascontiguousarray(stack) + 0.0  # turns -0.0 into 0.0
        self.coefficients.flags.writeable = False

    @property
    def n(self) -> int:
        """The size of the coefficients."""
        return int(self.coefficients.shape[1])

    @property
    def degree(self) -> int:
        """d, one less than the number of coefficients."""
        return len(self.coefficients) - 1

    @property
    def eigenvalue_count(self) -> int:
        """N = nd, the infinite eigenvalues included."""
        return self.n * self.degree

    @property
    def is_real(self) -> bool:
        return not np.iscomplexobj(self.coefficients)

    @property
    def is_float64(self) -> bool:
        """Whether ``coefficients`` holds every entry without rounding."""
        return not self._rounded

    @cached_property
    def log2_norms(self) -> Array:
        """log₂ ‖A_k‖₂ for each k; -inf for a zero coefficient."""
        exponents = exponent_of(self.coefficients, axis=(1, 2))
        scaled = ldexp(self.coefficients, -exponents[:, None, None])
        with np.errstate(divide="ignore"):
            return np.asarray(np.log2(np.linalg.norm(scaled, 2, axis=(1, 2))) + exponents)

    @property
    def norms(self) -> Array:
        """γ_k = ‖A_k‖₂ for each k, to float64 accuracy."""
        with np.errstate(over="ignore"):
            return np.asarray(np.exp2(self.log2_norms))

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 hash of the exact entries, whatever types they came in."""
        digest = hashlib.sha256(f"{self.n},{self.degree};".encode())
        digest.update(self.coefficients.astype("<c16").tobytes())
        for position, value in sorted(self._rounded.items()):
            parts = (*position, *value.re.as_integer_ratio(), *value.im.as_integer_ratio())
            digest.update((",".join(f"{part:x}" for part in parts) + ";").encode())
        return digest.hexdigest()

    def entry(self, k: int, row: int, column: int) -> Exact:
        """The exact value of A_k[row, column], as a pair of fractions ``(re, im)``."""
        value = complex(self.coefficients[k, row, column])
        position = (k % len(self.coefficients), row % self.n, column % self.n)
        return self._rounded.get(position) or Exact(Fraction(value.real), Fraction(value.imag))

    def reversed(self) -> "MatrixPolynomial":
        """λ^d P(1/λ), whose eigenvalues are the reciprocals."""
        return picked(self, range(self.degree, -1, -1))

    def __repr__(self) -> str:
        field = "real" if self.is_real else "complex"
        norms = ", ".join(f"{norm:.3g}" for norm in self.norms)
        return f"<MatrixPolynomial {self.n}×{self.n}, degree {self.degree}, {field}, norms {norms}>"

    def _to_floats(self, k: int, matrix: Array) -> Array:
        if not _fits_float64(matrix):
            values = [self._round((k, i, j), value) for (i, j), value in np.ndenumerate(matrix)]
            return np.array(values).reshape(matrix.shape)
        if not np.isfinite(matrix).all():
            i, j = np.argwhere(~np.isfinite(matrix))[0]
            raise _not_finite((k, i, j), matrix[i, j])
        return matrix.astype(complex if np.iscomplexobj(matrix) else float)

    def _round(self, position: Position, value: Any) -> complex:
        try:
            exact = exact_value(value)
        except InputError as error:
            raise InputError(f"{_name(position)}: {error}") from None
        if not isinstance(exact, Exact):
            raise _not_finite(position, exact)
        nearest = complex(exact)
        vanished = (exact.re and not nearest.real) or (exact.im and not nearest.imag)
        if vanished or not np.isfinite(nearest):
            raise InputError(f"{_name(position)} is outside the range of float64; rescale P")
        if exact.re != nearest.real or exact.im != nearest.imag:
            self._rounded[position] = exact
        return nearest


PolynomialLike: TypeAlias = MatrixPolynomial | Iterable[Any]


def as_polynomial(problem: PolynomialLike) -> MatrixPolynomial:
    return problem if isinstance(problem, MatrixPolynomial) else MatrixPolynomial(problem)


def picked(P: MatrixPolynomial, powers: Iterable[int]) -> MatrixPolynomial:
    """The polynomial with these different coefficients of P, in this order."""
    places = {k: place for place, k in enumerate(powers)}
    result = MatrixPolynomial(P.coefficients[list(places)])
    result._rounded = {(places[k], i, j): v for (k, i, j), v in P._rounded.items() if k in places}
    return result


def _square_matrices(coefficients: Any) -> list[Array]:
    coefficients = _in_ascending_powers(coefficients)
    is_one_matrix = hasattr(coefficients, "rows") or (
        getattr(coefficients, "ndim", None) == 2 and getattr(coefficients, "dtype", None) != "O"
    )
    if is_one_matrix or isinstance(coefficients, str | bytes | Mapping | set):
        raise _not_a_list(coefficients)
    try:
        items = list(coefficients)
    except TypeError:
        raise _not_a_list(coefficients) from None
    if not items:
        raise InputError("the polynomial is empty: it has no coefficients")
    matrices = [_square_matrix(k, item, len(items) - 1) for k, item in enumerate(items)]
    for k, matrix in enumerate(matrices):
        if matrix.shape != matrices[0].shape:
            sizes = f"A0 is {_size(matrices[0].shape)} and A{k} is {_size(matrix.shape)}"
            raise InputError(f"the coefficients have mixed sizes: {sizes}")
    if len(matrices) == 1:
        raise InputError(
            "there is only one coefficient, and a constant has no eigenvalues; "
            "for those of a matrix A, give A and -I"
        )
    return matrices


def _in_ascending_powers(given: Any) -> Any:
    """NumPy's polynomials iterate over coefficients that are in another order or basis."""
    if isinstance(given, np.poly1d):
        return given.coeffs[::-1]
    if hasattr(given, "mapparms") and (type(given) is not Polynomial or given.mapparms() != (0, 1)):
        raise InputError("convert this series to powers of λ first: .convert(kind=Polynomial)")
    return given


def _square_matrix(k: int, item: Any, degree: int) -> Array:
    if item is None or hasattr(item, "matvec"):
        raise InputError(f"A{k} is a {type(item).__name__}, and its entries are needed")
    if hasattr(item, "toarray"):
        check_problem_size(max(item.shape), degree)
        item = to_dense(item)
    elif hasattr(item, "rows"):  # mpmath and SymPy
        item = item.tolist()
    if has_masked(item):
        raise InputError(f"A{k} has masked entries")
    try:
        # Lists go through objects, lest NumPy round a large int that stands beside a float.
        matrix = np.asarray(item, dtype=None if hasattr(item, "__array__") else object)
    except ValueError:
        raise InputError(f"A{k} has rows of different lengths") from None
    if matrix.size == 0:
        raise InputError(f"A{k} is empty")
    if matrix.ndim == 1 and isinstance(matrix[0], list | tuple | np.ndarray):
        raise InputError(f"A{k} has rows of different lengths")
    if matrix.shape in ((), (1,)):
        matrix = matrix.reshape(1, 1)
    if matrix.ndim != 2:
        raise InputError(f"A{k} is not a matrix: its shape is {matrix.shape}")
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"A{k} is not square: it is {_size(matrix.shape)}")
    check_problem_size(len(matrix), degree)
    if matrix.dtype == object and all(type(value) in (float, complex) for value in matrix.flat):
        return matrix.astype(complex)
    return matrix


def _fits_float64(matrix: Array) -> bool:
    if matrix.dtype.kind in "iu":
        return bool(int(matrix.min()) >= -(2**53) and int(matrix.max()) <= 2**53)
    return matrix.dtype.char in "?efdFD"


def _not_a_list(given: object) -> InputError:
    return InputError(
        f"expected a list of coefficients [A0, A1, ...], not a single {type(given).__name__}"
    )


def _not_finite(position: Position, value: complex) -> InputError:
    return InputError(f"{_name(position)} is {'NaN' if np.isnan(value) else 'infinite'}")


def _name(position: Position) -> str:
    return f"the entry in row {position[1] + 1}, column {position[2] + 1} of A{position[0]}"


def _size(shape: tuple[int, ...]) -> str:
    return "×".join(map(str, shape))
