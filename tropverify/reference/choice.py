"""``reference_spectrum``: pick an engine, fall back if it declines, and tidy its discs."""

import math
from collections import Counter
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from tropverify.arithmetic.arrays import Array
from tropverify.arithmetic.scalars import Exact
from tropverify.arithmetic.threads import exclusive
from tropverify.display import progress
from tropverify.errors import CertificationError, InputError, SingularPolynomialError
from tropverify.limits import MAX_DIGITS, check_count, check_problem_size
from tropverify.matching.assignment import matching
from tropverify.problem import regions
from tropverify.problem.companion import is_own_transpose
from tropverify.problem.integer_form import IntegerPolynomial, looks_singular, rank
from tropverify.problem.polynomial import (
    MatrixPolynomial,
    PolynomialLike,
    as_polynomial,
    fits_dense,
)
from tropverify.problem.wanted import check_k, wanted_from
from tropverify.reference.exact import engine as exact
from tropverify.reference.hermitian import engine as hermitian
from tropverify.reference.hermitian.pair import is_hermitian
from tropverify.reference.modes import Modes
from tropverify.reference.newton import engine as newton
from tropverify.reference.request import Factorize, Means, Request
from tropverify.reference.result import Disc, Enclosure, ReferenceSpectrum, from_discs
from tropverify.reference.sparse import engine as sparse
from tropverify.reference.standing import restricted
from tropverify.reference.subspaces import Basis

MAX_EXACT_SECONDS = 4 * 3600

# Up to here `exact` is as fast as `newton`, and it never declines.
_QUICK_ENOUGH_SECONDS = 0.005
_SECONDS_FOR_CERTAINTY = 10
_MOSTLY_ZERO = 0.15
_LARGEST_FOR_EXACT = 8
# The vectors have half the digits of the radii.
_DIGITS_FOR_VECTORS = 44
_DIGITS_OF_THE_VALUES = 16
_MOST_VECTORS_BY_DISCS = 200
_LONGEST_QUICK_CHAIN = 4


class Proof(NamedTuple):
    reference: ReferenceSpectrum
    modes: Modes | None


@exclusive
def reference_spectrum(
    P: PolynomialLike,
    digits: int = 30,
    engine: str = "auto",
    *,
    k: int | None = None,
    skip: int = 0,
    which: str | None = None,
    target: Any = None,
    region: regions.Disc | regions.Box | None = None,
    factorize: Factorize | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    singular: bool = False,
) -> ReferenceSpectrum:
    """Prove the spectrum of P, or a part of it, to the given number of digits.

    Parameters
    ----------
    P : MatrixPolynomial, list of coefficients, or one matrix A for A - λI
    digits : int
        Each radius will be at most 10^-digits of its centre's modulus.
    engine : {"auto", "newton", "hermitian", "exact", "mpmath", "sparse"}
        ``newton`` is O(N³) on BLAS, and ``hermitian`` is its quick form for definite pencils.
        ``exact`` is O(N⁴) and settles every case. ``mpmath`` is a second opinion for small
        problems. ``sparse`` proves a part of a large spectrum, with a stated failure probability.
        ``auto`` takes the fastest that succeeds, and a dense one if that takes only seconds.
    k, skip, which, target, region
        Only k, after the first ``skip``, in the order ``which`` or nearest to ``target``; or only
        those in ``region``, as in `verify`. Eigenvalues on the region's edge are included.
    factorize : callable, optional
        For ``sparse``, in place of SuperLU: from a SciPy sparse matrix to a function that solves
        with it, or to an object with such a method ``solve``. It is not trusted.
    jobs, scheduler
        For ``sparse``: the number of processes, or the address of a Dask cluster, that share the
        discs of a wide region.
    singular : bool
        P may be singular or rectangular. The result then has its ``normal_rank``, and the finite
        points where the rank drops. Rounding the data usually destroys such eigenvalues.

    Returns
    -------
    ReferenceSpectrum

    Raises
    ------
    SingularPolynomialError
        If det P is identically zero, without ``singular``.
    CertificationError
        If the engine has no proof within its limits.

    Examples
    --------
    >>> reference = reference_spectrum([-27, 27, -9, 1])
    >>> [complex(value) for value in reference.eigenvalues], reference.infinite
    ([(3+0j), (3+0j), (3+0j)], 0)
    """
    P, wanted = as_polynomial(P, singular), wanted_from(which, target, region, k, skip)
    check_count("digits", digits)
    if digits > MAX_DIGITS:
        raise InputError(f"digits is {digits}, and the limit is {MAX_DIGITS}")
    if wanted is not None:
        check_k(wanted, P.eigenvalue_count)
    reference, _ = prove(
        P,
        Request(int(digits), wanted, singular=singular),
        Means(engine, factorize, jobs, scheduler),
    )
    return reference if wanted is None else restricted(reference, wanted)


