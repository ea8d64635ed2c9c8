"""Solves with the companion pencil at a shift, from one LU of the n×n matrix P(σ)."""

import copy
import operator
from functools import reduce
from typing import Any

import numpy as np

from tropverify.kernel.arithmetic.arrays import Array, ldexp, matmul, unit_columns
from tropverify.kernel.messages import step
from tropverify.kernel.problem.companion import Companion, Scaling, scaled_matrix
from tropverify.kernel.problem.polynomial import MatrixPolynomial, is_symmetric, sparse_matrices
from tropverify.solvers.sparse.equilibration import equilibration
from tropverify.solvers.sparse.factors import Factorize, Factors
from tropverify.solvers.sparse.failures import SingularShift

_ROOM_FOR_THE_NEXT = 2  # in bits, since more than the nearest eigenvalue is wanted
# A larger inverse is worth some solves for a better scaling, by whether that would cost symmetry.
_WORTH_A_FIT = {False: 1e4, True: 1e10}
_MOST_FITS, _POWER_STEPS, _TRIALS = 3, 3, 4
_LEAST_GAIN = 2.0**7  # a fit costs an LU
_WIDEST_FIT = 2.0**-120


class Shifted:
    """(A - σB)⁻¹ for ``companion``. ``shift`` is in terms of λ, and ``sigma`` in terms of μ.

    ``scale`` is log₂ of about the moduli that are wanted.
    """

    def __init__(
        self,
        P: MatrixPolynomial,
        shift: complex,
        scale: int,
        factorize: Factorize | None,
    ) -> None:
        self.P, self._factorize, self.is_transposed = P, factorize, False
        self._fitted: Scaling | None = None
        self._factor_in(equilibration(P, scale), shift)
        limit = _WORTH_A_FIT[is_symmetric(P)]
        for _ in range(_MOST_FITS):
            if self.inverse_norm < limit or not self._has_fitted():
                break
        self._scale_to(self._lu_scaling)

    @property
    def dtype(self) -> type:
        return float if self.P.is_real and not self.shift.imag else complex

    def at(self, sigma: complex) -> "Shifted":
        """The same pencil, with a new LU at this value of μ."""
        other = copy.copy(self)
        other._factor(ldexp(np.array(sigma), self.scale).item())
        other.sigma = sigma if sigma.imag else sigma.real
        return other

    def rescaled(self, scale: int, *, anew: bool = True) -> "Shifted":
        """The same LU at another scale of λ. ``anew`` equilibrates the rows and columns again."""
        other = copy.copy(self)
        other._scale_to(
            equilibration(self.P, scale, self._fitted)
            if anew
            else self.companion.scaling._replace(scale=scale)
        )
        return other

    def scale_of_the_nearest(self) -> int:
        """log₂ of the least tropical root of the norms ‖Â_k x‖, for x from inverse iteration."""
        x = unit_columns(self._smooth)
        norms = self._term_norms(self._lu_scaling, x)
        roots = [
            np.log2(norms[0] / norm) / k for k, norm in enumerate(norms) if k and norm and norms[0]
        ]
        return self._lu_scaling.scale + round(min(roots, default=0)) + _ROOM_FOR_THE_NEXT

    def transposed(self) -> "Shifted":
        other = copy.copy(self)
        other.is_transposed, other.pencil = True, self.pencil.transposed
        return other

    def apply(self, vectors: Array) -> Array:
        """(A - σB)⁻¹B, whose eigenvalues are 1/(μ - σ)."""
        return self.solve(matmul(self.pencil.B, vectors))

    def solve(self, known: Array) -> Array:
        *lower, leading = self.companion.terms
        sigma, f = self.sigma, known.reshape(len(lower), self.P.n, -1)
        if len(lower) == 1:
            return self._solve_polynomial(-known)
        if self.is_transposed:
            y = self._solve_polynomial(-np.tensordot(sigma ** np.arange(len(f)), f, 1))
            blocks, previous = [y], matmul(leading.T, y)
            for j in range(len(lower) - 1, 0, -1):
                previous = f[j] + sigma * previous + matmul(lower[j].T, y)
                blocks.insert(-len(blocks), previous)
            return np.vstack(blocks)
        # Block j of the solution is σ^j u₀ + offsets[j].
        offsets = [0 * f[0]]
        for part in f[:-1]:
            offsets.append(sigma * offsets[-1] + part)
        total = f[-1] + sum(matmul(A, g) for A, g in zip(lower[1:], offsets[1:], strict=True))
        if sigma:
            total = total + sigma * matmul(leading, offsets[-1])
        first = self._solve_polynomial(-total)
        return np.vstack([sigma**j * first + g for j, g in enumerate(offsets)])

    def _factor_in(self, scaling: Scaling, shift: complex) -> None:
        self._lu_scaling = scaling
        vars(self).pop("_factors", None)  # one LU at a time
        self._factor(shift)
        noise = np.random.default_rng(0).standard_normal((self.P.n, 1))
        probe = self._factors.solve(unit_columns(noise))
        self._smooth = self._factors.solve(unit_columns(probe))
        self.inverse_norm = float(np.abs(self._smooth).max())
        """About that of P(σ) with its rows and columns equilibrated."""
        if not self.inverse_norm:
            raise SingularShift("the sparse solver returned zero")

    def _has_fitted(self) -> bool:
        """Bauer's scaling, by the Perron vector of |P(σ)⁻¹||P|, if that is far better conditioned.

        Rows and columns of one size can hide a grading, or a chain of large couplings.
        """
        old, random = self._lu_scaling, np.random.default_rng(0)
        first, *others = (
            abs(scaled_matrix(A, old, k)) for k, A in enumerate(sparse_matrices(self.P))
        )
        moduli, rows, growths = sum(others, first), np.ones((self.P.n, 1)), []
        for _ in range(_POWER_STEPS):
            solved = self._factors.solve(rows * random.standard_normal((self.P.n, _TRIALS)))
            sizes = np.abs(solved).max(axis=1, keepdims=True)
            columns = np.maximum(sizes / sizes.max(), _WIDEST_FIT)
            growths.append(float((moduli @ sizes / rows).max()))
            rows = np.maximum(moduli @ columns, _WIDEST_FIT**2)
        if not growths[-1] * _LEAST_GAIN < growths[0]:
            return False
        rows, columns = (np.frexp(side[:, 0])[1] for side in (rows, columns))
        self._fitted = Scaling(old.rows - rows, old.columns + columns, old.scale)
        self._factor_in(equilibration(self.P, old.scale, self._fitted), self.shift)
        return True

    def _term_norms(self, scaling: Scaling, x: Array, first: int = 0) -> list[float]:
        """‖Â_k x‖ from k = ``first`` on."""
        terms = list(enumerate(sparse_matrices(self.P)))[first:]
        return [float(np.linalg.norm(matmul(scaled_matrix(A, scaling, k), x))) for k, A in terms]

    def _factor(self, shift: complex) -> None:
        self.shift = shift if shift.imag else shift.real
        step(f"sparse LU at {self.shift:.6g}")
        with np.errstate(all="ignore"):
            sigma = ldexp(np.array(self.shift), -self._lu_scaling.scale)
            matrices = enumerate(sparse_matrices(self.P)[: None if sigma else 1])
            terms = (sigma**k * scaled_matrix(A, self._lu_scaling, k) for k, A in matrices)
            may = not shift.imag and (shift.real < 0 or (not shift and _is_held(self.P)))
            self._factors = Factors(
                self.P,
                reduce(operator.add, terms),
                self._factorize,
                may_be_definite=may and self.P.degree == 1,
            )

    def _solve_polynomial(self, known: Array) -> Array:
        before, after = self._to_lu[:: -1 if self.is_transposed else 1]
        return after * self._factors.solve(before * known, transposed=self.is_transposed)

    def _scale_to(self, scaling: Scaling) -> None:
        """The rows get one more factor, so that B is of size one along the wanted vectors."""
        x = unit_columns(
            ldexp(unit_columns(self._smooth), (self._lu_scaling.columns - scaling.columns)[:, None])
        )
        slope = max(self._term_norms(scaling, x, first=1))
        scaling = scaling._replace(rows=scaling.rows - np.frexp(slope)[1])
        self.companion = Companion(self.P, scaling)
        self.pencil, self.scale = self.companion.pencil, scaling.scale
        self.sigma: Any = ldexp(np.array(self.shift), -scaling.scale).item()
        sides = zip(self._lu_scaling[:2], scaling[:2], strict=True)
        shifts = ((theirs - ours)[:, None] for theirs, ours in sides)
        self._to_lu = [ldexp(np.ones((self.P.n, 1)), exponents) for exponents in shifts]


def _is_held(P: MatrixPolynomial) -> bool:
    """Whether it costs energy to move all unknowns alike. A free structure has no definite A₀."""
    A = sparse_matrices(P)[0]
    return bool(np.abs(A @ np.ones(P.n)).max() > 1e-6 * np.abs(A.diagonal()).max())
