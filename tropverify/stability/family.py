"""The stability of every member of a family, or a member that is proved unstable."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tropverify.engines.choice import prove
from tropverify.engines.family.engine import degrees_of
from tropverify.engines.family.frames import forms_of
from tropverify.engines.task import Task
from tropverify.errors import CertificationError, SingularPolynomialError
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.decimals import number_text
from tropverify.kernel.family.form import Form, most_finite
from tropverify.kernel.family.stability import is_stable
from tropverify.kernel.family.sweep import is_stable_along_the_edge
from tropverify.kernel.messages import step
from tropverify.kernel.problem.family import centre_of, member_near
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.kernel.verdict.stability import UNSTABLE, Criterion, Outcome, outcome_of
from tropverify.stability.witness import WitnessSearch

_DIGITS = 16
_LARGEST_FOR_THE_EDGE = 50  # that proof inverts the matrix at some thousands of points
_INWARDS = 1 - 2.0**-20  # a proposed member lies this far inside the family, against rounding
_REACHES = 1.02 * 2.0 ** np.arange(30)  # over the largest eigenvalue


class Witness(NamedTuple):
    member: MatrixPolynomial
    outcome: Outcome

    def sentence(self) -> str:
        criterion = self.outcome.criterion
        centres = [disc.centre for disc in self.outcome.beyond]
        farthest = max(centres, key=lambda z: z.squared_modulus() if criterion.discrete else z.re)
        return (
            f"The witness, a model that is proved unstable, has the eigenvalue "
            f"{number_text(farthest, 6)}. Its matrices are .witness.coefficients in Python."
        )


def settled(P: MatrixPolynomial, criterion: Criterion) -> Witness | bool:
    """An unstable member, or else whether all are proved stable."""
    assert P.radii is not None
    step("proving stability for every member")
    with suppress(CertificationError):
        if is_proved_stable(forms_of(P), criterion):
            return True
        if room_along_the_edge(P, criterion) > 1 and is_proved_along_the_edge(
            forms_of(P), criterion
        ):
            return True
    step("looking for an unstable member")
    directions = WitnessSearch(P, P.radii, criterion).unstable_directions(1)
    witnesses = (witness_at(P, P.radii * direction, criterion) for direction in directions)
    return next(filter(None, witnesses), None) or witness_at(P, 0 * P.radii, criterion) or False


def is_proved_stable(forms: Iterable[Form], criterion: Criterion) -> bool:
    """Mode by mode, which suits light damping."""
    return any(is_stable(form, criterion, *bounds) for form, bounds in _with_a_reach(forms))


def is_proved_along_the_edge(forms: Iterable[Form], criterion: Criterion) -> bool:
    """Frequency by frequency, which suits models whose eigenvectors are far from orthogonal."""
    for form, bounds in _with_a_reach(forms):
        with suppress(CertificationError, SingularPolynomialError):
            centre = prove(centre_of(form.P), Task(_DIGITS)).certificate
            assert centre is not None
            return is_stable_along_the_edge(form, criterion, *bounds, centre)
    return False


@np.errstate(all="ignore")
def room_along_the_edge(P: MatrixPolynomial, criterion: Criterion) -> float:
    """About the factor by which the radii could grow before that proof fails; 0 if P is large."""
    if P.n > _LARGEST_FOR_THE_EDGE or P.radii is None:
        return 0.0
    values, edge = next(forms_of(P)).frame.centres, float(criterion.discrete - criterion.margin)
    if criterion.discrete:
        points = edge * np.exp(1j * np.append(np.angle(values), np.linspace(-np.pi, np.pi, 65)))
    else:
        heights = np.append(np.outer(np.abs(values), [0.5, 0.7, 0.85, 1, 1.2, 1.5, 2]), 0)
        points = edge + 1j * np.concatenate(
            [values.imag, heights, -heights[: 0 if P.is_real else None]]
        )
    with suppress(np.linalg.LinAlgError):
        powers = points[:, None] ** np.arange(P.degree + 1)
        powers = powers[np.isfinite(powers).all(axis=1)]
        inverses = np.abs(np.linalg.inv(np.tensordot(powers, P.coefficients, 1)))
        gains = np.linalg.eigvals(inverses @ np.tensordot(np.abs(powers), P.radii, 1))
        return float(1 / np.abs(gains).max()) if gains.size else 0.0
    return 0.0


def _with_a_reach(
    forms: Iterable[Form],
) -> Iterator[tuple[Form, tuple[tuple[Array, Array], float]]]:
    """The forms in which a circle holds all finite eigenvalues, with the degrees and its radius."""
    for form in forms:
        powers, moduli = degrees_of(form.P), np.abs(form.frame.centres)
        finite = np.argsort(moduli)[: max(most_finite(form.P, powers), 0)]
        with np.errstate(all="ignore"):
            largest = (moduli + form.drifts)[finite].max(initial=0)
            reaches = _REACHES * (largest or 2.0**-40 * moduli.min())
            is_clear, counts = form.circles(np.zeros(len(reaches)), reaches)
        if len(reaches := reaches[is_clear & (counts == len(finite))]):
            yield form, (powers, reaches[0])


def witness_at(family: MatrixPolynomial, change: Array, criterion: Criterion) -> Witness | None:
    """The member at about this change of the centre, if it is proved unstable."""
    A = family.coefficients
    # Rounding the sum must not carry a tiny change out of the family.
    spare = np.maximum(1 - 2.0**-48 * np.abs(A) / np.where(change == 0, 1, np.abs(change)), 0)
    member = member_near(family, A + change * np.minimum(spare, _INWARDS))
    with suppress(CertificationError, SingularPolynomialError):
        certificate = prove(member, Task(_DIGITS)).certificate
        assert certificate is not None
        if (outcome := outcome_of(member, criterion, certificate)).word == UNSTABLE:
            return Witness(member, outcome)
    return None
