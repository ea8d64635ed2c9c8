"""`verify` for the commands, whose values come from files that may say more about them."""

import inspect
import math
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from tropverify.explain.case import Case
from tropverify.explain.printout import Analysis, Printout
from tropverify.kernel.arithmetic.arrays import EPS, Array
from tropverify.kernel.claims.claim import claim_from
from tropverify.kernel.claims.regions import Box
from tropverify.kernel.problem.origin import origin_of, with_origin
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.kernel.verdict.frequencies import checked_unit
from tropverify.policy.asking import (
    DEFAULT_DIGITS,
    TABLE_DIGITS,
    Asking,
    Rule,
    as_of_a_stable_solver,
)
from tropverify.policy.rounding import digits_by_format, is_single, last_places
from tropverify.verdict.arguments import check_options
from tropverify.verdict.result import case_of
from tropverify.verdict.verify import verify

Options: TypeAlias = dict[str, Any]
"""Keyword arguments of `verify`."""


class EigenvalueList(NamedTuple):
    """``written_digits`` is how many digits the file gives each value, where that is few.

    ``frequencies`` is "hz" or "rad" if the file says that its values are such. ``printout`` is
    given for a program's own table.
    """

    values: Array
    vectors: Array | None = None
    written_digits: Array | None = None
    variable: str | None = None
    frequencies: str | None = None
    printout: Printout | None = None


def checked_options(**options: Any) -> Options:
    """With the defaults filled in, and refused now if they could suit no problem."""
    parameters = inspect.signature(verify).parameters
    given = {name: parameter.default for name, parameter in parameters.items()} | _stated(options)
    check_options(*(given[name] for name in inspect.signature(check_options).parameters))
    # A table may bring the order that a skip needs.
    claim_from(given["which"], given["target"], given["region"], given["k"])
    return options | {"frequencies": checked_unit(given["frequencies"], 1)}


def has_claim(options: Options) -> bool:
    return any(options.get(name) for name in ("partial", "which", "target", "region"))


def verify_listed(P: MatrixPolynomial, given: EigenvalueList | None, options: Options) -> Case:
    """A program's table supplies the options that were left out."""
    options = _stated({**options, "frequencies": given and given.frequencies})
    if given is None:
        return case_of(verify(P, **options))
    if given.printout and given.printout.analysis is Analysis.FREQUENCY:
        P = with_origin(P, has_mass=P.degree == 1)
    printout, points = given.printout, np.array([complex(z) for z in given.values], dtype=complex)
    written = given.written_digits
    written = None if written is None else digits_by_format(points, written)
    options["min_digits"] = _asking(P, given, points, written, options.get("min_digits"))
    is_open = printout is not None and not has_claim(options)
    assumed: list[str] = []
    if printout and is_open and len(points) < P.eigenvalue_count:
        claim, assumed = _claim_of(printout, P.degree, options.get("skip", 0))
        options |= claim
    options["eigenvectors"] = given.vectors if P.radii is None else None
    if given.vectors is not None and P.radii is not None:
        allowed = *origin_of(P).allowances, "The eigenvectors were not checked against the family."
        P = with_origin(P, allowances=allowed)
    case = case_of(verify(P, given.values, **options))
    if is_open and case.likely_claim and (end := case.likely_claim.end):
        options |= end | {"partial": False, "reference": case.reference}
        case = case_of(verify(P, given.values, **options))
        assumed = [f"it has {case.claim}, as its values suggest (see --target)"]
    return replace(case, written_digits=written, printout=printout, assumed=tuple(assumed))


def _stated(options: Options) -> Options:
    return {name: value for name, value in options.items() if value is not None}


def _asking(
    P: MatrixPolynomial, given: EigenvalueList, points: Array, written: Array | None, asked: Any
) -> Asking:
    # Whole numbers fit float32 without having been computed in it.
    was_single = is_single(points) and (points != points.round()).any()
    eps = float(np.finfo(np.float32).eps) if was_single else EPS
    printing = 0.0 if written is None else last_places(points, written)
    if given.frequencies and P.degree == 1:
        printing = 2 * printing  # they are squared
    if asked == "auto":
        return as_of_a_stable_solver(P.eigenvalue_count, eps, printing)
    if asked is None and given.printout:
        return Asking(TABLE_DIGITS, Rule.TABLE, EPS, printing)
    return Asking(float(DEFAULT_DIGITS if asked is None else asked), eps=eps)


def _claim_of(printout: Printout, degree: int, skip: int) -> tuple[Options, list[str]]:
    """What a table claims, as options and in words. A gap in its numbers is a missing mode."""
    if printout.analysis in (Analysis.GENERAL, Analysis.GENERALIZED):
        return {"partial": True}, ["it makes no claim on the other eigenvalues (see --target)"]
    if printout.analysis is not Analysis.FREQUENCY:
        return {}, []
    count, skip = printout.last - printout.first + 1, skip or printout.first - 1
    claim: Options = {"which": "smallest", "skip": skip, "k": count}
    words = f"it has modes {skip + 1} to {skip + count}" if skip else "it starts at the lowest mode"
    if printout.least_hertz > 0 and degree == 1:
        claim["region"] = Box(re=((2 * math.pi * printout.least_hertz) ** 2, None))
        words += f" above {printout.least_hertz:g} Hz"
    return claim, [words]