def prove(P: MatrixPolynomial, request: Request, means: Means) -> Proof:
    """A reference that covers the request, and may know much more."""
    # The spare half digit pays for tidying the discs, and for writing them in decimals.
    digits, normal_rank = request.digits + 0.5, P.n if request.singular else None
    if request.singular and fits_dense(P) and looks_singular(IntegerPolynomial.of(P)):
        if means.engine not in ("auto", "exact"):
            raise InputError(
                f"a singular polynomial needs the exact engine, and not {means.engine}"
            )
        engine, (enclosure, normal_rank) = "exact", exact.prove_singular(P, math.ceil(digits))
    else:
        engine, enclosure = _by_some_engine(P, request, digits, means)
    count = len(enclosure.discs) + enclosure.zero + enclosure.infinite
    if enclosure.region is None and count != P.eigenvalue_count:
        raise CertificationError(f"the {engine} engine did not account for every eigenvalue")
    zeros = [Disc(Exact(Fraction(0)), Fraction(0))] * enclosure.zero
    reference = from_discs(
        [*zeros, *map(_tidy, enclosure.discs)],
        infinite=enclosure.infinite,
        engine=engine,
        digits=request.digits,
        fingerprint=P.fingerprint,
        region=enclosure.region,
        failure_probability=enclosure.failure_probability,
        normal_rank=normal_rank,
    )
    return Proof(reference, enclosure.modes)


def require_regular(P: MatrixPolynomial) -> None:
    """Raise `SingularPolynomialError`, with a proof, if det P is identically zero."""
    _refuse_singular_pattern(P)
    if looks_singular(IntegerPolynomial.of(P)):
        reference_spectrum(P, 1)


def _by_some_engine(
    P: MatrixPolynomial, request: Request, digits: float, means: Means
) -> tuple[str, Enclosure]:
    if means.engine == "sparse" or (means.engine == "auto" and _prefers_sparse(P, request)):
        _refuse_empty_line(P)
        try:
            return "sparse", sparse.prove(P, request, digits, means)
        except (CertificationError, InputError) as error:
            if means.engine == "sparse" or not fits_dense(P):
                raise
            if isinstance(error, CertificationError):
                progress.notice(f"{error}; a dense engine takes over")
    check_problem_size(P.n, P.degree)
    _refuse_singular_pattern(P)
    engine, enclosure = _by_a_dense_engine(P, digits, means.engine, request.sharp_vectors)
    if request.sharp_vectors and means.engine == "auto" and _deserves_more_time(P, enclosure):
        with suppress(CertificationError):
            return "newton", newton.prove(P, digits, _SECONDS_FOR_CERTAINTY, sharp_vectors=True)
    return engine, enclosure


def _deserves_more_time(P: MatrixPolynomial, enclosure: Enclosure) -> bool:
    """Whether newton gave up its vectors only because the exact engine is quick."""
    return (
        enclosure.modes is None
        and P.n > 1
        and exact.estimated_seconds(P) < _SECONDS_FOR_CERTAINTY
        and max(Counter(enclosure.discs).values(), default=0) <= _LONGEST_QUICK_CHAIN
    )


def _prefers_sparse(P: MatrixPolynomial, request: Request) -> bool:
    """A proof without random draws is worth some seconds."""
    if request.wanted is None and not request.partial:
        return False
    if not fits_dense(P):
        return True
    seconds = newton.estimated_seconds(P)
    if (
        seconds > _SECONDS_FOR_CERTAINTY
        and P.degree == 1
        and all(is_own_transpose(A, conjugated=True) for A in P.sparse_coefficients)
        and P.sparse_coefficients[1].diagonal().all()
    ):
        seconds = hermitian.estimated_seconds(P)
    if seconds <= _SECONDS_FOR_CERTAINTY or request.digits > sparse.MAX_DIGITS:
        return False
    return sum(int(A.nnz) for A in P.sparse_coefficients) <= _MOSTLY_ZERO * P.n**2 * (P.degree + 1)


def dense_bases(P: MatrixPolynomial, patience: float) -> tuple[Basis, ...]:
    """Enclosures of the invariant subspaces, if they can be had in about so many seconds."""
    if fits_dense(P) and hermitian.estimated_seconds(P) <= patience and is_hermitian(P):
        with suppress(CertificationError, InputError):
            return _bases_in(hermitian.prove(P, _DIGITS_OF_THE_VALUES, with_bases=True))
    if fits_dense(P) and newton.estimated_seconds(P, with_bases=True) <= patience:
        with suppress(CertificationError, InputError):
            return _bases_in(
                newton.prove(P, _DIGITS_FOR_VECTORS, _SECONDS_FOR_CERTAINTY, with_bases=True)
            )
    return ()


