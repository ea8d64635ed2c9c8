"""What is known of a problem besides its entries. It chooses words and defaults, and no proof."""

# See "The problem" in docs/proofs.md.
import copy
from typing import Any, NamedTuple, TypeVar

from tropverify.kernel.arithmetic.arrays import Array
from tropverify.limits import check_count


class Rounding(NamedTuple):
    """The significant digits of each coefficient, where known. ``is_stated`` if a user said so."""

    digits: tuple[int | None, ...]
    is_stated: bool = False


class Origin(NamedTuple):
    """Where P came from."""

    names: tuple[str, ...] = ()
    """Those of the coefficients in their files, each with its sign."""
    has_mass: bool = False
    """Whether P is K - λM, so that each eigenvalue is the square of a frequency."""
    is_order_known: bool = False
    """Whether more than their place in a list says which coefficient has which power."""
    is_discrete: bool | None = None
    """Whether the model steps in time, if it says so itself."""
    notes: tuple[str, ...] = ()
    """Sentences on what was taken from the user's object, which every report repeats."""
    allowances: tuple[str, ...] = ()
    """Sentences on how P may differ from what the user meant."""
    free: tuple[Array, int] | None = None
    """The unknowns that were kept, and how many there were before."""
    is_standard: bool = False
    """Whether the user gave only A, so that the identity in A - λI is no data."""
    is_pencil: bool = False
    """Whether the user gave A and B for A - λB."""
    was_converted: bool = False
    """Whether the user gave a series whose coefficients are not those of P."""


class Described:
    _origin = Origin()
    _rounding: Rounding
    _hints: Array | None = None


Kind = TypeVar("Kind", bound=Described)


def rounding_of(P: Described) -> Rounding:
    return P._rounding


def with_rounding(P: Kind, rounding: Rounding) -> Kind:
    result = copy.copy(P)
    result._rounding = rounding
    return result


def origin_of(P: Described) -> Origin:
    return P._origin


def with_origin(P: Kind, **facts: Any) -> Kind:
    result = copy.copy(P)
    result._origin = P._origin._replace(**facts)
    return result


def series_roots(P: Described) -> Array | None:
    """Unproved roots, if P came as one of NumPy's series."""
    return P._hints


def stated_rounding(entry_digits: int | None, count: int) -> Rounding:
    """The same digits for ``count`` coefficients."""
    if entry_digits is None:
        return Rounding((None,) * count)
    check_count("entry_digits", entry_digits, least=2)
    return Rounding((int(entry_digits),) * count, True)
