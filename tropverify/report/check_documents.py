"""Standard JSON for the results of the checks."""

from dataclasses import fields
from typing import Any

from tropverify.arithmetic.decimals import decimal_text
from tropverify.arithmetic.scalars import Exact, exact_value
from tropverify.formats.saved.documents import Document, complex_number, document, real, reals
from tropverify.theorems.bounds import BoundCheck
from tropverify.verdict.headline import headline
from tropverify.verdict.result import Verification
from tropverify.verdict.wording import advice


def verification_document(report: Verification) -> Document:
    reference = report.reference
    return document(
        "verification",
        **verification_summary(report),
        digits=report.digits.tolist(),
        eigenvalues=[complex_number(value) for value in report.eigenvalues.tolist()],
        backward_errors=reals(report.backward_errors),
        condition_numbers=reals(report.condition_numbers),
        attainable_digits=reals(report.attainable_digits),
        causes=list(report.causes),
        vector_digits=reals(report.vector_digits),
        verdict=headline(report),
        advice=advice(report),
        missing=[precise_number(value, 20) for value in report.missing],
        spurious=list(report.spurious),
        outside=list(report.outside),
        by_atol=list(report.by_atol),
        skipped=[precise_number(value, 20) for value in report.skipped],
        ties=[precise_number(value, 20) for value in report.ties],
        reference={
            "engine": reference.engine,
            "digits": reference.digits,
            "loaded": reference.loaded,
            "zero": reference.zero,
            "infinite": reference.infinite,
            "normal_rank": reference.normal_rank,
            "region": repr(reference.region) if reference.region else None,
        },
    )


def verification_summary(report: Verification) -> Document:
    return {
        "passed": report.passed,
        "worst_digits": report.worst_digits,
        "min_digits": report.min_digits,
        "variation": real(report.variation),
        "partial": report.partial,
        "method": report.method,
        "claim": report.claim,
        "atol": report.atol,
        "frequencies": report.frequencies,
        "failure_probability": report.failure_probability,
    }


def bound_fields(check: BoundCheck) -> Document:
    def plain(value: Any) -> Any:
        if isinstance(value, BoundCheck):
            return bound_fields(value)
        if isinstance(value, tuple):
            return [real(item) for item in value]
        return value if isinstance(value, str | bool) else real(value)

    return {"holds": check.holds} | {f.name: plain(getattr(check, f.name)) for f in fields(check)}


def precise_number(value: Any, digits: int) -> Document:
    exact = exact_value(value)
    if not isinstance(exact, Exact):
        return {"re": str(exact), "im": "0"}
    return {"re": decimal_text(exact.re, digits), "im": decimal_text(exact.im, digits)}
