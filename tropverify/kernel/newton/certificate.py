"""From an untrusted invariant pair to discs for the whole spectrum of P."""

# See "The identity" in docs/proofs.md.
import copy
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import acb, arb

from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic.arb_numbers import float_below, to_arb
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.balls import Ball, above
from tropverify.kernel.arithmetic.diagonal_form import DiagonalForm, Similarities, nearly_diagonal
from tropverify.kernel.arithmetic.limbs import Fixed
from tropverify.kernel.certificate import (
    SPARE_DIGITS,
    ZERO,
    Certificate,
    Spectrum,
    issue,
    unscaled_disc,
)
from tropverify.kernel.custody import lent, owned
from tropverify.kernel.driver import Improver, proving, refine
from tropverify.kernel.newton.coefficients import Coefficients
from tropverify.kernel.newton.deflation import combine_columns, deflate
from tropverify.kernel.newton.pair import Pair
from tropverify.kernel.newton.residual import Evaluation, Frame, State
from tropverify.kernel.problem.companion import Scaling
from tropverify.kernel.problem.integer_form import IntegerPolynomial
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.kernel.vectors import subspaces
from tropverify.kernel.vectors.subspaces import Basis


class PairProposal(NamedTuple):
    """A pair, and the ``bits`` of the eigenvalues that its residual should show.

    ``frame_for`` gives a new frame, and None keeps the last. ``similarities`` sees the residual,
    and gives None if a proof is not yet worth its time.
    """

    pair: Pair
    bits: float
    frame_for: Callable[[Evaluation], Frame] | None
    similarities: Callable[[State], Similarities | None]


class PairFindings(NamedTuple):
    """What the kernel measured of a pair. Without a ``form`` there is no proof, and no discs."""

    state: State
    form: DiagonalForm | None = None
    centres: Sequence[acb] = ()
    radii: Array = np.zeros(0)
    is_narrow: Array = np.zeros(0, dtype=bool)
    F: Ball | None = None


_Improver = Improver[PairProposal, PairFindings]


