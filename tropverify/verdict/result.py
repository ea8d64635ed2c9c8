"""The result of ``verify``."""

from dataclasses import replace
from functools import cached_property

from tropverify.arithmetic.arrays import Array
from tropverify.display.sheet import Printable, Sheet
from tropverify.verdict.causes import causes
from tropverify.verdict.measurements import Measurements
from tropverify.verdict.wording import describe


class Verification(Measurements, Printable):
    """Computed eigenvalues beside the proved ones. Arrays follow the order of the values.

    Attributes
    ----------
    passed : bool
        Whether every value has its digits or is within ``atol``, the claim holds, and every
        eigenvector that was given is accepted.
    digits : ndarray
        Proved lower bounds on -log₁₀ of the relative errors, up to ``reference.digits``.
        Zero means that no digit is proved.
    missing : tuple
        The eigenvalues that the claim takes in and that no value stands for.
    spurious, outside, by_atol : tuple of int
        Positions of the values that copy another or have no correct digit; that the claim does not
        take in; and that passed only by ``atol``.
    skipped : tuple
        In a partial check, the eigenvalues that lie among the given ones and were left out.
    ties : tuple
        The eigenvalues within the tolerance of the claim's cut or edge, which may be in or out.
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
    problem, reference, min_digits, partial, frequencies
    claim : str or None
        In words.
    method : str or None
        How `polyeig` computed the values; None if they were given.
    """

    @cached_property
    def causes(self) -> tuple[str | None, ...]:
        return causes(self)

    def _sheet(self) -> Sheet:
        return describe(self)


def with_written_digits(report: Verification, written: Array | None) -> Verification:
    """The report, aware of how many digits a file gave each value."""
    return replace(report, _written_digits=written)
