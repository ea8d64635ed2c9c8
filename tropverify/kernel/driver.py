"""The one loop of the floating-point engines: the kernel certifies, and the engine improves."""

# See "The kernel's boundary" in docs/proofs.md.
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol, TypeVar

import numpy as np
from flint import ctx

from tropverify.errors import Breakdown, CertificationError, TropverifyError
from tropverify.kernel.arithmetic.balls import check_arithmetic
from tropverify.kernel.arithmetic.limbs import ARB_BITS
from tropverify.kernel.custody import lent, owned

Result = TypeVar("Result")
Proposal = TypeVar("Proposal")
Measured = TypeVar("Measured")
Proposal_co = TypeVar("Proposal_co", covariant=True)
Measured_contra = TypeVar("Measured_contra", contravariant=True)

# Engines give up on their own when they stall. This only ends one that does not.
_MOST_STEPS = 60


class Improver(Protocol[Proposal_co, Measured_contra]):
    """An engine's side of the loop. Nothing that it does is trusted."""

    def start(self) -> Proposal_co:
        """The first data to examine."""

    def improve(self, measured: Measured_contra) -> Proposal_co | None:
        """Better data, or None to stop. It raises `CertificationError` to say why it gives up."""


def refine(
    examine: Callable[[Proposal], tuple[Result | None, Measured]],
    improver: Improver[Proposal, Measured],
) -> Result:
    """The last result that ``examine`` found good enough. The engine never sees it.

    ``examine`` gives that result, if there is one, and what it measured on the way.
    """
    kept = None
    with proving():
        proposal = owned(improver.start())
        for _ in range(_MOST_STEPS):
            result, measured = examine(proposal)
            kept = kept if result is None else result
            if (better := owned(improver.improve(lent(measured)))) is None:
                break
            proposal = better
            del measured, result  # a large problem has no room for three generations
    if kept is None:
        raise CertificationError("the iteration did not converge")
    return kept


@contextmanager
def proving() -> Iterator[None]:
    """The arithmetic that the bounds assume. Overflow fails a later test, and needs no warning."""
    check_arithmetic()
    try:
        with ctx.workprec(ARB_BITS), np.errstate(all="ignore"):
            yield
    except TropverifyError:
        raise
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        raise Breakdown from error
    except ValueError as error:
        if "NaN" not in str(error):  # Python and SciPy have no type for that. Any other is a bug.
            raise
        raise Breakdown from error
