"""Sparse problems whose stored entries have spectra in closed form, to any precision."""

from fractions import Fraction

import mpmath
import numpy as np
import scipy.sparse as sp

from tests import planted
from tropverify.kernel.arithmetic.scalars import exact_value
from tropverify.reference import discs_of

mp = mpmath.mp.clone()
mp.dps = 50


def toeplitz(n, below, on, above):
    return sp.diags_array(
        [below, on, above], offsets=[-1, 0, 1], shape=(n, n), dtype=type(below * 1.0)
    )


def cosines(n, count):
    return [mp.cospi(mp.mpf(j) / (n + 1)) for j in range(1, count + 1)]


def membrane(m):
    """Bilinear elements, with integer entries: K, M, and the lowest eigenvalues."""
    K, M = toeplitz(m, -1, 2, -1), toeplitz(m, 1, 4, 1)
    line = [(1 - c) / (2 + c) for c in cosines(m, min(m, 25))]
    return sp.kron(K, M) + sp.kron(M, K), sp.kron(M, M), sorted(a + b for a in line for b in line)


def roots(c, k):
    """Of λ² + cλ + k."""
    root = mp.sqrt(mp.mpc(c * c - 4 * k))
    return [(-c + root) / 2, (-c - root) / 2]


def assert_holds(reference, spectrum, rank=abs):
    """The discs hold the first of the spectrum one to one, and have their digits."""
    discs = discs_of(reference)
    first = sorted(spectrum, key=rank)[: len(discs)]
    assert planted.holds(discs, [exact_value(mp.mpc(z)) for z in first], Fraction(1, 10**40))
    assert all(disc.has_digits(reference.digits) for disc in discs)
    assert 0 < reference.failure_probability <= 2.0**-100


def floats(values):
    return np.array([complex(z) for z in values])
