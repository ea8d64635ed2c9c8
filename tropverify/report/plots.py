"""Plots of spectra. Their axes hold logarithms, so that no scale overflows."""

import io
import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tropverify.arithmetic.arrays import Array, log2_abs
from tropverify.arithmetic.scalars import Exact, exact_value, log2_fraction
from tropverify.formats.saved.atomic import check_destination, write_atomically
from tropverify.formats.source import PathLike
from tropverify.problem.polynomial import MatrixPolynomial
from tropverify.reference.result import rounded_spectrum
from tropverify.report.location import Estimates
from tropverify.tropical.roots import log2_roots, newton_polygon, repeated
from tropverify.verdict.result import Verification

BLUE, ORANGE, RED, GREY = "#0072b2", "#e69f00", "#d1342b", "#777777"

_DECADES_PER_BIT = math.log10(2)


def new_figure(rows: int, columns: int, width: float, height: float) -> tuple[Figure, Any]:
    """A figure and its 2-D array of axes, without pyplot's global state."""
    figure = Figure(figsize=(width, height), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False)
    for panel in axes.flat:
        panel.grid(color="#e6e6e6")
        panel.set_axisbelow(True)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def rendered(figure: Figure, suffix: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=suffix.lstrip("."), dpi=130)
    return buffer.getvalue()


def save_figure(figure: Figure, path: PathLike) -> None:
    write_atomically(path, rendered(figure, check_destination(path)))


def legend_below(axes: Axes, columns: int = 2) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=columns, frameon=False)


def verification_figure(report: Verification) -> Figure:
    figure, ((spectrum, digits, polygon),) = new_figure(1, 3, 13, 4.6)
    truth = rounded_spectrum(report.reference)
    failing = report.digits < report.min_digits
    lost = truth[report.partners[list(report.spurious)]] if report.missing else truth[:0]
    _frame_spectrum(spectrum, report.problem, truth)
    _scatter(spectrum, truth, "proved", marker="o", facecolors="none", edgecolors=GREY, scale=3)
    _scatter(spectrum, report.eigenvalues[~failing], "passing", color=BLUE)
    _scatter(spectrum, report.eigenvalues[failing], "failing", marker="x", color=RED, scale=2)
    _scatter(spectrum, lost, "missing", marker="s", facecolors="none", edgecolors=RED, scale=8)
    legend_below(spectrum, 3)
    _draw_digits(digits, report, _log10(truth[report.partners]), failing)
    _draw_polygon(polygon, report.problem)
    return figure


def spectrum_figure(P: MatrixPolynomial, values: Array) -> Figure:
    figure, ((spectrum, polygon),) = new_figure(1, 2, 10, 4.6)
    _frame_spectrum(spectrum, P, values)
    _scatter(spectrum, values, "eigenvalues", color=BLUE)
    legend_below(spectrum)
    _draw_polygon(polygon, P)
    return figure


def estimates_figure(estimates: Estimates) -> Figure:
    figure, ((polygon, moduli),) = new_figure(1, 2, 10, 4.6)
    _draw_polygon(polygon, estimates.P)
    positions = np.arange(1, len(estimates.moduli) + 1)
    roots = np.repeat(decades(repeated(estimates.roots)), estimates.P.n)
    moduli.step(positions, roots, where="mid", color=ORANGE, label="tropical roots")
    permanent = decades(repeated(estimates.eigenvalues))
    moduli.step(positions, permanent, where="mid", color=GREY, label="tropical eigenvalues")
    moduli.plot(positions, _log10(estimates.moduli), ".", color=BLUE, label="computed moduli")
    moduli.set(title="Moduli and their estimates", xlabel="eigenvalue", ylabel="log₁₀ |λ|")
    moduli.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_below(moduli)
    return figure


def decades(values: list[Any]) -> Array:
    """log₁₀ of nonnegative numbers of any size; NaN, which is not drawn, at zero and infinity."""
    exact = [exact_value(value) for value in values]
    logs = [log2_fraction(z.re) if isinstance(z, Exact) and z else math.nan for z in exact]
    return np.array([log * _DECADES_PER_BIT for log in logs])


def _log10(values: Array) -> Array:
    ordinary = np.isfinite(values) & (values != 0)
    return np.where(ordinary, log2_abs(np.where(ordinary, values, 1)) * _DECADES_PER_BIT, np.nan)


def _area(count: int) -> float:
    return 22 if count <= 60 else 6


def _scatter(axes: Axes, values: Array, label: str, scale: float = 1, **style: Any) -> None:
    if np.isfinite(_log10(values)).any():
        # A negative real value would jump between ±180° with the sign of its rounding error.
        angles = (np.angle(values, deg=True) + 179.999) % 360 - 179.999
        axes.scatter(
            _log10(values), angles, scale * _area(len(values)), label=label, lw=0.9, **style
        )


def _frame_spectrum(axes: Axes, P: MatrixPolynomial, values: Array) -> None:
    ends = {"zero": int((values == 0).sum()), "infinity": int(np.isinf(values).sum())}
    hidden = " and ".join(f"{count} at {name}" for name, count in ends.items() if count)
    axes.set(title="Spectrum" + (f" (not shown: {hidden})" if hidden else ""), xlabel="log₁₀ |λ|")
    axes.set(ylabel="arg λ, degrees", ylim=(-195, 195), yticks=range(-180, 181, 90))
    _mark_roots(axes, P)


def _mark_roots(axes: Axes, P: MatrixPolynomial) -> None:
    roots = [root for root, _ in log2_roots(P.log2_norms) if math.isfinite(root)]
    for index, root in enumerate(roots):
        label = None if index else "tropical roots"
        axes.axvline(root * _DECADES_PER_BIT, color=ORANGE, linestyle="--", label=label, zorder=0.9)


def _draw_digits(axes: Axes, report: Verification, moduli: Array, failing: Array) -> None:
    area = _area(len(moduli))
    axes.scatter(
        moduli, report.attainable_digits, 3 * area, GREY, marker="_", label="condition allows"
    )
    axes.scatter(moduli, report.digits, area, np.where(failing, RED, BLUE), lw=0, label="proved")
    axes.axhline(report.min_digits, color=RED, linewidth=0.8, label="asked")
    _mark_roots(axes, report.problem)
    axes.set(title="Digits", xlabel="log₁₀ |λ|", ylabel="correct digits")
    axes.set_ylim(-0.7, max(17, report.min_digits, report.digits.max()) + 1)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    legend_below(axes)


def _draw_polygon(axes: Axes, P: MatrixPolynomial) -> None:
    heights, corners = P.log2_norms * _DECADES_PER_BIT, newton_polygon(P.log2_norms.tolist())
    axes.plot(corners, heights[corners], color=ORANGE, label="upper hull")
    axes.plot(
        np.where(np.isfinite(heights), heights, np.nan), "o", color=BLUE, label="coefficients"
    )
    axes.set(title="Newton polygon", xlabel="k", ylabel="log₁₀ ‖Aₖ‖")
    if np.ptp(heights[corners]) < 0.5 and heights[np.isfinite(heights)].min() > heights.max() - 1:
        axes.set_ylim(heights.max() - 1.2, heights.max() + 0.8)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_below(axes)
