"""The result of ``verify``."""

from dataclasses import replace

from tropverify.arithmetic.arrays import Array
from tropverify.display.sheet import Printable, Sheet
from tropverify.verdict.measurements import Measurements
from tropverify.verdict.wording import describe


class Verification(Measurements, Printable):
    """Computed eigenvalues beside the proved spectrum. Arrays follow the order of the values.

    Attributes
    ----------
    passed : bool
        Whether every value has at least ``min_digits``.
    digits : ndarray
        Proved lower bounds on -log₁₀ of the relative errors, up to ``reference.digits``.
        Zero means that no digit is proved.
    variation : float
        A proved upper bound on the largest relative error, in the pairing that makes it least.
    eigenvalues : ndarray of complex128
        The values that were checked.
    partners : ndarray of int
        Positions in ``reference.eigenvalues``. Those past its end stand for infinity.
    spurious : tuple of int
        Positions of the failing values that copy another, or have no correct digit.
    missing : tuple
        The eigenvalues that those should have been. Empty in a partial check.
    backward_errors, condition_numbers, attainable_digits : ndarray
        Estimates, computed on first use. The condition numbers are those of the true eigenvalues.
    problem, reference, min_digits
    method : str or None
        How `polyeig` computed the values; None if they were given.
    """

    def _sheet(self) -> Sheet:
        return describe(self)


def with_written_digits(report: Verification, written: Array | None) -> Verification:
    """The report, aware of how many digits a file gave each value."""
    return replace(report, _written_digits=written)
