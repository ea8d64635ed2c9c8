"""Choose the equilibration of BV, and invert it. A frame serves while the pair moves little."""

import numpy as np

from tropverify.errors import CertificationError
from tropverify.kernel.arithmetic.arrays import Array, largest_part
from tropverify.kernel.newton.pair import Pair
from tropverify.kernel.newton.residual import Evaluation, Frame

_EXPONENT_OF_ZERO = -(10**6)


def frame_for(at: Evaluation) -> Frame:
    pair, n = at.pair, at.A.n
    BV, exponents = at.weighted_basis
    # Block k of V is levelled at the modulus that parts the first kn eigenvalues from the rest.
    moduli = np.sort(pair.whole(np.log2(pair.norms)[pair.layout.owners]))
    steps = (moduli[n - 1 : -1 : n] + moduli[n::n]) / 2
    levels = -np.rint(np.concatenate([[0], np.cumsum(steps)])).astype(int)
    rows = levels.copy()
    rows[-1] -= at.A.exponents[-1]
    sizes = np.where(BV.mid != 0, np.frexp(largest_part(BV.mid))[1], _EXPONENT_OF_ZERO)
    sizes = sizes + np.repeat(exponents + rows[:, None], n, axis=0)
    blocks = -np.maximum.reduceat(sizes.max(axis=0), pair.layout.starts[:-1])
    rows = np.repeat(rows, n) - (sizes + blocks[pair.layout.owners]).max(axis=1)
    frame = Frame(rows.astype(int), blocks.astype(int), np.empty(0), levels)
    try:
        Z = _inverse(frame.basis(at).mid, pair, at.A.is_real)
    except np.linalg.LinAlgError:
        Z = np.array(np.nan)
    if not np.isfinite(Z).all():
        raise CertificationError("the starting vectors are linearly dependent")
    return frame._replace(Z=Z)


def _inverse(W: Array, pair: Pair, is_real: bool) -> Array:
    """Of W with its twins. If the other columns are real, it takes a quarter of the time."""
    width, twins = pair.layout.width, pair.twins
    if not is_real or np.abs(np.delete(W.imag, twins, axis=1)).max(initial=0) > 2**-60:
        return np.asarray(np.linalg.inv(pair.whole(W)))
    parts = np.linalg.inv(np.hstack([W.real, W.imag.take(twins, axis=1)]))
    parts[twins] /= 2
    parts[width:] /= 2
    Z = parts.astype(complex)
    Z.real[width:], Z.imag[width:], Z.imag[twins] = parts[twins], parts[width:], -parts[width:]
    return Z
