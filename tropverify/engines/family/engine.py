"""The engine for problems with uncertain or irrational entries."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from tropverify.display import cost
from tropverify.engines.child import within_the_timeout
from tropverify.engines.family.circles import circles_for, holding, least_radii, widest_circle
from tropverify.engines.family.frames import forms_of, triples_in
from tropverify.engines.task import Answer, Task
from tropverify.engines.without_infinities import powers_for
from tropverify.errors import CertificationError, InputError
from tropverify.kernel.arithmetic.arrays import Array, log2_abs
from tropverify.kernel.certificate import Certificate
from tropverify.kernel.claims.claim import Claim
from tropverify.kernel.claims.regions import Box
from tropverify.kernel.family.certificate import Centre, Circles, certify
from tropverify.kernel.family.form import Form, form_of, most_finite
from tropverify.kernel.messages import step
from tropverify.kernel.problem.family import centre_of, possible_entries, spread_of
from tropverify.kernel.problem.inexact import USUAL_BITS
from tropverify.kernel.problem.polynomial import MatrixPolynomial

NAME = "family"

Prover = Callable[[MatrixPolynomial, Task], Any]

_SECONDS, _BYTES = 5e-9, 300  # times N³, and times N²
_SMALL = 200
# The centre gets a proof of its own if rounding is over this part of a radius: small, or large.
_NOISE_OF_A_SMALL_ONE, _NOISE_OF_A_LARGE_ONE = 0.15, 0.9
_OVER_THE_NOISE, _TRIAL_BITS = 2**6, 20  # where the inflated radii should lie, and are first tried
_SPARE_DIGITS, _SPARE_BITS = 3, 40
_NO_LIMIT = 2**30  # an inflation of radii that are all zero


def prove(P: MatrixPolynomial, task: Task, prover: Prover) -> Answer:
    """``prover`` is for the centre, where float64 alone would make the discs too wide."""
    if task.engine == "sparse" or task.singular:
        what = "singular=True" if task.singular else "the sparse engine"
        raise InputError(f"{what} needs exact entries, and these are uncertain or irrational")
    return within_the_timeout(lambda: _prove(P, task, prover), announced_seconds(P))


def announced_seconds(P: MatrixPolynomial) -> float:
    seconds = _SECONDS * P.eigenvalue_count**3
    cost.announce("the proof for every member", seconds, _BYTES * P.eigenvalue_count**2)
    return seconds


def degrees_of(P: MatrixPolynomial) -> tuple[Array, Array]:
    """Numbers for the rows and the columns, whose sums bound the degree of each entry."""
    present = possible_entries(P)
    rows = np.zeros(P.n, dtype=int)
    if not present[-1].diagonal().all() and (powers := powers_for(MatrixPolynomial(present))):
        rows = -powers[0]
    degrees = np.where(present, np.arange(P.degree + 1)[:, None, None] - rows[:, None], 0)
    return rows, degrees.max(axis=(0, 1))


def best_circles(P: MatrixPolynomial) -> Circles:
    """Those of the form that bounds the most eigenvalues, and then has the smallest radii."""

    def measure(circles: Circles) -> tuple[int, float]:
        radii = least_radii(circles)
        return int(np.isinf(radii).sum()), float(np.log(radii[np.isfinite(radii)]).sum())

    step("family: eigenvectors of the centre, and circles around its eigenvalues")
    found: list[Circles] = []
    for form in forms_of(P):
        found.append(circles_for(form))
        if (least_radii(found[-1]) <= 1.2 * form.drifts).all() and len(found[-1].radii) == len(
            form.drifts
        ):
            break
    return min(found, key=measure)


def _prove(P: MatrixPolynomial, task: Task, prover: Prover) -> Answer:
    powers, whole = degrees_of(P), best_circles(P)
    circles = _for_the_task(whole, task, most_finite(P, powers))
    certificate = certify(P, [circles], powers, task.digits)
    form, radii = circles.form, least_radii(circles)
    share = _NOISE_OF_A_SMALL_ONE if P.eigenvalue_count <= _SMALL else _NOISE_OF_A_LARGE_ONE
    is_noisy = np.isfinite(radii) & (form.noise > share * form.first_order)
    if not (radii > 10.0**-task.digits * np.abs(form.frame.centres))[is_noisy].any():
        return certificate, triples_in(form)
    with suppress(CertificationError):  # the discs from float64 are wider, and still true
        inflated = form_of(P, form.frame, inflation := _inflation(form, is_noisy))
        proposals = [circles, circles_for(inflated)] if inflation else [circles]
        if certificate.spectrum.region is not None:
            proposals[1:] = [_within(own, np.isfinite(radii)) for own in proposals[1:]]
        certificate = _from_the_centre(P, task, prover, proposals, powers)
    return certificate, triples_in(form)


def _from_the_centre(
    P: MatrixPolynomial,
    task: Task,
    prover: Prover,
    proposals: Sequence[Circles],
    powers: tuple[Array, Array],
) -> Certificate:
    """A cluster of m eigenvalues needs m times the digits of each constant."""
    inside = holding(proposals[-1])
    counts = np.where(inside, inside.sum(axis=1)[:, None], np.inf).min(axis=0, initial=np.inf)
    most = counts[np.isfinite(counts)].max(initial=1)
    bits = USUAL_BITS + int(most * (task.digits * math.log2(10) + _SPARE_BITS))
    own = Task(task.digits + _SPARE_DIGITS, engine=task.engine)
    for factor in (1, 4) if spread_of(P).constants else (1,):
        step("family: proving the spectrum of the centre")
        centre = Centre(prover(centre_of(P, factor * bits), own).certificate, factor * bits)
        certificate = certify(P, proposals, powers, task.digits, centre)
        if P.radii is not None or all(
            d.has_digits(task.digits) for d in certificate.spectrum.discs
        ):
            break
    return certificate


def _inflation(form: Form, is_noisy: Array) -> int:
    """The power of two that lifts the radii well above the noise of float64."""
    P = form.P
    if P.radii is None:
        return _NO_LIMIT
    tops = log2_abs(P.coefficients).max(axis=(1, 2)) - log2_abs(P.radii.max(axis=(1, 2)) + 5e-324)
    trial = max(int(tops[np.isfinite(tops)].min(initial=2000)) - _TRIAL_BITS, 0)
    ratios = (form_of(P, form.frame, trial).first_order / form.noise)[is_noisy]
    return max(trial + math.ceil(math.log2(_OVER_THE_NOISE / np.median(ratios))), 0)


def _for_the_task(circles: Circles, task: Task, most: int) -> Circles:
    """With a circle that marks off a region, where the whole spectrum cannot be had or is vague."""
    form, claim, inside = circles.form, task.claim or Claim("smallest"), holding(circles)
    is_whole, point = inside.any(axis=0).sum() == most, complex(claim.target)
    if not (is_whole or task.claim or task.partial):
        raise CertificationError(
            "no disc could be proved for the largest eigenvalues, as when the leading coefficient "
            'may be singular; ask for a part of the spectrum, as with which="smallest" (--which)'
        )
    # A circle that swallows smaller ones would hide their place in the order.
    is_vague = (inside & (least_radii(circles) < circles.radii[:, None])).any(axis=1)
    is_bounded = not isinstance(region := claim.region or Box(), Box) or region.is_bounded
    is_inner = claim.which in ("smallest", "nearest") or is_bounded
    if not most:  # an empty circle still shows that no member is singular
        return widest_circle(form, point, np.zeros(len(form.drifts), dtype=bool))
    if is_whole and not (task.claim and is_inner and is_vague.any()):
        return circles
    for is_kept in (~is_vague, np.ones_like(is_vague)):
        edge = widest_circle(form, point, np.asarray(inside[is_kept].any(axis=0)))
        is_held = np.asarray(holding(edge).any(axis=0))
        if claim.is_ranked and is_held.sum() >= (claim.last if claim.k else 1):
            break
        if is_whole:
            return circles
    own = _within(circles, is_held)
    return Circles(form, np.append(own.centres, edge.centres), np.append(own.radii, edge.radii))


def _within(circles: Circles, is_wanted: Array) -> Circles:
    is_kept = ~(holding(circles) & ~is_wanted).any(axis=1)
    return Circles(circles.form, circles.centres[is_kept], circles.radii[is_kept])
