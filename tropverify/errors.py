"""The errors and warnings that tropverify raises on purpose."""

SINGULAR_ADVICE = "; singular=True (--singular) gives the points where its rank drops"


class TropverifyError(Exception):
    """Base of every error that tropverify raises on purpose."""


class InputError(TropverifyError, ValueError):
    """A problem, a list of eigenvalues, a file or an option cannot be used."""


class WrongCount(InputError):
    """A list that should be the whole spectrum has another length."""


class SingularPolynomialError(TropverifyError):
    """det P(λ) is zero for every λ, so P has no spectrum to compute."""

    def __init__(
        self, message: str = "the polynomial is singular: det P(λ) is zero for every λ"
    ) -> None:
        super().__init__(message.removesuffix(SINGULAR_ADVICE) + SINGULAR_ADVICE)


class CertificationError(TropverifyError):
    """No proof was found within the limits. The values may still be right."""


class Breakdown(CertificationError):
    """A floating-point step met a singular matrix, an overflow or a NaN."""

    def __str__(self) -> str:
        return "the float64 arithmetic broke down"


class TimedOut(CertificationError):
    """The caller's timeout has passed."""


class TooManyBits(CertificationError):
    """A proof needs more precision than its fixed-point arrays can hold."""


class NotEnoughMemory(TropverifyError, MemoryError):
    """The work was not begun, since it would run out of memory."""


class SingularPolynomialWarning(UserWarning):
    """P is singular or within rounding of it, so computed eigenvalues may mean nothing."""


class AccuracyWarning(UserWarning):
    """A computed eigenvalue has a large backward error, so it may have no correct digit."""


def require(condition: object, otherwise: str) -> None:
    """There is no proof unless the condition holds. A comparison with NaN does not."""
    if not condition:
        raise CertificationError(otherwise)
