"""Similarities that make Gershgorin's discs small. Any choice would be sound."""

from typing import Any

import numpy as np
from flint import acb_mat

from tropverify.arrays import Array
from tropverify.errors import CertificationError
from tropverify.reference.newton.pair import Layout

# Arb takes about a minute for the eigenvectors of a block of this size.
_LARGEST_DIAGONALIZED = 200
_WEIGHT_SWEEPS = 6


def diagonalizing_basis(M: Any, noise: float, target: float) -> Any | None:
    """Approximate eigenvectors of a block known to within ``noise``; None if it is scalar."""
    m = M.nrows()
    centre = (M.trace() / m).mid()
    shifted = (M - acb_mat(m, m, centre)).mid()
    spread = m * max(abs(complex(z)) for z in shifted.entries())
    if spread < max(target * abs(complex(centre)) / 4, 8 * m * m * noise):
        return None
    if m > _LARGEST_DIAGONALIZED:
        raise CertificationError(f"a cluster of {m} eigenvalues is too large to take apart")
    # An exact Jordan block has no eigenvector basis. One disturbed by the noise has the best.
    disturbance = noise * np.random.default_rng(m).standard_normal((m, m))
    _, S = (shifted + acb_mat(disturbance.tolist())).eig(right=True, algorithm="approx")
    return S.mid()


def weights(H: Array, layout: Layout, points: Array, distances: Array, target: float) -> Array:
    """Exponents w for which the column sums of 2^(w_i - w_j) H_ij stay within the room of disc j."""
    gaps = np.where(np.eye(len(H), dtype=bool), np.inf, distances).min(axis=0)
    moduli = np.abs(points)
    room = np.maximum(np.minimum(gaps, moduli) * 2.0**-10, target * moduli / 8)
    coupling = np.where(np.equal.outer(layout.owners, layout.owners), 0, H)
    factors = np.ones(len(H))
    for _ in range(_WEIGHT_SWEEPS):
        needed = factors @ coupling / room
        if not np.isfinite(needed).all() or (needed <= factors).all():
            break
        factors = np.maximum(factors, 2 * needed)
    return np.asarray(np.frexp(factors)[1], dtype=int)
