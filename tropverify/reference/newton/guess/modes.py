"""Eigenvectors in float64: the right ones from X, and the left ones from the inverse of BV."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from flint import ctx

from tropverify.arithmetic.arrays import ldexp, unit_columns
from tropverify.arithmetic.limbs import ARB_BITS
from tropverify.reference.modes import Modes
from tropverify.reference.newton.certificate import Certificate
from tropverify.reference.newton.guess.framing import frame_for
from tropverify.reference.newton.guess.step import newton_step
from tropverify.reference.newton.residual import Evaluation


def modes_of(proved: Certificate, is_sharp: bool, row_factors: Sequence[Fraction] = ()) -> Modes:
    """The proof needs half the digits of X. ``is_sharp`` takes the step that gives the rest.

    ``row_factors`` are those by which P's rows were multiplied.
    """
    A, state, pair, frame = proved.A, proved.state, proved.state.at.pair, proved.state.frame
    with ctx.workprec(ARB_BITS), np.errstate(all="ignore"):
        if is_sharp:
            everything = np.ones(len(pair.blocks), dtype=bool)
            pair, _ = newton_step(state.at, frame, state.F, state.count, everything)
            frame = frame_for(Evaluation(A, pair))
        right = pair.whole(pair.X.rounded())
        left = frame.Z[:, -A.n :].copy()
        for first, S in proved.form.bases.items():
            span, floats = slice(first, first + S.nrows()), np.array(S.tolist(), dtype=complex)
            right[:, span], left[span] = (
                right[:, span] @ floats,
                np.linalg.pinv(floats, 0) @ left[span],
            )
        rows, columns = A.scaling.rows + frame.rows[-A.n :], A.scaling.columns
        right = unit_columns(ldexp(right, (columns - columns.max())[:, None]))
        if row_factors:
            powers = [f.numerator.bit_length() - f.denominator.bit_length() for f in row_factors]
            left *= [float(f / Fraction(2) ** e) for f, e in zip(row_factors, powers, strict=True)]
            rows = rows + powers
        left = unit_columns(ldexp(left.T.conj(), (rows - rows.max())[:, None]))
        values = ldexp(np.array([complex(centre) for centre in proved.form.centres]), A.scale)
    return Modes(values, right, left)
