"""Plots of spectra. Where moduli differ widely, axes hold logarithms, so that none overflows."""

import io
import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tropverify.formats.saved.atomic import check_destination, write_atomically
from tropverify.formats.source import PathLike
from tropverify.kernel.arithmetic.arrays import Array, log2_abs
from tropverify.kernel.arithmetic.scalars import Exact, exact_value, log2_fraction
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.report.location import Estimates
from tropverify.tropical.roots import log2_roots, newton_polygon, repeated

BLUE, ORANGE, RED, GREY = "#0072b2", "#e69f00", "#d1342b", "#777777"
LARGEST_DRAWN = 1e150
POLAR = "log₁₀ |λ|", "arg λ, degrees"

_DECADES_PER_BIT = math.log10(2)
_WIDE = 3  # decades, beyond which a linear axis shows the small values as one point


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


def spectrum_figure(P: MatrixPolynomial, values: Array) -> Figure:
    figure, ((axes,),) = new_figure(1, 1, 6, 4.6)
    z, wide = np.sort(values[np.isfinite(values)]), is_wide(values)
    (x, y), names = (polar(z), POLAR) if wide else ((z.real, z.imag), ("Re λ", "Im λ"))
    if is_real(z):
        x, y, names = np.arange(1, len(z) + 1), x, ("number", names[0].removeprefix("Re "))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    elif wide:
        mark_roots(axes, distant_roots(P))
    axes.scatter(x, y, marker_area(len(z)), BLUE)
    axes.set(title="Spectrum" + unseen(values, wide), xlabel=names[0], ylabel=names[1])
    legend_below(axes)
    return figure


def estimates_figure(estimates: Estimates) -> Figure:
    figure, ((polygon, moduli),) = new_figure(1, 2, 10, 4.6)
    draw_polygon(polygon, estimates.P)
    positions = np.arange(1, len(estimates.moduli) + 1)
    roots = np.repeat(decades(repeated(estimates.roots)), estimates.P.n)
    moduli.step(positions, roots, where="mid", color=ORANGE, label="tropical roots")
    permanent = decades(repeated(estimates.eigenvalues))
    moduli.step(positions, permanent, where="mid", color=GREY, label="tropical eigenvalues")
    moduli.plot(positions, log10_moduli(estimates.moduli), ".", color=BLUE, label="computed moduli")
    moduli.set(title="Moduli and their estimates", xlabel="eigenvalue", ylabel="log₁₀ |λ|")
    moduli.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_below(moduli)
    return figure


def decades(values: list[Any]) -> Array:
    """log₁₀ of nonnegative numbers of any size; NaN, which is not drawn, at zero and infinity."""
    exact = [exact_value(value) for value in values]
    logs = [log2_fraction(z.re) if isinstance(z, Exact) and z else math.nan for z in exact]
    return np.array([log * _DECADES_PER_BIT for log in logs])


def log10_moduli(values: Array) -> Array:
    ordinary = np.isfinite(values) & (values != 0)
    return np.where(ordinary, log2_abs(np.where(ordinary, values, 1)) * _DECADES_PER_BIT, np.nan)


def marker_area(count: int) -> float:
    return 22 if count <= 60 else 6


def is_real(values: Array) -> bool:
    return bool((np.abs(values.imag) <= 1e-12 * np.abs(values.real)).all())


def is_wide(values: Array) -> bool:
    """Whether a linear axis would overflow, or crowd a sixth of the values into one point."""
    logs = log10_moduli(values[np.isfinite(values) & (values != 0)])
    is_far = len(logs) and abs(logs.max()) >= math.log10(LARGEST_DRAWN)
    return bool(is_far or (len(logs) and np.sort(logs)[len(logs) // 6] < logs.max() - _WIDE))


def polar(values: Array) -> tuple[Array, Array]:
    # A negative real value would jump between ±180° with the sign of its rounding error.
    return log10_moduli(values), (np.angle(values, deg=True) + 179.999) % 360 - 179.999


def unseen(values: Array, wide: bool) -> str:
    ends = {"zero": wide * int((values == 0).sum()), "infinity": int(np.isinf(values).sum())}
    hidden = " and ".join(f"{count} at {name}" for name, count in ends.items() if count)
    return f" (not shown: {hidden})" if hidden else ""


def distant_roots(P: MatrixPolynomial) -> list[float]:
    """log₁₀ of the tropical roots, if they are so far apart that no one scaling serves all."""
    logs = log2_roots(P.log2_norms) if np.isfinite(P.log2_norms).any() else []
    roots = [root * _DECADES_PER_BIT for root, _ in logs if math.isfinite(root)]
    return roots if roots and max(roots) - min(roots) > _WIDE else []


def mark_roots(axes: Axes, roots: list[float]) -> None:
    for index, root in enumerate(roots):
        label = None if index else "tropical roots"
        axes.axvline(root, color=ORANGE, linestyle="--", label=label, zorder=0.9)


def draw_polygon(axes: Axes, P: MatrixPolynomial) -> None:
    heights, corners = P.log2_norms * _DECADES_PER_BIT, newton_polygon(P.log2_norms.tolist())
    if not corners:
        return
    axes.plot(corners, heights[corners], color=ORANGE, label="upper hull")
    drawn = np.where(np.isfinite(heights), heights, np.nan)
    axes.plot(drawn, "o", color=BLUE, label="coefficients")
    axes.set(title="Newton polygon", xlabel="k", ylabel="log₁₀ ‖Aₖ‖")
    if np.ptp(heights[corners]) < 0.5 and heights[np.isfinite(heights)].min() > heights.max() - 1:
        axes.set_ylim(heights.max() - 1.2, heights.max() + 0.8)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_below(axes)
