"""The pictures of a verification."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle
from matplotlib.ticker import MaxNLocator

from tropverify.explain.case import Case
from tropverify.explain.skipped import float_ranks
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.scalars import nearest_float
from tropverify.kernel.claims.claim import Claim
from tropverify.kernel.claims.regions import Box, Disc, Region, bounding_box
from tropverify.kernel.verdict.digits import NO_PARTNER
from tropverify.report.plots import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    draw_polygon,
    frame_spectrum,
    legend_below,
    log10_moduli,
    mark_roots,
    marker_area,
    new_figure,
    scatter_polar,
)

_MARGIN = 0.15
_LARGEST_DRAWN = 1e150
_REAL_WITHIN = 1e-12
_NEIGHBOURS = 4
_SHADE: dict[str, Any] = {"color": ORANGE, "alpha": 0.15, "lw": 0, "zorder": 0.8}


class _Layer(NamedTuple):
    label: str
    points: Array
    scale: float
    style: dict[str, Any]


def verification_figure(case: Case) -> Figure:
    figure, ((plane, digits), (spectrum, polygon)) = new_figure(2, 2, 11, 8.6)
    layers = _layers(case)
    truth = layers[0].points
    drawn = [
        layer._replace(points=layer.points[np.abs(layer.points) < _LARGEST_DRAWN])
        for layer in layers
    ]
    points = np.concatenate([layer.points for layer in drawn])
    is_real = (np.abs(points.imag) <= _REAL_WITHIN * np.abs(points)).all()
    (_draw_ladder if is_real and len(drawn[0].points) else _draw_plane)(plane, case, drawn)
    legend_below(plane, 5)
    frame_spectrum(spectrum, case.problem, truth)
    for label, values, scale, style in layers:
        scatter_polar(spectrum, values, label, scale, **style)
    legend_below(spectrum, 3)
    partners = np.where(
        case.partners == NO_PARTNER, case.eigenvalues, np.append(truth, 0)[case.partners]
    )
    _draw_digits(digits, case, log10_moduli(partners), case.failing)
    draw_polygon(polygon, case.problem)
    return figure


def _layers(case: Case) -> list[_Layer]:
    hollow = {"facecolors": "none"}
    lost = np.array([complex(z) for z in case.missing + case.skipped], dtype=complex)
    return [
        _Layer(
            "proved", case.sensitivity.spectrum, 3, hollow | {"marker": "o", "edgecolors": GREY}
        ),
        _Layer("passing", case.eigenvalues[~case.failing], 1, {"color": BLUE}),
        _Layer("failing", case.eigenvalues[case.failing], 2, {"marker": "x", "color": RED}),
        _Layer(
            "skipped" if case.partial else "missing",
            lost,
            8,
            hollow | {"marker": "s", "edgecolors": RED},
        ),
    ]


def _draw_plane(axes: Axes, case: Case, layers: list[_Layer]) -> None:
    focus = _focus(case, layers)
    middle = complex(*((part.min() + part.max()) / 2 for part in (focus.real, focus.imag)))
    half = np.array([np.ptp(focus.real), np.ptp(focus.imag)]) * (0.5 + _MARGIN)
    half = np.maximum(half, 1e-6 * half.max()) if half.any() else np.full(2, abs(middle) or 1.0)
    re, im = (
        (middle.real - half[0], middle.real + half[0]),
        (middle.imag - half[1], middle.imag + half[1]),
    )
    for label, points, scale, style in layers:
        if len(points):
            axes.scatter(
                points.real,
                points.imag,
                scale * marker_area(len(focus)),
                label=label,
                lw=0.9,
                **style,
            )
    for index, region in enumerate(_claimed(case)):
        name = None if index else "claimed"
        if isinstance(region, Disc):
            axes.add_patch(
                Circle(
                    (complex(region.centre).real, complex(region.centre).imag),
                    nearest_float(region.radius),
                    label=name,
                    **_SHADE,
                )
            )
        else:
            (left, right), (bottom, top) = _clipped(region.re, re), _clipped(region.im, im)
            axes.add_patch(
                Rectangle((left, bottom), right - left, top - bottom, label=name, **_SHADE)
            )
    axes.set(title="The complex plane", xlabel="Re λ", ylabel="Im λ", xlim=re, ylim=im)


def _draw_ladder(axes: Axes, case: Case, layers: list[_Layer]) -> None:
    """Each mode at its place in the order, so that a lost copy of a double one shows."""
    finite = case.finite_spectrum
    places = np.empty(len(finite))
    places[np.argsort(finite.real, kind="stable")] = np.arange(1, len(finite) + 1)
    is_paired = (case.partners >= 0) & (case.partners < len(finite)) & ~case.faults.spurious
    own = np.searchsorted(np.sort(finite.real), case.eigenvalues.real) + 0.5
    own[is_paired] = places[case.partners[is_paired]]
    lost = case.likely_claim.skipped if case.likely_claim else case.faults.missing
    lost = [j for j in lost if j < len(finite)]
    columns = [places, own[~case.failing], own[case.failing], places[lost]]
    heights = [
        finite,
        case.eigenvalues[~case.failing],
        case.eigenvalues[case.failing],
        finite[lost],
    ]
    used = np.concatenate(columns[1:])
    first, last = (
        (used.min() - _NEIGHBOURS, used.max() + _NEIGHBOURS) if len(used) else (0, len(finite))
    )
    for (label, _, scale, style), x, y in zip(layers, columns, heights, strict=True):
        shown = (first <= x) & (x <= last) & (np.abs(y) < _LARGEST_DRAWN)
        if shown.any():
            axes.scatter(
                x[shown],
                y[shown].real,
                scale * marker_area(int(last - first)),
                label=label,
                lw=0.9,
                **style,
            )
    limits = axes.get_ylim()
    for index, region in enumerate(_claimed(case)):
        axes.axhspan(
            *_clipped(bounding_box(region).re, limits), label=None if index else "claimed", **_SHADE
        )
    whose = "" if case.reference.region is None else " among those proved"
    axes.set(title="Mode ladder", xlabel=f"mode{whose}, from the left", ylabel="λ", ylim=limits)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _focus(case: Case, layers: list[_Layer]) -> Array:
    """The points to keep in view: the values and what is missing, or else the spectrum."""
    points = np.concatenate([layer.points for layer in layers[1:]])
    if not len(points):
        region = case.claimed.region if case.claimed else None
        corner = [
            complex(
                *(
                    next((nearest_float(x) for x in side if x is not None), 0)
                    for side in (box.re, box.im)
                )
            )
            for box in [bounding_box(region or Box())]
        ]
        points = np.append(layers[0].points, corner)
    return points


def _claimed(case: Case) -> list[Disc | Box]:
    claim: Claim | None = case.claimed
    if claim is None:
        return []
    regions: list[Region | None] = [claim.region]
    spectrum = case.sensitivity.spectrum
    within = np.append(
        case.partners[~case.faults.outside & ~case.faults.spurious], case.faults.missing
    ).astype(int)
    if (
        claim.is_ranked
        and len(within)
        and np.isfinite(cut := float_ranks(claim.order, spectrum[within]).max())
    ):
        regions.append(claim.order.up_to(Fraction(float(cut))))
    return [region for region in regions if isinstance(region, Disc | Box)]


def _clipped(interval: Any, limits: tuple[float, float]) -> tuple[float, float]:
    low, high = (
        limit if x is None else float(np.clip(nearest_float(x), *limits))
        for x, limit in zip(interval, limits, strict=True)
    )
    return low, high


def _draw_digits(axes: Axes, case: Case, moduli: Array, failing: Array) -> None:
    area = marker_area(len(moduli))
    axes.scatter(
        moduli, case.attainable_digits, 3 * area, GREY, marker="_", label="condition allows"
    )
    axes.scatter(moduli, case.digits, area, np.where(failing, RED, BLUE), lw=0, label="proved")
    if (case.asked_digits == case.min_digits).all():
        axes.axhline(case.min_digits, color=RED, linewidth=0.8, label="asked")
    else:
        axes.scatter(moduli, case.asked_digits, 3 * area, RED, marker="_", label="asked")
    mark_roots(axes, case.problem)
    axes.set(title="Digits", xlabel="log₁₀ |λ|", ylabel="correct digits")
    axes.set_ylim(-0.7, max(17, case.min_digits, case.digits.max(initial=0)) + 1)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    legend_below(axes)
