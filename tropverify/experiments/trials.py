"""The paper's solvers on random problems, with backward errors and proved forward errors."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from tropverify import gallery
from tropverify.display import progress
from tropverify.display.sheet import Sheet
from tropverify.experiments.printed import SETTINGS
from tropverify.formats.saved.documents import Document
from tropverify.kernel.arithmetic.arrays import Array, unit_columns
from tropverify.kernel.messages import step
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.kernel.verdict.demands import Demands
from tropverify.kernel.verdict.digits import Comparison
from tropverify.matching.distances import as_points
from tropverify.matching.pairing import Pairing
from tropverify.reference import ReferenceSpectrum, reference_spectrum, spectrum_of
from tropverify.solvers.qz.published import PUBLISHED
from tropverify.solvers.qz.residuals import Evaluator

SCALINGS = {"unscaled": "unscaled", "flv": "flv", "tropical": "algorithm1"}
"""The paper's three scalings, and the method of `polyeig` that is each."""

TITLES = {"unscaled": "unscaled", "flv": "Fan–Lin–Van Dooren", "tropical": "tropical"}


class Experiment(NamedTuple):
    """What an experiment gives. ``figure`` is a Matplotlib figure."""

    sheet: Sheet
    fields: Document
    figure: Any = None


class Trial(NamedTuple):
    """By increasing modulus. ``backward_errors[k]`` is for the block ζ_{k+1}."""

    moduli: Array
    backward_errors: Array
    forward_errors: Array


def instance(experiment: str, seed: int, draw: int) -> MatrixPolynomial:
    setting = SETTINGS[experiment]
    return gallery.gaussian(setting.n, setting.norms, seed=[seed, draw])


def trials(
    experiment: str, scalings: Sequence[str], seed: int, draws: int
) -> Iterator[dict[str, Trial]]:
    for draw in range(draws):
        step(f"{experiment}: draw {draw + 1} of {draws}")
        with progress.quiet():
            P = instance(experiment, seed, draw)
            reference = reference_spectrum(P, 20)
            found = {scaling: _trial(P, reference, scaling) for scaling in scalings}
        yield found


def _trial(P: MatrixPolynomial, reference: ReferenceSpectrum, scaling: str) -> Trial:
    values, blocks, _ = PUBLISHED[SCALINGS[scaling]](P, right=True, left=False)
    assert blocks is not None
    evaluator = Evaluator(P)
    weights = evaluator.weights(values)
    backward = [evaluator.backward_errors(weights, unit_columns(block)) for block in blocks[:2]]
    comparison = Comparison(as_points(values, "eigenvalues"), spectrum_of(reference), Demands())
    digits = comparison.digits(comparison.real_partners(Pairing(comparison).closest()))
    return Trial(np.abs(values), np.array(backward), 10.0**-digits)
