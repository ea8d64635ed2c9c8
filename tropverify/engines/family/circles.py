"""Search for small circles that no member's eigenvalue crosses. The kernel tests each of them."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.family.certificate import Circles
from tropverify.kernel.family.form import Form

_FIRST_MARGIN = 0.025  # of a group's largest drift
_FIRST_TRIES, _LATER_TRIES = 8, 60  # the first double the margin, and the later ones may do more
_WIDEST = 64  # times its own size, for a group that is not yet at its nearest neighbour
# A circle is moved onto zero, or onto the real axis, from within this part of its radius.
_TO_ZERO, _TO_THE_AXIS = 1 / 4, 1 / 32
_PLACES_IN_A_GAP = np.array([0.02, 0.25, 0.5, 0.75])


@np.errstate(all="ignore")
def circles_for(form: Form) -> Circles:
    """One for each group of eigenvalues. A group that gets none joins its nearest neighbour."""
    c, drifts = form.frame.centres + 0j, form.drifts
    is_bounded = np.isfinite(drifts)
    inwards = form.first_order / (1 + form.diagonals[1])
    distances = np.abs(np.subtract.outer(c, c))
    distances[~is_bounded] = distances[:, ~is_bounded] = np.inf
    is_joined = distances <= np.add.outer(inwards, inwards)
    found, is_open = [np.zeros((2, 0))], is_bounded
    while is_open.any():
        labels = connected_components(csr_array(is_joined), directed=False)[1]
        groups = np.equal.outer(np.unique(labels[is_open]), labels)
        circles = _smallest_circles(form, groups)
        has_failed = np.isnan(circles[1].real)
        found.append(circles[:, ~has_failed])
        is_open = np.zeros_like(is_open)
        for own in groups[has_failed]:
            if np.isfinite((gaps := distances[own][:, ~own]).min(initial=np.inf)):
                nearest = np.flatnonzero(~own)[gaps.min(axis=0).argmin()]
                is_joined[own.argmax(), nearest] = is_open[nearest] = True
    centres, radii = np.hstack(found)
    return Circles(form, centres, radii.real)


def holding(circles: Circles) -> Array:
    """Whether each circle, by rows, holds each of the form's centres."""
    offsets = np.subtract.outer(circles.centres, circles.form.frame.centres)
    return np.asarray(np.abs(offsets) < circles.radii[:, None])


def least_radii(circles: Circles) -> Array:
    """For each centre, the radius of the smallest circle that holds it, or inf."""
    radii = np.where(holding(circles), circles.radii[:, None], np.inf)
    return np.asarray(radii.min(axis=0, initial=np.inf))


@np.errstate(all="ignore")
def widest_circle(form: Form, point: complex, is_wanted: Array) -> Circles:
    """About the point, with only wanted centres inside. There may be none."""
    distances = np.abs(form.frame.centres - point)
    limit = distances[~is_wanted].min(initial=np.inf)
    inner = np.sort(distances[distances < limit])
    ends = np.concatenate([[0], inner, [limit]])
    radii = (ends[:-1] + np.outer(_PLACES_IN_A_GAP, np.diff(ends))).ravel()
    beyond = (distances + form.drifts)[distances < limit].max(initial=0) * 2.0 ** np.arange(1, 40)
    radii = np.sort(np.concatenate([radii[radii < limit], beyond[beyond < limit]]))[::-1]
    for some in np.array_split(radii, len(radii) // 64 + 1):
        is_clear, _ = form.circles(np.full(len(some), point), some)
        if is_clear.any():
            return Circles(form, np.array([point]), some[is_clear][:1])
    return Circles(form, np.zeros(0), np.zeros(0))


def _smallest_circles(form: Form, groups: Array) -> Array:
    """A centre and a radius for each row of the mask, or NaN."""
    c, drifts, rows = form.frame.centres + 0j, form.drifts, np.arange(len(groups))

    def largest(values: Array) -> Array:
        return np.asarray(np.where(groups, values, -np.inf).max(axis=1))

    x, y = ((largest(part + drifts) - largest(drifts - part)) / 2 for part in (c.real, c.imag))
    middles = np.where(groups.sum(axis=1) == 1, c[groups.argmax(axis=1)], x + 1j * y)
    offsets = np.abs(np.subtract.outer(middles, c))
    sizes, margins = largest(offsets + drifts), _FIRST_MARGIN * largest(drifts)
    outside = np.where(groups, np.inf, offsets - sizes[:, None])
    nearest = outside.argmin(axis=1)
    gaps = np.maximum(outside[rows, nearest], 0)
    away = np.nan_to_num((middles - c[nearest]) / offsets[rows, nearest])
    couplings = largest(groups @ (form.couplings[0] + np.abs(c) * form.couplings[1]))
    limits = np.maximum(np.where(gaps < np.inf, gaps, 4 * couplings), _WIDEST * sizes)
    # At a Jordan block, the circle can be larger than the drift by any number of decades.
    growths = np.maximum(np.exp2((np.log2(limits) - np.log2(margins)) / _LATER_TRIES), 2)
    found, left = np.full((2, len(groups)), np.nan, dtype=complex), rows
    for attempt in range(_FIRST_TRIES + _LATER_TRIES):
        # Past half the gap, a circle grows only away from its nearest neighbour.
        centres = middles + away * np.maximum(margins - gaps / 2, 0)
        centres, radii = _snapped(centres[left], (sizes + margins)[left])
        is_inside = np.abs(np.subtract.outer(centres, c)) < radii[:, None]
        is_alone = ~(is_inside & ~groups[left]).any(axis=1)
        is_alone &= (margins < limits)[left]
        left, centres, radii = left[is_alone], centres[is_alone], radii[is_alone]
        is_clear, _ = form.circles(centres, radii)
        found[:, left[is_clear]] = centres[is_clear], radii[is_clear]
        left, margins = left[~is_clear], margins * (2 if attempt < _FIRST_TRIES else growths)
        if not len(left):
            break
    return found


def _snapped(centres: Array, radii: Array) -> tuple[Array, Array]:
    moved = np.where(np.abs(centres.imag) <= _TO_THE_AXIS * radii, centres.real, centres)
    moved = np.where(np.abs(centres) <= _TO_ZERO * radii, 0, moved)
    return moved, radii + np.abs(moved - centres)