def sparse_bases(
    P: MatrixPolynomial, values: Array, vector_digits: float, means: Means
) -> tuple[tuple[Basis, ...], float]:
    """Those of some eigenvalues, if they can be had, and their failure probability."""
    if means.engine == "auto" and 0 < len(values) <= _MOST_VECTORS_BY_DISCS:
        request = Request(_DIGITS_OF_THE_VALUES, None, True, values, None, vector_digits)
        with suppress(CertificationError, InputError):
            enclosure = sparse.prove(P, request, request.digits, means)
            return _bases_in(enclosure), enclosure.failure_probability
    return (), 0.0


def _bases_in(enclosure: Enclosure) -> tuple[Basis, ...]:
    return enclosure.modes.bases if enclosure.modes else ()


def _refuse_empty_line(P: MatrixPolynomial) -> None:
    pattern: Any = sum(A.astype(bool) for A in P.sparse_coefficients)
    for axis, line in ((1, "row"), (0, "column")):
        if len(empty := np.flatnonzero(pattern.sum(axis=axis) == 0)):
            raise SingularPolynomialError(
                f"the polynomial is singular: {line} {empty[0] + 1} is zero in every coefficient"
            )


def _by_a_dense_engine(
    P: MatrixPolynomial, digits: float, engine: str, sharp_vectors: bool
) -> tuple[str, Enclosure]:
    if engine == "mpmath":
        from tropverify.reference.mpmath import engine as mpmath_engine  # SymPy is slow to import

        return engine, mpmath_engine.prove(P, math.ceil(digits))
    if engine == "hermitian":
        return engine, hermitian.prove(P, digits)
    if engine == "newton":
        try:
            return engine, newton.prove(P, digits)
        except CertificationError:
            require_regular(P)
            raise
    if engine == "auto" and P.n > _LARGEST_FOR_EXACT and is_hermitian(P):
        with suppress(CertificationError):
            return "hermitian", hermitian.prove(P, digits, with_bases=sharp_vectors)
    reason, seconds = "", exact.estimated_seconds(P)
    # One polynomial is its own determinant, and the companion form only makes it worse.
    if engine == "auto" and (seconds > _QUICK_ENOUGH_SECONDS or sharp_vectors) and P.n > 1:
        try:
            patience = min(seconds, MAX_EXACT_SECONDS)
            return "newton", newton.prove(P, digits, patience, sharp_vectors=sharp_vectors)
        except CertificationError as error:
            reason = f"{error}; "
        _refuse_common_null_vector(P)
    if seconds > MAX_EXACT_SECONDS:
        raise CertificationError(
            f"{reason}the exact engine would take about {progress.duration(seconds)}, "
            f"and its limit is {progress.duration(MAX_EXACT_SECONDS)}"
        )
    progress.announce(f"{reason}the exact engine", seconds)
    return "exact", exact.prove(P, math.ceil(digits))


def _refuse_singular_pattern(P: MatrixPolynomial) -> None:
    pattern = np.asarray(P.coefficients.any(axis=0))
    if not np.all(pattern.diagonal()) and matching(pattern) is None:
        raise SingularPolynomialError()


def _refuse_common_null_vector(P: MatrixPolynomial) -> None:
    """The usual cause of singularity in large models, and far cheaper to prove than det P ≡ 0."""
    Q = IntegerPolynomial.of(P)
    if looks_singular(Q):
        for side in (Q.parts, Q.parts.swapaxes(2, 3)):
            if rank(side.reshape(len(side), -1, P.n)) < P.n:
                raise SingularPolynomialError()


def _tidy(disc: Disc) -> Disc:
    """A disc that contains the given one, without the digits of its centre that are noise.

    A part within r of zero becomes zero, and the other moves by at most r/2. The new radius adds
    both moves and is rounded up, which makes it less than 2.7r.
    """
    if not disc.radius:
        return disc
    parts = (*disc.centre, disc.radius)
    common = 16 * math.lcm(*(part.denominator for part in parts))
    x, y, r = (part.numerator * (common // part.denominator) for part in parts)
    unit = 1 << r.bit_length() - 1
    u, v = ((p + unit // 2) // unit * unit if abs(p) > r else 0 for p in (x, y))
    radius = r + abs(u - x) + abs(v - y)
    radius += -radius % (unit // 8)
    return Disc(Exact(Fraction(u, common), Fraction(v, common)), Fraction(radius, common))
