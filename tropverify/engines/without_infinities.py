"""The sparse engine on a half-plane or an exterior, after moving the infinite eigenvalues away.

The powers are the dual variables of the optimal assignment on the entries' degrees, as in Pryce's
Σ-method. If they leave an invertible leading coefficient, the proof needs no reach.
"""

import math
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from tropverify.engines.sparse import engine as sparse
from tropverify.engines.sparse.ways import Ways
from tropverify.engines.task import Answer, Task
from tropverify.kernel.arithmetic.arrays import Array, with_entries
from tropverify.kernel.arithmetic.decimals import number_text
from tropverify.kernel.arithmetic.scalars import nearest_float
from tropverify.kernel.claims.claim import Claim
from tropverify.kernel.claims.regions import Box
from tropverify.kernel.problem.polynomial import MatrixPolynomial, is_in_range, sparse_matrices
from tropverify.kernel.sparse.infinities import Multiplied
from tropverify.matching.assignment import largest_matching
from tropverify.solvers.sparse.leading import is_nearly_singular, row_moduli

_MOST_STEPS = 4  # each raises the index that is served by one, and may raise the degree
_CLEARANCE = 4  # the root lies so many times as far as anything that is wanted


def ways_for(P: MatrixPolynomial, task: Task) -> Ways:
    """`sparse.ways_for`, with a warning where the proof still has a reach."""
    side, wanted = _half_plane_of(task.claim, task.values)
    is_exterior = task.claim and task.claim.which == "largest" and task.claim.region is None
    own = multiplied(P, task, -side, wanted) if side or is_exterior else None
    # The vectors of the product are not those of P.
    plain = replace(task, vectors=None, vector_digits=None)
    ways = sparse.ways_for(own.Q, plain) if own else sparse.ways_for(P, task)
    ways.finish = partial(_finished, own)
    return ways


def _finished(own: Multiplied | None, answer: Answer) -> Answer:
    answer = (own.restored(answer[0]), None) if own else answer
    if reach := answer[0].spectrum.reach:
        message = f"nothing is proved beyond |λ| = {number_text(reach, 2, 'down')}"
        warnings.warn(f"{message}, since the leading coefficient is singular", stacklevel=2)
    return answer


def multiplied(P: MatrixPolynomial, task: Task, side: int, wanted: float) -> Multiplied | None:
    """With the root on this ``side`` of zero, past ``wanted``; None if that does not help."""
    if not is_in_range(P) or (powers := powers_for(P)) is None:
        return None
    moduli = row_moduli(P)
    usual = np.median(moduli) if len(moduli) else 1.0
    size = np.clip(max(float(usual), _CLEARANCE * wanted), 2.0**-290, 2.0**290)
    own = Multiplied(P, *powers, side * 2.0 ** math.ceil(math.log2(size)))
    return None if is_nearly_singular(own.Q, task.factorize) else own


def _half_plane_of(claim: Claim | None, values: Array) -> tuple[int, float]:
    """The side to which a claim is open, or 0; and how far it goes to the other side."""
    region = claim.region or Box() if claim else None
    if claim is None or not isinstance(region, Box) or region.is_bounded:
        return 0, 0.0
    low, high = region.re
    side = {"rightmost": 1, "leftmost": -1}.get(claim.which, 0)
    if claim.which == "finite" and (low is None) != (high is None):
        side = 1 if high is None else -1
    bounds = [nearest_float(-side * x) for x in region.re if x is not None]
    return side, max([0.0, *bounds, *(-side * values[np.isfinite(values)].real).tolist()])


def powers_for(P: MatrixPolynomial) -> tuple[Array, Array] | None:
    """For the rows and the columns, so that the highest terms can be matched. None if they are."""
    each = [with_entries(A, np.full(A.nnz, k + 1)) for k, A in enumerate(sparse_matrices(P))]
    degrees = each[0]
    for later in each[1:]:
        degrees = degrees.maximum(later)
    entries, rows = degrees.tocoo(), np.zeros(P.n, dtype=int)
    i, j = entries.coords
    columns = P.degree + 1 - degrees.max(axis=0).toarray().ravel()
    for _ in range(_MOST_STEPS + 1):
        is_top = entries.data + rows[i] + columns[j] == P.degree + 1
        top = csr_array((np.ones(is_top.sum(), dtype=bool), (i[is_top], j[is_top])), degrees.shape)
        partners = largest_matching(top)
        if (short := partners < 0).sum() == 0:
            is_needed = rows.any() or columns.any()
            return (rows - rows.min(), columns - columns.min()) if is_needed else None
        # A step of the Hungarian method: raise the rows that compete for too few columns.
        while True:
            crowded = top.T @ short
            more = short | np.append(crowded, False)[partners]
            if (more == short).all():
                break
            short = more
        rows, columns = rows + short, columns - crowded
    return None
