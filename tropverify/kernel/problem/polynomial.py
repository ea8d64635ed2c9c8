"""The problem, P(λ) = A₀ + A₁λ + … + A_dλ^d, and its validation."""

# See "The problem" in docs/proofs.md.
import hashlib
import math
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from flint import acb_mat, arb_mat
from scipy.sparse import csr_array

from tropverify.errors import InputError
from tropverify.kernel.arithmetic.arb_numbers import to_acb
from tropverify.kernel.arithmetic.arrays import Array, exponent_of, ldexp, log2_abs, with_entries
from tropverify.kernel.arithmetic.scalars import Exact, exact_value, log2_fraction
from tropverify.kernel.custody import frozen_property, lent
from tropverify.kernel.problem import foreign
from tropverify.kernel.problem.entries import Triplets, as_triplets
from tropverify.kernel.problem.inexact import Inexact
from tropverify.kernel.problem.intake import (
    Matrix,
    Standard,
    check_square,
    matrices_of,
    padded,
    pencil_matrices,
)
from tropverify.kernel.problem.norms import log2_norm
from tropverify.kernel.problem.origin import Described, Origin, stated_rounding
from tropverify.kernel.problem.series import is_series, own_roots
from tropverify.limits import MAX_EIGENVALUES, check_family_size, check_problem_size

Position: TypeAlias = tuple[int, int, int]

INEXACT_MARK = "family-"
"""It begins the fingerprint of a problem whose entries are not all exact."""

_ENTRIES_HASHED_AT_ONCE = 2**16


class Spread(NamedTuple):
    """A member's entries lie within the ``radii`` of the stored ones, or of the ``constants``.

    They are real if the stored ones are, unless ``is_complex``.
    """

    radii: Array | None = None
    constants: Mapping[Position, Inexact] = {}
    is_complex: bool = False

    @property
    def is_exact(self) -> bool:
        return self.radii is None and not self.constants


