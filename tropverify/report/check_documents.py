"""Standard JSON for the results of the checks."""

from dataclasses import fields
from typing import Any

from tropverify.explain.advice import advice, assumptions
from tropverify.explain.case import Case
from tropverify.explain.causes import causes
from tropverify.explain.headline import headline
from tropverify.formats.saved.documents import Document, complex_number, document, real, reals
from tropverify.kernel.arithmetic.decimals import decimal_text
from tropverify.kernel.arithmetic.scalars import Exact, exact_value
from tropverify.theorems.bounds import BoundCheck


def verification_document(case: Case) -> Document:
    reference = case.reference
    return document(
        "verification",
        **verification_summary(case),
        digits=case.digits.tolist(),
        asked_digits=case.asked_digits.tolist(),
        eigenvalues=[complex_number(value) for value in case.eigenvalues.tolist()],
        backward_errors=reals(case.backward_errors),
        condition_numbers=reals(case.condition_numbers),
        attainable_digits=reals(case.attainable_digits),
        causes=list(causes(case)),
        vector_digits=reals(case.vector_digits),
        verdict=headline(case),
        advice=list(map(case.spoken, advice(case))),
        norm=real(case.facts.norm),
        condition_number=real(case.facts.condition_number),
        rank=case.facts.rank,
        assumed=assumptions(case),
        missing=[precise_number(value, 20) for value in case.missing],
        spurious=list(case.spurious),
        outside=list(case.outside),
        by_atol=list(case.by_atol),
        skipped=[precise_number(value, 20) for value in case.skipped],
        ties=[precise_number(value, 20) for value in case.ties],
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


def verification_summary(case: Case) -> Document:
    return {
        "passed": case.passed,
        "allowances": list(case.allowances),
        "worst_digits": case.worst_digits,
        "min_digits": case.min_digits,
        "variation": real(case.variation),
        "partial": case.partial,
        "method": case.method,
        "claim": case.claim,
        "atol": case.atol,
        "frequencies": case.frequencies,
        "failure_probability": case.failure_probability,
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
