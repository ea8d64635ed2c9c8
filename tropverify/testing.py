"""Assertions for the test suites of people who write eigensolvers, or models."""

from contextlib import suppress
from typing import Any

from tropverify.errors import InputError, TropverifyError, WrongCount
from tropverify.kernel.problem.polynomial import PolynomialLike
from tropverify.reference import ReferenceSpectrum
from tropverify.stability.check import check_stability
from tropverify.stability.result import Stability
from tropverify.verdict.result import Verification
from tropverify.verdict.verify import verify

__all__ = ["assert_spectrum", "assert_stable"]


class _WrongLength(AssertionError, InputError):
    """It fails a test, and is also the error that `verify` raises for such a list."""


def assert_spectrum(
    P: PolynomialLike,
    eigenvalues: Any,
    min_digits: float | str = 8,
    *,
    eigenvectors: Any = None,
    partial: bool = False,
    reference: ReferenceSpectrum | None = None,
    **options: Any,
) -> Verification:
    """Assert that the values are the spectrum of P, each with ``min_digits`` proved digits.

    The arguments and the result are those of `tropverify.verify`. That includes the claims
    ``which``, ``target`` and ``region``, and ``atol`` and ``frequencies``.

    Raises
    ------
    AssertionError
        With the whole report as its message.

    Examples
    --------
    >>> assert_spectrum([6, -5, 1], [3.0, 2.0], min_digits=15).passed
    True
    """
    __tracebackhide__ = True
    if eigenvalues is None:  # `verify` would check its own solver, and pass
        raise InputError("eigenvalues is None: did the solver return its result?")
    options |= {"eigenvectors": eigenvectors, "partial": partial, "reference": reference}
    try:
        report = verify(P, eigenvalues, min_digits, **options)
    except WrongCount as error:
        message, options["which"] = str(error), "finite"
        with suppress(TropverifyError):
            if not (report := verify(P, eigenvalues, min_digits, **options)):
                message = f"{report!r}\n{message.partition('. ')[0]}"
        raise _WrongLength(message) from None
    if not report.passed:
        raise AssertionError(repr(report))
    return report


def assert_stable(P: PolynomialLike, **options: Any) -> Stability:
    """Assert that P is proved stable. The options are those of `tropverify.check_stability`.

    Examples
    --------
    >>> assert_stable([2, 3, 1], margin=0.5).outcome
    'stable'
    """
    __tracebackhide__ = True
    result = check_stability(P, **options)
    if not result.stable:
        raise AssertionError(repr(result))
    return result
