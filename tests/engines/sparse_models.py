"""Sparse problems whose stored entries have spectra in closed form, to any precision."""

import itertools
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


def with_spectrum(values, seed=0):
    """A real sparse matrix, block triangular in a hidden order. Complex values get conjugates."""
    rng = np.random.default_rng(seed)
    blocks = [[[z.real, z.imag], [-z.imag, z.real]] if z.imag else [[z.real]] for z in values]
    A = sp.block_diag(blocks, format="csr")
    n = A.shape[0]
    A = sp.csr_array(A + sp.diags_array(rng.uniform(-0.01, 0.01, n - 2), offsets=2))
    order = rng.permutation(n)
    return A[order][:, order]


def spin_chain(spins):
    """Free fermions: the XX chain at half filling, whose energies are sums of single ones."""
    states = [s for s in range(2**spins) if s.bit_count() == spins // 2]
    places = {s: j for j, s in enumerate(states)}
    hops = [
        (j, places[s ^ 3 << i])
        for s, j in places.items()
        for i in range(spins - 1)
        if (s >> i ^ s >> i + 1) & 1
    ]
    levels = sorted(2 * c for c in cosines(spins, spins))[: spins // 2 + 2]
    energies = sorted(map(sum, itertools.combinations(levels, spins // 2)))
    return sp.csr_array((np.ones(len(hops)), tuple(np.array(hops).T))), energies
