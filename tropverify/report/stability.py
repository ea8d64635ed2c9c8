"""The JSON and the picture of a check of stability."""

from typing import Any

import numpy as np

from tropverify.formats.saved.documents import Document, real
from tropverify.report.check_documents import precise_number
from tropverify.stability.result import Stability

_DIGITS = 17


def stability_fields(result: Stability) -> Document:
    plain = ("outcome", "stable", "verdict", "discrete", "engine", "failure_probability", "fragile")
    fields = {name: getattr(result, name) for name in plain}
    fields |= {name: real(getattr(result, name)) for name in ("margin", "nearness", "reach")}
    fields["allowances"] = list(result.allowances)
    for name in ("unstable", "marginal", "neutral"):
        fields[name] = [precise_number(value, _DIGITS) for value in getattr(result, name)]
    return fields


def stability_figure(result: Stability) -> Any:
    """The enclosed eigenvalues beside the edge. Far ones are drawn on a logarithmic scale."""
    from tropverify.report.plots import BLUE, GREY, ORANGE, RED, legend_below, new_figure

    figure, ((axes,),) = new_figure(1, 1, 6.4, 5.6)
    points = np.array([complex(z) for z in result.eigenvalues], dtype=complex)
    kinds = {"unstable": result.unstable, "on the edge": result.marginal, "neutral": result.neutral}
    groups = {label: np.isin(points, [*map(complex, own)]) for label, own in kinds.items()}
    groups["left out"] = np.abs(points) > result.reach
    groups["stable"] = ~np.any(list(groups.values()), axis=0)
    for (label, mask), colour in zip(
        groups.items(), (RED, ORANGE, "black", GREY, BLUE), strict=True
    ):
        part = points[mask]
        if len(drawn := part[np.abs(part) < 1e150]):
            axes.scatter(drawn.real, drawn.imag, 22, color=colour, label=label, zorder=3)
    sizes = np.abs(points[(points != 0) & (np.abs(points) < 1e150)])
    unit = float(result.discrete) or not len(sizes)
    extent = 1.2 * max(sizes.max(initial=0), abs(result.margin), unit)
    if result.discrete:
        circle = (1 - result.margin) * np.exp(2j * np.pi * np.linspace(0, 1, 400))
        axes.plot(circle.real, circle.imag, color=RED, linewidth=0.9, label="edge")
    else:
        axes.axvspan(-result.margin, extent, color=RED, alpha=0.08, label="unstable side")
    if len(sizes) and extent > 100 * (least := max(sizes.min(), float(result.discrete))):
        least = 10 ** np.floor(np.log10(least))
        axes.set_xscale("symlog", linthresh=least)
        axes.set_yscale("symlog", linthresh=least)
    title = result.outcome.capitalize() + ("" if len(points) else ": proved with none enclosed")
    limits = -extent, extent
    axes.set(title=title, xlabel="Re λ", ylabel="Im λ", xlim=limits, ylim=limits)
    legend_below(axes, 4)
    return figure
