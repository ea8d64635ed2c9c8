"""Models whose stability is known from how they were built."""

import numpy as np
import scipy.sparse as sp

from tests.engines.sparse_models import toeplitz


def descriptor(seed, index, pole, size=60):
    """A and E of this index, with stable eigenvalues near one, and the eigenvalue ``pole``.

    E is mixed only within its nonzero rows and columns, unless the seed is odd. Then a mixing of
    all the rows hides its structure. All entries are dyadic, so the structure is exact.
    """
    rng, count = np.random.default_rng(seed), 4
    stable = -toeplitz(size, -0.75, 2.25, -1.25)
    chains = sp.kron(sp.eye_array(count), sp.eye_array(index, k=1))
    n, tiny = size + 1 + count * index, 2.0 ** -round(np.log2(abs(pole)))
    A = sp.block_diag([stable, [[np.sign(pole)]], sp.eye_array(count * index)]).tolil()
    E = sp.block_diag([sp.eye_array(size), [[tiny]], chains]).tolil()
    for column in range(size, n):  # a coupling above the diagonal changes no eigenvalue
        A[rng.integers(size), column] = rng.choice([-1, 0.5, 1])
    left, right = sp.eye_array(n).tolil(), sp.eye_array(n).tolil()
    if seed % 4 > 1:  # so that no row shows the pole
        left[size, rng.integers(size)] = right[rng.integers(size), size] = 1
    if seed % 2:
        for row in range(size + 1, n):
            left[row, rng.integers(size)] = right[rng.integers(size), row] = 1
    rows, columns = rng.permutation(n), rng.permutation(n)
    mixed = (sp.csr_array(left @ X @ right)[rows][:, columns] for X in (A, E))
    return *mixed, np.sign(pole) / tiny


def rotor(nodes, coupling, spin=300.0):
    """[K, C, M] of a spinning steel shaft of Timoshenko elements, with a bearing at each end.

    A node has a deflection and a slope in each of two planes. ``coupling`` is the bearings'
    cross-coupled stiffness, which drives the forward whirl.
    """
    h, bending, shear, mass, inertia = 1.5 / (nodes - 1), 6.4e4, 1.4e8, 15.4, 2.4e-3
    step = sp.diags_array([-1 / h, 1 / h], offsets=[0, 1], shape=(nodes - 1, nodes))
    mean = abs(step) * h / 2
    curvature, slip = sp.hstack([0 * step, step]), sp.hstack([step, -mean])
    shaft = h * (bending * curvature.T @ curvature + shear * slip.T @ slip)
    shaft = (shaft + shaft.T) / 2
    ends = sp.diags_array(1.0 * np.isin(np.arange(2 * nodes), [0, nodes - 1]))
    masses = sp.diags_array(h * np.repeat([mass, inertia], nodes))
    polar = sp.diags_array(h * np.repeat([0, 2 * inertia], nodes))
    both, turn = sp.eye_array(2), sp.csr_array([[0.0, 1], [-1, 0]])
    K = sp.kron(both, shaft + 2e6 * ends) + coupling * sp.kron(turn, ends)
    C = sp.kron(both, 0.5 * masses + 400 * ends) + spin * sp.kron(turn, polar)
    return [sp.csr_array(A) for A in (K, C, sp.kron(both, masses))]