class Prepared:
    """P after exact changes whose effect on the spectrum is known. Each method gives a new one.

    ``choose_scaling`` takes the logarithms of the entries, and any scaling is sound.
    """

    def __init__(self, P: MatrixPolynomial, choose_scaling: Callable[[Array], Scaling]) -> None:
        self._P, self._choose_scaling = P, owned(choose_scaling)
        self._planted: list[Fraction] = []
        self._zero = self._infinite = 0
        self._is_changed, self._is_reversed, self._keeps_vectors = False, False, True

    @property
    def coefficients(self) -> Coefficients:
        return lent(self._A)

    @property
    def integers(self) -> IntegerPolynomial:
        return lent(self._Q)

    def deflated(self, log2_smallest: float, log2_largest: float, *, only_rows: bool) -> "Prepared":
        """With its zero and infinite eigenvalues planted near these moduli. It must come first."""
        if self._is_changed:
            raise CertificationError("only the problem itself is deflated")
        Q, planted, zero, infinite = deflate(self._Q, log2_smallest, log2_largest, only_rows)
        new = self._with(Q.parts, keeps_vectors=only_rows)
        new._planted, new._zero, new._infinite = planted, zero, infinite
        return new

    def reversed(self) -> "Prepared":
        new = self._with(self._Q.parts[:, ::-1], keeps_vectors=True)
        new._planted, new._is_reversed = [1 / z for z in self._planted], not self._is_reversed
        return new

    def combined(self, lines: Array, vectors: Array, *, by_rows: bool) -> "Prepared":
        """With these columns, or rows, replaced by integer combinations of them all.

        That multiplies det P by a constant, which is nonzero if the result is proved regular.
        """
        parts = self._Q.parts.copy()
        combine_columns(parts.swapaxes(2, 3) if by_rows else parts, owned(lines), owned(vectors))
        return self._with(parts, keeps_vectors=by_rows)

    def certify(
        self, improver: _Improver, digits: int, *, with_basis: bool, is_rough: bool = False
    ) -> Certificate:
        """The certificate for P itself, from pairs for the prepared problem."""
        found = refine(_Examiner(self._A, digits), improver)
        with proving():
            kept = self.not_planted(found)
            discs = [unscaled_disc(found.centres[j], found.radii[j], self._A.scale) for j in kept]
            discs = [disc.reciprocal() if self._is_reversed else disc for disc in discs]
            bases = [self._basis(found, is_rough)] if with_basis and self._keeps_vectors else []
        spectrum = (*[ZERO] * self._zero, *discs), self._infinite, digits, self._P.fingerprint
        return issue(self._P, Spectrum(*spectrum), bases)

    def not_planted(self, found: PairFindings) -> list[int]:
        """The positions of the discs that belong to P."""
        kept, unit = set(range(len(found.centres))), Fraction(2) ** self._A.scale
        discs = zip(found.centres, found.radii.tolist(), strict=True)
        boxes = [c + acb(arb(0, r), arb(0, r)) for c, r in discs] if self._planted else []
        for root in self._planted:
            point = acb(to_arb(root / unit))
            # The disc paired with a planted eigenvalue holds it, so a lone holder is that disc.
            holders = [j for j, box in enumerate(boxes) if box.overlaps(point)]
            if len(holders) != 1 or holders[0] not in kept:
                raise CertificationError("a planted eigenvalue is too near another")
            kept.remove(holders[0])
        return sorted(kept)

    @cached_property
    def _Q(self) -> IntegerPolynomial:
        return IntegerPolynomial.of(self._P)

    @cached_property
    def _A(self) -> Coefficients:
        is_plain = self._P.is_float64 and not self._is_changed
        return Coefficients(self._P if is_plain else self._Q, self._choose_scaling)

    def _with(self, parts: Array, *, keeps_vectors: bool) -> "Prepared":
        new = copy.copy(self)
        vars(new).pop("_A", None)
        new._Q, new._is_changed = IntegerPolynomial(parts), True
        new._keeps_vectors = self._keeps_vectors and keeps_vectors
        return new

    def _basis(self, found: PairFindings, is_rough: bool) -> Basis:
        """F is that of V·D_c, so the columns of X have those exponents."""
        assert found.form is not None
        pair, frame = found.state.at.pair, found.state.frame
        X = Fixed(pair.whole(pair.X.limbs), pair.X.bits, 0.0)
        exponents = pair.whole(frame.columns(pair))
        slack, scaling = np.zeros(len(exponents)), self._A.scaling
        basis = subspaces.basis(X, exponents, found.form, scaling, slack, slack[:0], is_rough)
        if is_rough and found.F and pair.layout.largest == 1 and not np.ptp(found.form.weights):
            E, rad = -found.F.mid, found.F.rad.copy()  # the centres have taken in F's diagonal
            np.fill_diagonal(E, 0)
            np.fill_diagonal(rad, found.form.H.diagonal())
            basis = subspaces.corrected(basis, E, above(rad.sum(axis=0), len(E)))
        return basis._replace(is_reversed=self._is_reversed, lacks_zero=self._zero > 0)


class _Examiner:
    """It keeps the last state, whose products serve again for the blocks that did not move."""

    def __init__(self, A: Coefficients, digits: int) -> None:
        self._A, self._target = A, 10.0 ** -(digits + SPARE_DIGITS)
        self._state: State | None = None

    def __call__(self, proposal: PairProposal) -> tuple[PairFindings | None, PairFindings]:
        A, pair, last = self._A, proposal.pair, self._state
        # V must be square. With fewer columns, a left inverse would pass for an inverse.
        fits = pair.X.limbs.shape[1:] == (A.n, pair.layout.width)
        if not fits or pair.whole_layout.width != A.n * A.degree:
            raise CertificationError("there are not as many starting values as eigenvalues")
        at = Evaluation(A, pair)
        if proposal.frame_for is not None:
            at.weighted_basis  # noqa: B018 (cached now, so that the lent copy has it too)
            last, frame = None, proposal.frame_for(at)
        elif last is not None:
            frame = last.frame
        else:
            raise CertificationError("the first pair has no frame")
        self._state = state = State(at, frame, proposal.bits, last)
        guess = proposal.similarities(state)
        F = None if guess is None else state.enclose_correction()
        form = None if F is None or guess is None else nearly_diagonal(pair.whole_blocks, F, guess)
        if form is None:
            return None, PairFindings(state)
        centres, radii = form.discs()
        moduli = np.array([float_below(centre) for centre in centres])
        is_narrow = np.isfinite(radii) & (radii <= self._target * moduli)
        found = PairFindings(state, form, centres, radii, is_narrow, F)
        return found if is_narrow.all() else None, found
