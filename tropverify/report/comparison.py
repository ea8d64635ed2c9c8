"""Every method side by side, against one reference."""

from typing import Any

import numpy as np

from tropverify.display.sheet import Table
from tropverify.eigensolve import METHODS
from tropverify.errors import TropverifyError
from tropverify.explain.case import Case
from tropverify.formats.saved.documents import Document, real
from tropverify.kernel.arithmetic.decimals import digits_text
from tropverify.kernel.problem.polynomial import as_polynomial
from tropverify.policy.asking import Rule
from tropverify.verdict.result import case_of
from tropverify.verdict.verify import verify


def compare_methods(case: Case) -> list[Document]:
    """A row for the given values, if any, and one for each method that applies."""
    as_polynomial(case.problem, singular=True)  # singular values have no methods
    rows = [] if case.method else [_row("given", case)]
    for method in () if case.sensitivity.is_singular else METHODS:
        try:
            rows.append(_row(method, case if method == case.method else _solved_by(method, case)))
        except TropverifyError as error:
            rows.append({"method": method, "message": str(error)})
    return rows


def comparison_table(rows: list[Document]) -> Table:
    def cells(row: Document) -> list[str]:
        if "message" in row:
            return [row["method"], "-", "-", "-", "-", row["message"]]
        return [
            row["method"],
            digits_text(row["worst_digits"]),
            digits_text(row["median_digits"]),
            str(row["missing"]),
            f"{float(row['backward_error']):.0e}",
            "passed" if row["passed"] else "failed",
        ]

    columns = ["method", "worst digits", "median digits", "missing", "backward error", "verdict"]
    return Table("Methods side by side", columns, [cells(row) for row in rows])


def _solved_by(method: str, case: Case) -> Case:
    """With the same claim, demands and reference."""
    options: dict[str, Any] = {"atol": "auto" if case.asking.atol is None else case.atol}
    options["min_part_digits"] = case.judgement.demands.part_digits or None
    options["min_digits"] = "auto" if case.asking.rule is Rule.STABLE else case.asking.most
    if (claim := case.claimed) is not None:
        options |= {"which": claim.which, "region": claim.region, "k": claim.k, "skip": claim.skip}
        options["target"] = claim.target if claim.which == "nearest" else None
    return case_of(verify(case.problem, method=method, reference=case.reference, **options))


def _row(method: str, case: Case) -> Document:
    return {
        "method": method,
        "passed": case.passed,
        "worst_digits": case.worst_digits,
        "median_digits": float(np.median(case.digits)) if len(case.digits) else case.worst_digits,
        "missing": len(case.missing),
        "backward_error": real(float(case.backward_errors.max(initial=0.0))),
    }
