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
        A sentence for each thing that was allowed besides the digits, such as a rigid-body mode or
        a tie. A pass asserts its first line together with these.
    digits : ndarray
        Proved lower bounds on -log₁₀ of the relative errors, up to ``reference.digits``.
        Zero means that no digit is proved.
    missing : tuple
        The eigenvalues that the claim takes in and that no value stands for.
    spurious, outside, by_atol : tuple of int
        Positions of the values that copy another or have no correct digit; that the claim does not
        take in; and that passed without their digits.
    skipped : tuple
        In a partial check, the eigenvalues that lie among the given ones and were left out.
    ties : tuple
        The eigenvalues so near the claim's cut or edge that they may be in or out.
    causes : tuple of str or None
        A word for each value that fails, computed on first use.
    atol : float
        The absolute tolerance that was used.
    failure_probability : float
        A bound on the chance that the proof's random draws misled it; 0.0 if it drew none.
    vector_digits : ndarray or None
        Proved lower bounds on -log₁₀ of the sine of the angle between each given vector and the
        invariant subspace of its eigenvalue's cluster. NaN where there is no proof.
    variation : float
        A proved upper bound on the largest relative error, in the pairing that makes it least.
    eigenvalues : ndarray of complex128
        The values that were checked, as eigenvalues even if they were given as frequencies.
    partners : ndarray of int
        Positions in ``reference.eigenvalues``, or -1 for none. Those past its end stand for
        infinity, or in a partial reference for its neighbours.
    backward_errors, condition_numbers, attainable_digits : ndarray
        Estimates, computed on first use. The last two are those of the true eigenvalues: the
        normwise condition number, and the digits that the entrywise one leaves.
    asked_digits : ndarray
        The digits that each value had to have. ``min_digits`` is the least of them.
    norm, condition_number, rank : float, float and int, or None
        In a check of singular values, those of the matrix, where the proof shows them and to its
        digits. The norm is the 2-norm, and the rank is at NumPy's tolerance for float64.
    problem, reference, min_digits, partial, frequencies
    claim : str or None
        In words.
    method : str or None
        How `polyeig` computed the values; None if they were given.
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
