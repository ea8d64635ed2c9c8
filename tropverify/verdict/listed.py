"""`verify` for the commands, whose values come from files that may say more about them."""

import inspect
from dataclasses import replace
from typing import Any, Protocol, TypeAlias

from tropverify.explain.case import Case
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.claims.claim import claim_from
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.kernel.verdict.frequencies import checked_unit
from tropverify.verdict.arguments import check_options
from tropverify.verdict.result import case_of
from tropverify.verdict.verify import verify

Options: TypeAlias = dict[str, Any]
"""Keyword arguments of `verify`."""


class Listed(Protocol):
    """Values, and what their file says about them."""

    @property
    def values(self) -> Array: ...
    @property
    def vectors(self) -> Array | None: ...
    @property
    def written_digits(self) -> Array | None: ...
    @property
    def frequencies(self) -> str | None: ...
    @property
    def lowest_modes(self) -> bool: ...


def checked_options(**options: Any) -> Options:
    """With the defaults filled in, and refused now if they could suit no problem."""
    parameters = inspect.signature(verify).parameters
    given = {name: parameter.default for name, parameter in parameters.items()} | options
    check_options(*(given[name] for name in inspect.signature(check_options).parameters))
    # A table may bring the order that a skip needs.
    claim_from(given["which"], given["target"], given["region"], given["k"])
    return options | {"frequencies": checked_unit(given["frequencies"], 1)}


def verify_listed(P: MatrixPolynomial, given: Listed | None, options: Options) -> Case:
    """A program's table of its lowest modes claims to be those, unless the options say else."""
    options = {**options, "frequencies": given and given.frequencies}
    if given is None:
        return case_of(verify(P, **options))
    has_claim = any(options.get(name) for name in ("partial", "which", "target", "region"))
    if given.lowest_modes and not has_claim and len(given.values) < P.eigenvalue_count:
        options["which"] = "smallest"
    report = verify(P, given.values, eigenvectors=given.vectors, **options)
    return replace(case_of(report), written_digits=given.written_digits)
