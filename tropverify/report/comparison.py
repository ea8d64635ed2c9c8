"""Every method side by side, against one reference."""

from typing import Any

import numpy as np

from tropverify.arithmetic.decimals import digits_text
from tropverify.display.sheet import Table
from tropverify.eigensolve import METHODS
from tropverify.errors import TropverifyError
from tropverify.formats.saved.documents import Document, real
from tropverify.verdict.result import Verification
from tropverify.verdict.verify import verify


def compare_methods(report: Verification) -> list[Document]:
    """A row for the given values, if any, and one for each method that applies."""
    rows = [] if report.method else [_row("given", report)]
    for method in () if report._sensitivity.is_singular else METHODS:
        try:
            other = report
            if method != report.method:
                other = verify(
                    report.problem,
                    None,
                    report.min_digits,
                    method=method,
                    reference=report.reference,
                    atol="auto" if report._is_atol_automatic else report.atol,
                    **_claim_options(report),
                )
            rows.append(_row(method, other))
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


def _claim_options(report: Verification) -> dict[str, Any]:
    claim = report._claim
    if claim is None:
        return {}
    target = claim.target if claim.which == "nearest" else None
    return {
        "which": claim.which,
        "target": target,
        "region": claim.region,
        "k": claim.k,
        "skip": claim.skip,
    }


def _row(method: str, report: Verification) -> Document:
    return {
        "method": method,
        "passed": report.passed,
        "worst_digits": report.worst_digits,
        "median_digits": float(np.median(report.digits))
        if len(report.digits)
        else report.worst_digits,
        "missing": len(report.missing),
        "backward_error": real(float(report.backward_errors.max(initial=0.0))),
    }
