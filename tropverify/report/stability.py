"""The JSON and the picture of a check of stability."""

from contextlib import suppress
from typing import Any

import numpy as np

from tropverify.eigensolve import polyeig
from tropverify.errors import TropverifyError
from tropverify.formats.saved.documents import Document, document, problem_document, real
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.problem.family import centre_of
from tropverify.reference import reference_spectrum
from tropverify.report.check_documents import precise_number
from tropverify.stability.radius import StabilityRadius
from tropverify.stability.result import Stability

_DIGITS = 17
_LARGEST_DRAWN = 1e150


def stability_document(result: Stability | StabilityRadius) -> Document:
    witness = result.witness and problem_document(centre_of(result.witness))["coefficients"]
    if isinstance(result, Stability):
        return document("stability", **stability_fields(result), witness=witness)
    fields = {name: getattr(result, name) for name in ("outcome", "verdict", "discrete")}
    fields |= {name: real(getattr(result, name)) for name in ("proved", "breaks", "margin")}
    return document("stability radius", **fields, witness=witness)


def stability_fields(result: Stability) -> Document:
    plain = ("outcome", "stable", "verdict", "discrete", "engine", "failure_probability", "fragile")
    fields = {name: getattr(result, name) for name in plain}
    fields |= {name: real(getattr(result, name)) for name in ("margin", "nearness", "reach")}
    fields["allowances"] = list(result.allowances)
    for name in ("unstable", "marginal", "neutral"):
        fields[name] = [precise_number(value, _DIGITS) for value in getattr(result, name)]
    return fields


def stability_figure(result: Stability | StabilityRadius) -> Any:
    """The eigenvalues, or a family's discs, beside the edge. Wide ranges are logarithmic."""
    from tropverify.report.plots import RED, legend_below, new_figure

    figure, ((axes,),) = new_figure(1, 1, 6.4, 5.6)
    if isinstance(result, Stability) and result._family is None:
        points, title = _draw_eigenvalues(axes, result)
    else:
        points, title = _draw_discs(axes, result)
    sizes = np.abs(points[(points != 0) & (np.abs(points) < _LARGEST_DRAWN)])
    unit = float(result.discrete) or not len(sizes)
    extent = 1.2 * max(sizes.max(initial=0), abs(result.margin), unit)
    if result.discrete:
        circle = (1 - result.margin) * _unit_circle()
        axes.plot(circle.real, circle.imag, color=RED, linewidth=0.9, label="edge")
    else:
        axes.axvspan(-result.margin, extent, color=RED, alpha=0.08, label="unstable side")
    if len(sizes) and extent > 100 * (least := max(sizes.min(), float(result.discrete))):
        least = 10 ** np.floor(np.log10(least))
        axes.set_xscale("symlog", linthresh=least)
        axes.set_yscale("symlog", linthresh=least)
    limits = -extent, extent
    axes.set(title=title, xlabel="Re λ", ylabel="Im λ", xlim=limits, ylim=limits)
    legend_below(axes, 4 if result._family is None else 2)
    return figure


def _draw_eigenvalues(axes: Any, result: Stability) -> tuple[Array, str]:
    from tropverify.report.plots import BLUE, GREY, ORANGE, RED

    points = np.array([complex(z) for z in result.eigenvalues], dtype=complex)
    kinds = {"unstable": result.unstable, "on the edge": result.marginal, "neutral": result.neutral}
    groups = {label: np.isin(points, [*map(complex, own)]) for label, own in kinds.items()}
    groups["left out"] = np.abs(points) > result.reach
    groups["stable"] = ~np.any(list(groups.values()), axis=0)
    colours = RED, ORANGE, "black", GREY, BLUE
    for (label, mask), colour in zip(groups.items(), colours, strict=True):
        if len(drawn := points[mask & (np.abs(points) < _LARGEST_DRAWN)]):
            axes.scatter(drawn.real, drawn.imag, 22, color=colour, label=label, zorder=3)
    return points, result.outcome.capitalize() + (
        "" if len(points) else ": proved with none enclosed"
    )


def _draw_discs(axes: Any, result: Stability | StabilityRadius) -> tuple[Array, str]:
    """A disc may cross the edge of a stable family, whose proof follows the real parts."""
    from tropverify.report.plots import BLUE, RED

    family, points = result._family, [np.zeros(0, dtype=complex)]
    assert family is not None
    with suppress(TropverifyError):
        reference = reference_spectrum(family, 3)
        for j, (z, r) in enumerate({*zip(reference.eigenvalues, reference.radii, strict=True)}):
            circle, label = (
                complex(z) + float(r) * _unit_circle(),
                "discs that hold for every model",
            )
            axes.fill(circle.real, circle.imag, color=BLUE, alpha=0.2, label=None if j else label)
            points.append(np.array([abs(complex(z)) + float(r)]))
    for P, label, style in (
        (family, "the model as it stands", {"color": BLUE, "s": 14}),
        (result.witness, "the unstable witness", {"color": RED, "marker": "x"}),
    ):
        if P is not None:
            values = polyeig(centre_of(P), vectors=False).eigenvalues
            points.append(values := values[np.abs(values) < _LARGEST_DRAWN])
            axes.scatter(values.real, values.imag, label=label, zorder=3, **style)
    title = result.verdict.replace(": ", ":\n").replace("; ", ";\n")
    axes.title.set_wrap(True)
    return np.concatenate(points), title


def _unit_circle() -> Array:
    return np.asarray(np.exp(2j * np.pi * np.linspace(0, 1, 400)))
