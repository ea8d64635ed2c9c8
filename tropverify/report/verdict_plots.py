"""The pictures of a verification: one view of the spectrum, and only what else helps."""

from fractions import Fraction
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle
from matplotlib.ticker import MaxNLocator

from tropverify.explain.case import Case
from tropverify.explain.skipped import float_ranks
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.scalars import nearest_float
from tropverify.kernel.claims.regions import Box, Disc, Region, bounding_box
from tropverify.kernel.verdict.digits import NO_PARTNER
from tropverify.kernel.verdict.frequencies import UNITS
from tropverify.report import plots
from tropverify.report.plots import BLUE, GREY, LARGEST_DRAWN, ORANGE, POLAR, RED, marker_area

_MARGIN = 0.15
_NEIGHBOURS = 4
_SHADE: dict[str, Any] = {"color": ORANGE, "alpha": 0.15, "lw": 0, "zorder": 0.8}
_LAYERS: list[tuple[str, float, dict[str, Any]]] = [
    ("true", 3, {"facecolors": "none", "marker": "o", "edgecolors": GREY}),
    ("passing", 1, {"color": BLUE}),
    ("failing", 2, {"marker": "x", "color": RED}),
    ("missing", 8, {"facecolors": "none", "marker": "s", "edgecolors": RED}),
]


def verification_figure(case: Case, stacked: bool = False) -> Figure:
    values, truth = case.eigenvalues, case.finite_spectrum
    lost = np.array([complex(z) for z in case.missing + case.skipped], dtype=complex)
    layers = [truth, values[~case.failing], values[case.failing], lost]
    roots = [] if case.partial or case.claimed else plots.distant_roots(case.problem)
    count = 1 + bool(len(values)) + bool(roots)
    shape = (count, 1, 4.6, 4 * count) if stacked else (1, count, 1.6 + 4.2 * count, 4.4)
    figure, grid = plots.new_figure(*shape)
    view, *rest = grid.flat
    wide = plots.is_wide(np.append(np.delete(values, case.by_atol), lost))
    points = np.concatenate(layers)
    partners = np.append(case.sensitivity.spectrum, 0)[case.partners]
    partners = np.where(case.partners == NO_PARTNER, values, partners)
    x, name = plots.log10_moduli(partners), POLAR[0]
    if len(truth) and plots.is_real(points[np.isfinite(points)]):
        x, name = _draw_ladder(view, case, wide and not case.words.unit), view.get_xlabel()
    elif wide:
        _scatter(view, case, list(map(plots.polar, layers)), len(truth))
        plots.mark_roots(view, roots)
        view.set(title="Spectrum" + plots.unseen(case.sensitivity.spectrum, wide))
        view.set(xlabel=name, ylabel=POLAR[1], ylim=(-195, 195), yticks=range(-180, 181, 90))
    else:
        _draw_plane(view, case, [z[np.abs(z) < LARGEST_DRAWN] for z in (*layers, partners)])
    plots.legend_below(view, 3)
    if len(values):
        _draw_digits(rest[0], case, x, name)
    if roots:
        plots.draw_polygon(rest[-1], case.problem)
    return figure


def _scatter(axes: Axes, case: Case, layers: list[tuple[Array, Array]], crowd: int) -> None:
    for (label, scale, style), (x, y) in zip(_LAYERS, layers, strict=True):
        if np.isfinite(x + y).any():
            name = "skipped" if case.partial and label == "missing" else label
            axes.scatter(x, y, scale * marker_area(crowd), label=name, lw=0.9, **style)


