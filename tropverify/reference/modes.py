"""The eigenvectors that an engine has by the way."""

from typing import NamedTuple

from tropverify.arithmetic.arrays import Array
from tropverify.reference.subspaces import Basis


class Modes(NamedTuple):
    """Approximate eigentriples of P, which prove nothing, and on request bases that do.

    A proof that deflates P has none at zero or infinity, and no columns in ``left``.
    """

    values: Array
    right: Array
    left: Array
    bases: tuple[Basis, ...] = ()
