"""What the uncertainty of a family leaves of each eigenvalue, and estimates at its centre."""

from fractions import Fraction

import numpy as np
from scipy.optimize import linear_sum_assignment

from tropverify.engines.family.frames import forms_of, triples_in
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.scalars import finite_number, nearest_float
from tropverify.kernel.certificate import Enclosure, Spectrum
from tropverify.kernel.problem.family import centre_of
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.solvers.triples import Triples


def discs_in_float64(spectrum: Spectrum, positions: Array) -> tuple[Array, Array]:
    """Their centres and radii. A position that has no disc gets NaN."""
    centres = [*(complex(disc.centre) for disc in spectrum.discs), np.nan]
    radii = [*(nearest_float(disc.radius) for disc in spectrum.discs), np.nan]
    positions = np.where(positions < len(spectrum.discs), positions, -1)
    return np.array(centres)[positions], np.array(radii)[positions]


def at_the_centre(
    P: MatrixPolynomial, spectrum: Spectrum, triples: Triples | None
) -> tuple[MatrixPolynomial, Spectrum, Triples]:
    """The centre, with its own eigenvalue in place of each disc. Estimates need points."""
    triples = triples or triples_in(next(forms_of(P)))
    centres, radii = discs_in_float64(spectrum, np.arange(len(spectrum.discs)))
    with np.errstate(all="ignore"):
        offsets = np.abs(np.subtract.outer(centres, triples.values)) / (radii[:, None] + 5e-324)
    own = triples.part(linear_sum_assignment(np.log(np.clip(offsets, 1, 1e300)))[1])
    discs = (Enclosure(finite_number("a value", z), Fraction(0)) for z in own.values.tolist())
    return centre_of(P), spectrum._replace(discs=tuple(discs)), own


def relative_widths(spectrum: Spectrum, partners: Array) -> Array:
    """The relative error that a point of each partner's disc can have; 0 where there is no disc."""
    centres, radii = discs_in_float64(spectrum, partners)
    with np.errstate(all="ignore"):
        return np.asarray(np.nan_to_num(2 * radii / np.maximum(np.abs(centres) - radii, 0)))


def are_within(spectrum: Spectrum, partners: Array, values: Array, errors: Array | float) -> Array:
    """Whether each value lies in its partner's disc, but for these relative errors."""
    centres, radii = discs_in_float64(spectrum, partners)
    with np.errstate(all="ignore"):
        room = radii + np.minimum(errors * np.abs(values), radii)
        return np.asarray(np.abs(values - centres) <= room)
