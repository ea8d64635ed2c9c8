"""What a saved problem says of its entries besides their values: radii, constants and digits."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from tropverify.errors import InputError
from tropverify.formats.declared import NEWEST_VERSION
from tropverify.formats.values import Container
from tropverify.kernel.problem.family import spread_of, with_radii
from tropverify.kernel.problem.inexact import Formula, constant
from tropverify.kernel.problem.origin import origin_of, rounding_of, with_origin
from tropverify.kernel.problem.polynomial import MatrixPolynomial, given_entries

FIELDS = ("entry_digits", "radii", "complex_members", "constants", "remarks")


def uncertainty_fields(P: MatrixPolynomial) -> dict[str, Any]:
    """The radii are one flat list, by powers and then by rows."""
    (radii, constants, is_complex), fields = spread_of(P), dict[str, Any]()
    if rounding_of(P).is_stated:
        fields["entry_digits"] = P.entry_digits
    if radii is not None:
        fields |= {"radii": radii.ravel(), "complex_members": int(is_complex)}
        fields["remarks"] = json.dumps(origin_of(P).allowances)
    if constants:
        fields["constants"] = json.dumps([[*place, z.formula] for place, z in constants.items()])
    return fields and {"format": NEWEST_VERSION} | fields


def saved_in(containers: Sequence[Container], *, is_rearranged: bool) -> Container:
    """Radii and constants belong to places, so no option may move the entries."""
    found = [own.uncertainty for own in containers if own.uncertainty]
    if any(own.keys() - {"entry_digits"} for own in found) and (
        is_rearranged or len(containers) > 1
    ):
        raise InputError(
            "a saved problem with uncertain or irrational entries is read as it stands, so give it "
            "alone, and without options that pick or reorder its coefficients"
        )
    return Container(found[0] if len(found) == len(containers) == 1 else {})


def restored(P: MatrixPolynomial, saved: Container) -> MatrixPolynomial:
    """P, which has the saved values, with the rest of what was saved."""
    try:
        if "constants" in saved.variables:
            entries = given_entries(P)
            for k, i, j, formula in json.loads(saved.label("constants")):
                entries[k, i, j] = constant(_as_formula(formula))
            P = MatrixPolynomial(entries)
        if "radii" in saved.variables:
            radii = np.asarray(saved.variables["radii"], dtype=float).reshape(P.coefficients.shape)
            P = with_radii(P, radii, bool(int(saved.label("complex_members"))))
            remarks = tuple(map(str, json.loads(saved.label("remarks") or "[]")))
            note = "Each entry may change by the tolerance that was saved."
            P = with_origin(P, notes=(note,), allowances=remarks)
        digits = int(saved.label("entry_digits")) if "entry_digits" in saved.variables else None
    except (KeyError, TypeError, ValueError, IndexError, OverflowError, RecursionError):
        raise InputError("the saved radii, constants or entry_digits are damaged") from None
    return MatrixPolynomial(P, entry_digits=digits)


def _as_formula(nested: Any) -> Formula:
    return tuple(part if isinstance(part, str) else _as_formula(part) for part in nested)