class MatrixPolynomial(Described):
    """P(λ) = A₀ + A₁λ + … + A_dλ^d with square coefficients, held exactly.

    A float is the binary number that it is. An int, ``Fraction``, ``Decimal``, decimal string,
    mpmath number or SymPy rational keeps its exact value. So does a SymPy constant such as √2,
    which each proof encloses as closely as it needs. An Arb ball or an mpmath interval makes P a
    family, as `uncertain` does. If any coefficient is a SciPy sparse matrix, all are kept sparse.

    Parameters
    ----------
    coefficients : sequence, or one matrix
        A₀, …, A_d in ascending powers: arrays, nested lists, SciPy sparse, mpmath or SymPy
        matrices, or scalars. A zero A_d is kept, and gives n infinite eigenvalues. One matrix A
        stands for A - λI. A ``numpy.polynomial`` series in any basis is converted exactly.
        The matrices, operators and systems of the packages in docs/programs.md serve too.
    free : boolean mask, or indices from 0, optional
        Keep only these unknowns, as rows and as columns: those without a support.
    entry_digits : int, optional
        The entries were rounded to so many significant digits, as in an exported file. Proofs are
        still about the entries as they stand. This only tells ``atol="auto"`` which eigenvalues
        are zero but for that rounding.

    Raises
    ------
    InputError
        If the coefficients are not finite square matrices of one size.

    Examples
    --------
    >>> P = MatrixPolynomial([[[2, 0], [0, "0.1"]], [[1, 0], [0, 1]]])
    >>> P.n, P.degree, P.entry(0, 1, 1).re
    (2, 1, Fraction(1, 10))
    """

    _spread = Spread()
    _has_own_spectrum = True

    def __init__(
        self, coefficients: "PolynomialLike", *, entry_digits: int | None = None, free: Any = None
    ) -> None:
        if isinstance(coefficients, MatrixPolynomial):
            vars(self).update(vars(as_polynomial(coefficients, True, inexact=True)))
        else:
            plain, facts = foreign.adapters().coefficients_of(coefficients)
            matrices = matrices_of(plain)
            check_square("A0", matrices[0].shape)
            self._take(matrices)
            self._origin = Origin(**facts, is_standard=isinstance(matrices, Standard))
            if is_series(coefficients):
                self._hints, own = own_roots(coefficients), np.array(plain.coef, complex)
                is_same = np.array_equal(own, self._floats.ravel())
                self._origin = self._origin._replace(was_converted=not is_same)
        if free is not None:
            self.__dict__ = vars(_restricted(self, free))  # without what was cached
        if entry_digits is not None:
            self._rounding = stated_rounding(entry_digits, self.degree + 1)

    def _take(self, matrices: list[Matrix]) -> None:
        self._shape: tuple[int, ...] = matrices[0].shape
        self._in_range, self._rounding = True, stated_rounding(None, len(matrices))
        matrices = list(map(padded, matrices))
        self._is_sparse = any(isinstance(matrix, Triplets) for matrix in matrices)
        self._rounded: dict[Position, Exact] = {}
        self._inexact: dict[Position, Inexact] = {}
        self._floats: Any = (
            self._sparse_floats(matrices) if self.is_sparse else self._dense_floats(matrices)
        )
        if self._inexact:
            check_family_size(self.n, self.degree)
            radii = np.zeros(self.coefficients.shape)
            radii[*np.array(list(self._inexact)).T] = [z.radius for z in self._inexact.values()]
            radii.flags.writeable = False
            constants = {at: replace(z, radius=0.0) for at, z in self._inexact.items() if z.formula}
            is_complex = not all(z.is_real for z in self._inexact.values())
            self._spread = Spread(radii if radii.any() else None, constants, is_complex)

    @frozen_property
    def coefficients(self) -> Array:
        """The nearest float64 or complex128 values, read-only, with the shape (d + 1, n, n).

        For a sparse problem this makes them dense, and is refused past the dense limit. An
        exact entry outside the range of float64 stands here as the nearest finite nonzero float.
        """
        if not self.is_sparse:
            return np.asarray(self._floats)
        check_problem_size(self.n, self.degree)
        stack = np.array([A.toarray() for A in self._floats])
        stack.flags.writeable = False
        return stack

    @frozen_property
    def sparse_coefficients(self) -> tuple[csr_array, ...]:
        """Copies of the same values as SciPy's ``csr_array``, at any size."""
        return tuple(A.copy() for A in self._sparse)

    @frozen_property
    def _sparse(self) -> tuple[csr_array, ...]:
        return tuple(self._floats if self.is_sparse else map(csr_array, self._floats))

    @frozen_property
    def _is_symmetric(self) -> bool:
        return all(map(is_own_transpose, self._sparse))

    @frozen_property
    def _is_hermitian(self) -> bool:
        return all(is_own_transpose(A, conjugated=True) for A in self._sparse)

    @property
    def is_sparse(self) -> bool:
        """Whether the coefficients are kept sparse."""
        return self._is_sparse

    @property
    def n(self) -> int:
        """The size of the coefficients."""
        return int(self._floats[0].shape[0])

    @property
    def degree(self) -> int:
        """d, one less than the number of coefficients."""
        return len(self._floats) - 1

    @property
    def eigenvalue_count(self) -> int:
        """N = nd, the infinite eigenvalues included."""
        return self.n * self.degree

    @property
    def entry_digits(self) -> int | None:
        """As given, or the fewest that a coefficient had in its file; None if not known."""
        return min(filter(None, self._rounding.digits), default=None)

    @property
    def is_real(self) -> bool:
        return not np.iscomplexobj(self._floats[0])

    @property
    def is_float64(self) -> bool:
        """Whether ``coefficients`` holds every entry without rounding."""
        return not self._rounded and self._spread.is_exact

    @property
    def radii(self) -> Array | None:
        """How far each entry of a family may lie from that in ``coefficients``; else None."""
        return self._spread.radii

    @frozen_property
    def log2_norms(self) -> Array:
        """log₂ ‖A_k‖₂ for each k; -inf for a zero coefficient."""
        matrices, exponents = (self._floats, 0) if self._in_range else normalized(self)
        roughly = not fits_dense(self)
        return np.asarray(np.array([log2_norm(A, roughly=roughly) for A in matrices]) + exponents)

    @property
    def norms(self) -> Array:
        """γ_k = ‖A_k‖₂ for each k, to float64 accuracy; past the dense limit, to about 1%."""
        with np.errstate(over="ignore"):
            return np.asarray(np.exp2(self.log2_norms))

    @frozen_property
    def fingerprint(self) -> str:
        """A SHA-256 hash of the exact entries, whatever types they came in."""
        digest = hashlib.sha256(f"{self.n},{self.degree};".encode())
        for piece in self._hashed_arrays():
            digest.update(np.ascontiguousarray(piece).data)
        for position, value in sorted(self._rounded.items()):
            parts = (*position, *value.re.as_integer_ratio(), *value.im.as_integer_ratio())
            digest.update((",".join(f"{part:x}" for part in parts) + ";").encode())
        radii, constants, is_complex = self._spread
        if self._spread.is_exact:
            return digest.hexdigest()
        formulas = sorted((place, z.formula) for place, z in constants.items())
        digest.update(repr((formulas, is_complex and self.is_real)).encode())
        digest.update(b"" if radii is None else radii.astype("<f8").tobytes())
        return INEXACT_MARK + digest.hexdigest()

    def entry(self, k: int, row: int, column: int) -> Exact:
        """The exact value of A_k[row, column], as a pair of fractions ``(re, im)``."""
        value = complex(self._floats[k][row, column])
        position = (k % len(self._floats), row % self.n, column % self.n)
        return self._rounded.get(position) or Exact(Fraction(value.real), Fraction(value.imag))

    def reversed(self) -> "MatrixPolynomial":
        """λ^d P(1/λ), whose eigenvalues are the reciprocals."""
        return picked(self, range(self.degree, -1, -1))

    def __repr__(self) -> str:
        field = ("real" if self.is_real else "complex") + (", sparse" if self.is_sparse else "")
        field += ", uncertain" * (self.radii is not None)
        norms = ", ".join(f"{norm:.3g}" for norm in self.norms)
        return f"<MatrixPolynomial {self.n}×{self.n}, degree {self.degree}, {field}, norms {norms}>"

    def _hashed_arrays(self) -> Iterator[Array]:
        """Within the dense limit every entry counts, as saved references expect."""
        rows = _ENTRIES_HASHED_AT_ONCE // self.n + 1
        for A in self._floats:
            if not fits_dense(self):
                for array, kind in ((A.indptr, "<i8"), (A.indices, "<i8"), (A.data, "<c16")):
                    pieces = np.array_split(array, len(array) // _ENTRIES_HASHED_AT_ONCE + 1)
                    yield from (piece.astype(kind) for piece in pieces)
                continue
            for start in range(0, self.n, rows):
                block = A[start : start + rows]
                yield (block.toarray() if self.is_sparse else block).astype("<c16")

    def _dense_floats(self, matrices: list[Any]) -> Array:
        pieces = []
        for k, matrix in enumerate(matrices):
            places = np.broadcast_arrays(*np.ogrid[: len(matrix), : len(matrix)])
            pieces.append(self._to_floats(k, places[0], places[1], matrix))
        stack = np.array(_in_one_field(pieces), order="C")
        stack.flags.writeable = False
        return stack

    def _sparse_floats(self, matrices: list[Matrix]) -> tuple[csr_array, ...]:
        lists = [as_triplets(matrix) for matrix in matrices]
        values = [self._to_floats(k, A.row, A.column, A.values) for k, A in enumerate(lists)]
        stored = []
        for A, data in zip(lists, _in_one_field(values), strict=True):
            stored.append(csr_array((data, (A.row, A.column)), shape=A.shape))
            stored[-1].eliminate_zeros()
        return tuple(stored)

    def _to_floats(self, k: int, rows: Array, columns: Array, values: Array) -> Array:
        if not _fits_float64(values):
            entries = zip(rows.ravel().tolist(), columns.ravel().tolist(), values.flat, strict=True)
            nearest = [self._round((k, i, j), value) for i, j, value in entries]
            return np.array(nearest, dtype=complex).reshape(values.shape)
        if not np.isfinite(values).all():
            where = tuple(np.argwhere(~np.isfinite(values))[0])
            raise _not_finite((k, rows[where], columns[where]), values[where])
        return values.astype(complex if np.iscomplexobj(values) else float, copy=False)

    def _round(self, position: Position, value: object) -> complex:
        if isinstance(value, Inexact):
            self._inexact[position], value = value, value.middle
        try:
            exact = exact_value(value)
        except InputError as error:
            raise InputError(f"{_name(position)}: {error}") from None
        if not isinstance(exact, Exact):
            raise _not_finite(position, exact)
        nearest = complex(exact)
        parts = _stand_in(nearest.real, exact.re), _stand_in(nearest.imag, exact.im)
        if complex(*parts) != nearest:
            self._in_range, nearest = False, complex(*parts)
        if exact.re != nearest.real or exact.im != nearest.imag:
            self._rounded[position] = exact
        return nearest


PolynomialLike: TypeAlias = MatrixPolynomial | Iterable[Any]


def pencil(
    A: object, B: object = None, *, entry_digits: int | None = None, free: Any = None
) -> MatrixPolynomial:
    """A - λB, as in Ax = λBx; without B, A - λI. Sparse matrices stay sparse.

    A and B may be rectangular, for use with ``singular=True``. ``entry_digits`` and ``free``
    are as in `MatrixPolynomial`.

    Examples
    --------
    >>> pencil([[6]], [[2]]).coefficients.ravel()
    array([ 6., -2.])
    """
    plain, facts = foreign.adapters().matrices_by_name({"A": A, "B": B})
    P = _of_any_shape(pencil_matrices(*plain), Origin(**facts, is_order_known=True, is_pencil=True))
    return MatrixPolynomial(P, entry_digits=entry_digits, free=free)


def as_polynomial(
    problem: PolynomialLike, singular: bool = False, *, inexact: bool = False
) -> MatrixPolynomial:
    """With ``singular`` it may be rectangular, and is padded with zeros.

    With ``inexact`` it may be a family, or have irrational entries.
    """
    if not isinstance(problem, MatrixPolynomial):
        if not singular or is_series(problem):
            problem = MatrixPolynomial(problem)
        else:
            plain, facts = foreign.adapters().coefficients_of(problem)
            problem = _of_any_shape(matrices_of(plain), Origin(**facts))
    if not problem._has_own_spectrum:
        raise InputError(f"{problem!r} are for verify, reference_spectrum and assert_spectrum")
    if not (inexact or problem._spread.is_exact):
        raise InputError(
            "this needs exact entries; uncertain and irrational ones are for verify, "
            "reference_spectrum and check_stability"
        )
    if not singular:
        check_square("A0", problem._shape)
    return problem


def _of_any_shape(matrices: list[Matrix], origin: Origin) -> MatrixPolynomial:
    P = MatrixPolynomial.__new__(MatrixPolynomial)
    P._take(matrices)
    P._origin = origin._replace(is_standard=isinstance(matrices, Standard))
    return P


def _restricted(P: MatrixPolynomial, free: Any) -> MatrixPolynomial:
    kept, note = foreign.adapters().free_unknowns(free, P._shape)
    before, total = P._origin.free or (np.arange(P.n), P.n)
    stored = P._floats if P._spread.is_exact else given_entries(P, with_radii=True)
    result = MatrixPolynomial([A[kept][:, kept] for A in stored])
    place = dict(zip(kept.tolist(), range(len(kept)), strict=True)) if P._rounded else {}
    for (k, i, j), value in P._rounded.items():
        if i in place and j in place:
            result._round((k, place[i], place[j]), value)
    result._rounding = P._rounding
    result._origin = P._origin._replace(notes=(*P._origin.notes, note), free=(before[kept], total))
    return result


def given_entries(P: MatrixPolynomial, *, with_radii: bool = False) -> Array:
    """A dense stack of objects, from which `MatrixPolynomial` makes P again, or its centre."""
    entries, (radii, constants, _) = P.coefficients.astype(object), P._spread
    for position, value in (*P._rounded.items(), *constants.items()):
        entries[position] = value
    for k, i, j in np.argwhere(radii).tolist() if with_radii and radii is not None else ():
        formula = constants[k, i, j].formula if (k, i, j) in constants else None
        radius = float(np.asarray(radii)[k, i, j])
        entries[k, i, j] = Inexact(P.entry(k, i, j), has_real_members(P), radius, formula)
    return entries


def has_real_members(P: MatrixPolynomial) -> bool:
    return P.is_real and not P._spread.is_complex


def given_shape(P: MatrixPolynomial) -> tuple[int, ...]:
    return P._shape


def stored_entries(P: MatrixPolynomial, k: int) -> Array:
    """Those of A_k in float64, in no order, and with or without the zeros."""
    return np.asarray(sparse_matrices(P)[k].data if P.is_sparse else P._floats[k])


def log2_scale_at_zero(P: MatrixPolynomial) -> float:
    """log₂ of the least modulus at which, in some row, a later term is as large as the first."""
    tops = [abs(A).max(axis=1).toarray().ravel() for A in sparse_matrices(P)]
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log2(tops)
        first = np.isfinite(logs).argmax(axis=0)
        roots = (logs[first, np.arange(P.n)] - logs) / (np.arange(len(logs))[:, None] - first)
    return float(min(roots[np.isfinite(roots)].tolist(), default=0))


def is_in_range(P: MatrixPolynomial) -> bool:
    """If not, ``coefficients`` holds only stand-ins for some entries."""
    return P._in_range


def normalized(P: MatrixPolynomial) -> tuple[list[Any], Array]:
    """Float matrices Â_k, dense or sparse, with parts below one, and e with A_k ≈ 2^e[k]·Â_k."""
    if P._in_range:
        exponents = np.array([exponent_of(A.data if P.is_sparse else A) for A in P._floats])
        if not P.is_sparse:
            return list(ldexp(P._floats, -exponents[:, None, None])), exponents
        pairs = zip(sparse_matrices(P), exponents, strict=True)
        return [with_entries(A, ldexp(A.data, -e)) for A, e in pairs], exponents
    tops = log2_entries(P).max(axis=(1, 2))
    exponents = np.where(np.isfinite(tops), np.floor(tops) + 1, 0).astype(int)
    stack = ldexp(P.coefficients, -exponents[:, None, None])
    for (k, i, j), value in P._rounded.items():
        unit = Fraction(2) ** int(exponents[k])
        scaled = complex(Exact(value.re / unit, value.im / unit))
        stack[k, i, j] = scaled.real if P.is_real else scaled
    return list(stack), exponents


def log2_entries(P: MatrixPolynomial) -> Array:
    """About log₂ of the modulus of every entry, also of those outside the range of float64."""
    logs = log2_abs(P.coefficients)
    for position, value in () if P._in_range else P._rounded.items():
        logs[position] = log2_fraction(value.squared_modulus()) / 2
    return logs


def sparse_matrices(P: MatrixPolynomial) -> tuple[csr_array, ...]:
    """The coefficients in float64 as read-only sparse matrices."""
    return lent(P._sparse)


def pattern_of(P: MatrixPolynomial) -> csr_array:
    """True wherever some coefficient is not zero."""
    first, *others = (with_entries(A, np.ones(A.nnz, dtype=bool)) for A in sparse_matrices(P))
    return csr_array(sum(others, first))


def is_own_transpose(A: csr_array, *, conjugated: bool = False) -> bool:
    other = A.T.tocsr()
    if not (np.array_equal(A.indptr, other.indptr) and np.array_equal(A.indices, other.indices)):
        return not (A - (other.conj() if conjugated else other)).count_nonzero()
    return np.array_equal(A.data, other.data.conj() if conjugated else other.data)


def is_symmetric(P: MatrixPolynomial, *, conjugated: bool = False) -> bool:
    """Whether each coefficient in float64 is its own transpose, or its ``conjugated`` one."""
    return P._is_hermitian if conjugated and not P.is_real else P._is_symmetric


def rounded_entries(P: MatrixPolynomial) -> Mapping[Position, Exact]:
    """The exact values of the entries that float64 does not hold."""
    return MappingProxyType(P._rounded)


def fits_dense(P: MatrixPolynomial) -> bool:
    return P.n * P.degree <= MAX_EIGENVALUES


def picked(P: MatrixPolynomial, powers: Iterable[int]) -> MatrixPolynomial:
    """The polynomial with these different coefficients of P, in this order."""
    places = {k: place for place, k in enumerate(powers)}
    if not P._spread.is_exact:
        return MatrixPolynomial(given_entries(P, with_radii=True)[list(places)])
    result = MatrixPolynomial([P._floats[k] for k in places])
    result._rounded = {(places[k], i, j): v for (k, i, j), v in P._rounded.items() if k in places}
    result._in_range, result._shape = P._in_range, P._shape
    result._origin = Origin(allowances=P._origin.allowances)
    return result


def _stand_in(nearest: float, exact: Fraction) -> float:
    """The nearest float that is finite, and zero only for zero."""
    if not exact:
        return 0.0
    return math.copysign(min(max(abs(nearest), math.ulp(0.0)), sys.float_info.max), nearest)


def _in_one_field(pieces: list[Array]) -> list[Array]:
    """New arrays, all real if they can be. Adding zero turns -0.0 into 0.0."""
    if any(np.iscomplexobj(piece) and piece.imag.any() for piece in pieces):
        return [piece + 0j for piece in pieces]
    return [piece.real + 0.0 for piece in pieces]


def _fits_float64(values: Array) -> bool:
    if values.dtype.kind in "iu":
        return -(2**53) <= int(values.min(initial=0)) <= int(values.max(initial=0)) <= 2**53
    return values.dtype.char in "?efdFD"


def _not_finite(position: Position, value: complex) -> InputError:
    return InputError(f"{_name(position)} is {'NaN' if np.isnan(value) else 'infinite'}")


def _name(position: Position) -> str:
    return f"the entry in row {position[1] + 1}, column {position[2] + 1} of A{position[0]}"


def coefficient_balls(P: MatrixPolynomial, k: int) -> arb_mat | acb_mat:
    """An ``arb_mat`` or ``acb_mat`` that contains A_k."""
    if P.is_float64:
        return (arb_mat if P.is_real else acb_mat)(P.coefficients[k].tolist())
    rows = [[to_acb(P.entry(k, i, j)) for j in range(P.n)] for i in range(P.n)]
    return acb_mat(rows).real if P.is_real else acb_mat(rows)
