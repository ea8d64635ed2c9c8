"""Which equation of motion a problem stands for, and the sentence that says so."""

from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from tropverify.errors import InputError
from tropverify.kernel.arithmetic.decimals import number_text
from tropverify.kernel.problem.entries import Triplets, negated, summed_entries
from tropverify.kernel.problem.family import spread_of
from tropverify.kernel.problem.origin import (
    Rounding,
    origin_of,
    rounding_of,
    with_origin,
    with_rounding,
)
from tropverify.kernel.problem.polynomial import (
    MatrixPolynomial,
    given_entries,
    is_symmetric,
    rounded_entries,
    sparse_matrices,
)

_POWERS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_TERMS_SHOWN = 5


class Model(NamedTuple):
    """``doubt`` is a warning on the order of the coefficients."""

    P: MatrixPolynomial
    sentence: str
    doubt: str | None = None
    is_surprising: bool = False
    """Whether the user may have meant something else, so that the sentence should come early."""


def model_of(P: MatrixPolynomial, given: Any, is_discrete: bool) -> Model:
    """``given`` is what the user handed over for P."""
    origin, time = origin_of(P), f"in {'discrete' if is_discrete else 'continuous'} time"
    # A name is a file, a variable, or a field of one. A sign says that the user chose the form.
    words = [set(PurePath(name).name.lower().split(".")) for name in origin.names]

    def are_named(first: set[str], second: set[str]) -> bool:
        return len(words) == 2 and bool(words[0] & first and words[1] & second)

    is_summed = not any(name.startswith("-") for name in origin.names)
    is_pair = is_summed and are_named({"k", "stiffness"}, {"m", "mass"})
    if (origin.has_mass or is_pair) and not is_discrete:
        if not (P.is_real or is_symmetric(P, conjugated=True)):
            raise InputError(
                "a complex stiffness, as with structural damping, holds only for steady vibration "
                "and has no stability; give stiffness, viscous damping and mass"
            )
        sentence = "Read as stiffness and mass, K + λ²M, which has no damping."
        return Model(_rearranged(P, 2, 1 if is_pair else -1), sentence, is_surprising=True)
    if is_summed and are_named({"a"}, {"e"}):
        sentence = f"Read as the descriptor system A - λE, {time}."
        return Model(_rearranged(P, 1, -1), sentence, is_surprising=True)
    is_stack = getattr(given, "ndim", 0) == 3
    sentence = f"Read as {_formula(P)}, {time}."
    if is_stack:
        sentence = (
            f"Read as one polynomial of degree {P.degree}, {_formula(P)}, and not as "
            f"{P.degree + 1} separate matrices. Check a batch one matrix at a time."
        )
    doubt = None if origin.is_order_known or is_stack else _doubt(P)
    return Model(P, sentence, doubt, is_stack)


def _formula(P: MatrixPolynomial) -> str:
    powers = ["", "λ", *(f"λ{str(k).translate(_POWERS)}" for k in range(2, P.degree + 1))]
    if P.n > 1 and P.degree == 1 and _is_identity(P, 1, -1):
        return f"A - λI, of size {P.n}"
    if P.n > 1 and P.degree == 1 and origin_of(P).is_pencil:
        return f"A - λB for your first matrix A and your second B, of size {P.n}"
    terms = [f"{power}A{k}" for k, power in enumerate(powers)]
    if P.n == 1:
        numbers = (number_text(P.entry(k, 0, 0), 6) for k in range(P.degree + 1))
        terms = [f"({x}){p}" if "i" in x else x + p for x, p in zip(numbers, powers, strict=True)]
    if len(terms) > _MOST_TERMS_SHOWN:
        terms[2:-1] = ["…"]
    return " + ".join(terms).replace("+ -", "- ") + f", of size {P.n}" * (P.n > 1)


def _doubt(P: MatrixPolynomial) -> str | None:
    """SciPy and MATLAB list the highest power first, and mostly with the coefficient 1."""
    if not _is_identity(P, 0, 1) or _is_identity(P, -1, 1) or _is_identity(P, -1, -1):
        return None
    doubt = f"This was read in ascending powers, as {_formula(P)}. It looks like SciPy's descending"
    if P.n > 1:
        return f"{doubt} order, in which case reverse the list."
    poles = np.roots(P.coefficients.ravel())
    pole = number_text(poles[np.abs(poles).argmax()], 6)
    return f"{doubt} order, which gives the pole {pole}. If that was meant, reverse the list."


def _is_identity(P: MatrixPolynomial, k: int, sign: int) -> bool:
    A = sparse_matrices(P)[k]
    return bool(A.nnz == P.n and (A.diagonal() == sign).all())


def _rearranged(P: MatrixPolynomial, power: int, sign: int) -> MatrixPolynomial:
    """A₀ + sign·λ^power·A₁, exactly."""
    is_exact = spread_of(P).is_exact
    first, last = [_exact(P, k) for k in (0, 1)] if is_exact else given_entries(P, with_radii=True)
    between = [summed_entries(scipy.sparse.csr_array(first.shape))] * (power - 1)
    Q = MatrixPolynomial([first, *between, last if sign > 0 else negated(last)])
    (low, high), is_stated = rounding_of(P)
    Q = with_rounding(Q, Rounding((low, *[None] * (power - 1), high), is_stated))
    return with_origin(Q, notes=origin_of(P).notes, allowances=origin_of(P).allowances)


def _exact(P: MatrixPolynomial, k: int) -> Triplets:
    A = summed_entries(sparse_matrices(P)[k])
    if not rounded_entries(P):
        return A
    places = zip(A.row.tolist(), A.column.tolist(), strict=True)
    return A._replace(values=np.fromiter((P.entry(k, *at) for at in places), object, len(A.row)))