def _draw_plane(axes: Axes, case: Case, layers: list[Array]) -> None:
    """The view holds all the layers but the first. The last, the values' partners, is not drawn."""
    if not len(focus := np.concatenate(layers[1:])):  # then the spectrum, and the region's edge
        box = bounding_box((case.claimed and case.claimed.region) or Box())
        ends = (next((x for x in side if x is not None), Fraction(0)) for side in (box.re, box.im))
        focus = np.append(layers[0], complex(*map(nearest_float, ends)))
    middle = complex(*((part.min() + part.max()) / 2 for part in (focus.real, focus.imag)))
    half = np.array([np.ptp(focus.real), np.ptp(focus.imag)]) * (0.5 + _MARGIN)
    half = np.maximum(half, 1e-6 * half.max()) if half.any() else np.full(2, abs(middle) or 1.0)
    re = middle.real - half[0], middle.real + half[0]
    im = middle.imag - half[1], middle.imag + half[1]
    _scatter(axes, case, [(one.real, one.imag) for one in layers[:-1]], len(focus) // 2)
    for region, shade in _claimed(case):
        if isinstance(region, Disc):
            centre, radius = complex(region.centre), nearest_float(region.radius)
            axes.add_patch(Circle((centre.real, centre.imag), radius, **shade))
        else:
            (left, right), (bottom, top) = _clipped(region.re, re), _clipped(region.im, im)
            axes.add_patch(Rectangle((left, bottom), right - left, top - bottom, **shade))
    axes.set(title="The complex plane", xlabel="Re λ", ylabel="Im λ", xlim=re, ylim=im)
    if case.words.unit == "hz" and case.problem.degree == 2:
        scales: Any = lambda y: y / (2 * np.pi), lambda f: 2 * np.pi * f
        axes.secondary_yaxis("right", functions=scales).set_ylabel("frequency, Hz")


def _draw_ladder(axes: Axes, case: Case, wide: bool) -> Array:
    """Each mode at its place in the order, so that a lost copy shows. Gives the values' places."""
    finite, values, failing = case.finite_spectrum, case.eigenvalues, case.failing
    unit = case.words.unit if case.problem.degree == 1 else None
    is_singular_values = case.spoken("λ") == "σ"  # they are counted from the largest
    sign = -1 if is_singular_values else 1

    def height(z: Array) -> Array:
        y = np.where(np.abs(z) < LARGEST_DRAWN, z.real, np.nan)
        if unit:
            return np.asarray(np.sign(y) * np.abs(y) ** 0.5 / (2 * np.pi if unit == "hz" else 1))
        return plots.log10_moduli(z) if wide else y

    places = np.argsort(np.argsort(sign * finite.real, kind="stable")) + 1.0
    is_paired = (case.partners >= 0) & (case.partners < len(finite)) & ~case.faults.spurious
    own: Array = np.searchsorted(np.sort(sign * finite.real), sign * values.real) + 0.5
    own[is_paired] = places[case.partners[is_paired]]
    lost = case.likely_claim.skipped if case.likely_claim else case.faults.missing
    lost = [j for j in lost if j < len(finite)]
    used = np.append(own, places[lost]) if len(own) or lost else places
    near = (used.min() - _NEIGHBOURS <= places) & (places <= used.max() + _NEIGHBOURS)
    columns = [places[near], own[~failing], own[failing], places[lost]]
    heights = map(height, [finite[near], values[~failing], values[failing], finite[lost]])
    _scatter(axes, case, list(zip(columns, heights, strict=True)), near.sum())
    limits = axes.get_ylim()
    for region, shade in [] if wide else _claimed(case):
        ends = _clipped(bounding_box(region).re, (-LARGEST_DRAWN / 2, LARGEST_DRAWN / 2))
        axes.axhspan(*np.clip(height(np.array(ends)), *limits), **shade)
    name = f"frequency, {UNITS[unit]}" if unit else "log₁₀ |λ|" if wide else "λ"
    title = "Singular values" if is_singular_values else "Mode ladder"
    axes.set(title=title + plots.unseen(values, wide), ylabel=case.spoken(name), ylim=limits)
    whose = "" if case.reference.region is None else " among those proved"
    axes.set_xlabel(("mode" if unit else "number") + whose)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return own


def _claimed(case: Case) -> list[tuple[Disc | Box, dict[str, Any]]]:
    """Each region to shade, and how. Only the first is in the legend."""
    if (claim := case.claimed) is None:
        return []
    regions: list[Region | None] = [claim.region]
    found = case.partners[~case.faults.outside & ~case.faults.spurious]
    within = np.append(found, case.faults.missing).astype(int)
    if claim.is_ranked and len(within):
        cut = float_ranks(claim.order, case.sensitivity.spectrum[within]).max()
        regions += [claim.order.up_to(Fraction(float(cut)))] if np.isfinite(cut) else []
    shaded = [region for region in regions if isinstance(region, Disc | Box)]
    return [(one, _SHADE | {"label": None if k else "claimed"}) for k, one in enumerate(shaded)]


def _clipped(interval: Any, limits: tuple[float, float]) -> tuple[float, float]:
    low, high = (
        limit if x is None else float(np.clip(nearest_float(x), *limits))
        for x, limit in zip(interval, limits, strict=True)
    )
    return low, high


def _draw_digits(axes: Axes, case: Case, x: Array, name: str) -> None:
    area, colours = marker_area(len(x)), np.where(case.failing, RED, BLUE)
    axes.scatter(x, case.attainable_digits, 3 * area, GREY, marker="_", label="to expect")
    axes.scatter(x, case.digits, area, colours, lw=0, label="proved")
    if (case.asked_digits == case.min_digits).all():
        axes.axhline(case.min_digits, color=RED, linewidth=0.8, label="asked")
    else:
        axes.scatter(x, case.asked_digits, 3 * area, RED, marker="_", label="asked")
    axes.set(title="Digits", xlabel=name, ylabel="correct digits")
    axes.set_ylim(-0.7, max(17, case.min_digits, case.digits.max()) + 1)
    axes.locator_params("y" if name == POLAR[0] else "both", integer=True)
    plots.legend_below(axes)
