"""The result of ``verify``."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import mpmath

from tropverify.display.sheet import Printable, Sheet
from tropverify.explain.case import Case
from tropverify.explain.causes import causes
from tropverify.explain.wording import describe_case
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.reference import ReferenceSpectrum


class _Attributes:
    """The attributes of a `Case` that are public."""

    passed: bool
    allowances: tuple[str, ...]
    digits: Array
    worst_digits: float
    missing: tuple[mpmath.mpc, ...]
    skipped: tuple[mpmath.mpc, ...]
    ties: tuple[mpmath.mpc, ...]
    spurious: tuple[int, ...]
    outside: tuple[int, ...]
    by_atol: tuple[int, ...]
    atol: float
    failure_probability: float
    vector_digits: Array | None
    variation: float
    eigenvalues: Array
    partners: Array
    backward_errors: Array
    condition_numbers: Array
    attainable_digits: Array
    problem: MatrixPolynomial
    reference: ReferenceSpectrum
    min_digits: float
    asked_digits: Array
    partial: bool
    frequencies: str | None
    claim: str | None
    method: str | None


@dataclass(frozen=True, eq=False, repr=False)
class Verification(_Attributes, Printable):
    """Computed eigenvalues beside the proved ones. Arrays follow the order of the values.

    Attributes
    ----------
    passed : bool
        Whether every value has its digits or is within ``atol``, the claim holds, and every
        eigenvector that was given is accepted.
    allowances : tuple of str
        One sentence for each exception that the check made, such as for a rigid-body mode or for
        a tie. What a pass asserts is its first line together with these sentences.
    digits : ndarray
        The correct digits of each value: proved lower bounds on -log₁₀ of the relative errors, up
        to ``reference.digits``. Zero means that no digit is proved.
    worst_digits : float
        The least of ``digits``.
    missing : tuple
        The eigenvalues that should be in the list, and are not.
    spurious : tuple of int
        The positions of the values that repeat another value or have no correct digit.
    outside : tuple of int
        The positions of the values whose eigenvalues are not among those that were claimed.
    by_atol : tuple of int
        The positions of the values that passed without having their digits.
    skipped : tuple
        With ``partial``, the eigenvalues that lie among the given ones and were left out.
    ties : tuple
        The eigenvalues that tie for the last place of the claim, or lie on the edge of its region.
        The list may have them or leave them out.
    causes : tuple of str or None
        For each value that fails, a word that says why. It is computed on first use.
    atol : float
        The absolute tolerance that was used.
    failure_probability : float
        A bound on the chance that the proof's random draws misled it. It is 0.0 if it drew none.
    vector_digits : ndarray or None
        Proved lower bounds on -log₁₀ of the sine of the angle between each given vector and the
        true one, or the true subspace where eigenvalues cluster. It is NaN where there is no proof.
    variation : float
        A proved upper bound on the largest relative error, in the pairing that makes it least.
    eigenvalues : ndarray of complex128
        The values that were checked, as eigenvalues even if they were given as frequencies.
    partners : ndarray of int
        For each value, the position of its eigenvalue in ``reference.eigenvalues``, or -1 for none.
        A position past the end means infinity, or a neighbour that a partial reference also knows.
    backward_errors, condition_numbers, attainable_digits : ndarray
        Estimates, computed on first use. The condition numbers are the normwise ones of the true
        eigenvalues. The attainable digits are those that survive one rounding of each entry.
    asked_digits : ndarray
        The digits that each value had to have. ``min_digits`` is the least of them.
    norm, condition_number, rank : float, float and int, or None
        In a check of singular values, the matrix's 2-norm, condition number, and rank at NumPy's
        tolerance for float64. Each is None unless the proof shows it.
    problem, reference : MatrixPolynomial and ReferenceSpectrum
        The problem, and its proved spectrum.
    min_digits, partial, frequencies
        The options that were used.
    claim : str or None
        What was claimed of the values, in words.
    method : str or None
        How `polyeig` computed the values. It is None if they were given.
    """

    _case: Case

    @cached_property
    def causes(self) -> tuple[str | None, ...]:
        return causes(self._case)

    @property
    def norm(self) -> Any:
        return self._case.facts.norm

    @property
    def condition_number(self) -> Any:
        return self._case.facts.condition_number

    @property
    def rank(self) -> int | None:
        return self._case.facts.rank

    def __bool__(self) -> bool:
        return self.passed

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *_Attributes.__annotations__]

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> object:
            if name not in _Attributes.__annotations__:
                raise AttributeError(f"a Verification has no attribute {name!r}")
            return getattr(self._case, name)

    def _sheet(self) -> Sheet:
        return describe_case(self._case)


def case_of(report: Verification) -> Case:
    return report._case
