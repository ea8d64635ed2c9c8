"""Which eigenvalues are neutral, and which the rounding of the entries could move past the edge."""

from functools import cached_property

import numpy as np
from scipy.sparse import coo_array

from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.scalars import nearest_float
from tropverify.kernel.certificate import Enclosure, Spectrum
from tropverify.kernel.claims.regions import Disc, meets
from tropverify.kernel.problem.polynomial import MatrixPolynomial, is_symmetric
from tropverify.kernel.verdict.stability import Criterion
from tropverify.policy.rounded_ends import RoundedEnds
from tropverify.policy.rounding import ASSEMBLY_ERROR, entry_errors, known_digits
from tropverify.policy.sensitivity import FIRST_ORDER_GAP, Sensitivity
from tropverify.solvers.triples import Triples

_AT_ONCE = 8  # eigenvalues are looked at in such batches, until one has nothing to show
_APART, _WELL_APART = 0.1, 1e-5  # parts of the distance to the next eigenvalue
_MOST_CONDITION = 1e6  # of a large sparse problem, whose vectors cost an LU each


class Fragility:
    """Estimates, with the entries rounded as `verify` assumes. Arrays follow the discs."""

    def __init__(
        self, P: MatrixPolynomial, spectrum: Spectrum, triples: Triples | None, criterion: Criterion
    ) -> None:
        self._P, self._discs, self._criterion = P, spectrum.discs, criterion
        self._sensitivity = Sensitivity.of(P, spectrum, triples)
        self._ends = RoundedEnds(self._sensitivity, spectrum)
        self._errors = np.array([entry_errors(P, k)[0] for k in range(P.degree + 1)])
        self.values = self._sensitivity.spectrum[: len(spectrum.discs)]

    @cached_property
    def gaps(self) -> Array:
        """How far each lies past the edge; negative on the stable side."""
        return np.array([self._gap(disc) for disc in self._discs])

    @cached_property
    def neutral(self) -> list[int]:
        """Those that are 0, or in discrete time 1, but for rounding. The nearest come first."""
        point, found = self._criterion.neutral_point, []
        offsets = np.abs(self.values - complex(point))
        order = np.argsort(offsets, kind="stable")
        for batch in np.split(order, range(_AT_ONCE, len(order), _AT_ONCE)):
            is_one = np.array([meets(Disc(point, 0), Disc(*self._discs[j])) for j in batch], bool)
            others = ~is_one & self._are_worth_a_look(batch, offsets[batch], is_squared=True)
            is_one[others] = self._ends.could_be_at(int(point.re), batch[others])
            found += batch[np.cumprod(is_one) > 0].tolist()
            if not is_one.all():
                break
        # One that another eigenvalue follows closely is only ill conditioned.
        while (
            0 < len(found) < len(order) and offsets[found[-1]] > _APART * offsets[order[len(found)]]
        ):
            found.pop()
        return found

    def may_be_slow(self, chosen: list[int]) -> bool:
        """Whether no wide gap parts these neutral ones from the rest."""
        offsets = np.abs(self.values - complex(self._criterion.neutral_point))
        following = np.delete(offsets, self.neutral).min(initial=np.inf)
        return bool(offsets[chosen].max() > _WELL_APART * following)

    def are_infinite(self, positions: Array) -> Array:
        """Whether each is infinite but for rounding."""
        return np.asarray(self._ends.infinities[positions])

    def nearest_to_the_edge(self, among: Array) -> Array:
        """Those that rounding would move across first, by any of three measures."""
        with np.errstate(all="ignore"):
            gaps, moduli = np.abs(self.gaps[among]), np.abs(self.values[among])
            keys = gaps, gaps / moduli, -moduli
        return np.asarray(among[np.unique([np.argsort(key)[:_AT_ONCE] for key in keys])])

    def could_cross(self, j: int) -> bool:
        sensitivity, position = self._sensitivity, np.array([j])
        value, gap = self.values[j], abs(self.gaps[j])
        if not np.isfinite(value) or 0 < abs(value) < np.finfo(float).tiny:
            return False
        if gap <= ASSEMBLY_ERROR * abs(value) + nearest_float(self._discs[j].radius):
            return True
        if not value or not self._are_worth_a_look(position, np.array([gap]))[0]:
            return False
        if self.are_infinite(position)[0]:
            return True
        with np.errstate(all="ignore"):
            move = sensitivity.rounding_errors(position)[0] * abs(value)
            if move < gap or self._move_across(j) < gap:
                return False
            is_first_order = (
                sensitivity.is_hermitian or gap < FIRST_ORDER_GAP * sensitivity.gaps(position)[0]
            )
        outward = value / abs(value) if self._criterion.discrete else 1
        return bool(is_first_order or self._could_be_one(value - self.gaps[j] * outward))

    def hides_a_neutral_one(self) -> bool:
        """Coarse entries can leave one too far from the edge for a sparse proof to list."""
        is_coarse = any(known_digits(self._P, k) for k in range(self._P.degree + 1))
        return is_coarse and self._could_be_one(complex(self._criterion.neutral_point))

    def _could_be_one(self, point: complex) -> bool:
        """Whether rounding the entries could make an eigenvalue of the point."""
        return bool(self._sensitivity.entrywise_errors(np.array([point]))[0] <= self._errors.max())

    def _are_worth_a_look(self, positions: Array, gaps: Array, is_squared: bool = False) -> Array:
        """A large problem is spared an LU where no likely condition number would matter.

        A double zero moves by the root of the error, so that ``is_squared``.
        """
        if not self._sensitivity.stays_sparse:
            return np.ones(len(positions), dtype=bool)
        scale, share = self._sensitivity.scales[1], _MOST_CONDITION * self._errors.max()
        with np.errstate(all="ignore"):
            sizes = np.maximum(np.abs(self.values[positions]), scale) ** 2 / scale
        return np.asarray(~(gaps > (share**0.5 if is_squared else share) * sizes))

    def _move_across(self, j: int) -> float:
        """To first order. Real errors in a lightly damped mode mostly move it along the edge."""
        evaluator, is_hermitian = (
            self._sensitivity.evaluator,
            is_symmetric(self._P, conjugated=True),
        )
        if not (self._P.is_real or is_hermitian):
            return np.inf
        # Rounding keeps Hermitian matrices so, and λ is a root of xᴴP(λ)x.
        values, right, left = self._sensitivity.triples(np.array([j]))
        left, weights = right if is_hermitian else left, evaluator.weights(values)
        turn = abs(values[0]) if self._criterion.discrete else values[0]
        factors = weights[:, 0] * turn / evaluator.slopes(weights, right, left)[0]
        total = 0.0
        for error, factor, term in zip(self._errors, factors, evaluator.terms, strict=True):
            A = coo_array(term)
            products = A.data * left[A.row, 0].conj() * right[A.col, 0]
            moves = factor.real * np.abs(products) if is_hermitian else (factor * products).real
            total += error * np.abs(moves).sum()
        return total

    def _gap(self, disc: Enclosure) -> float:
        discrete, margin, _ = self._criterion
        if not discrete:
            return nearest_float(disc.centre.re + margin)
        excess = nearest_float(disc.centre.squared_modulus() - (1 - margin) ** 2)
        total = abs(complex(disc.centre)) + nearest_float(1 - margin)
        return excess / total if np.isfinite(excess) else total
