"""How data crosses the kernel's boundary: what comes in is copied, and what goes out is lent.

So no mistake in an engine can change what a proof reads. Python cannot stop code that sets out to
do so, through a private name or by making an array writeable again.
"""

# See "The kernel's boundary" in docs/proofs.md.
import copy
from collections.abc import Callable
from dataclasses import InitVar, dataclass, fields, is_dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np
from flint import acb, acb_mat, arb
from scipy.sparse import issparse

from tropverify.errors import CertificationError

Value = TypeVar("Value")

SEAL = object()
"""Only the kernel may name this, which `tests/test_layers.py` holds."""

_UNCHANGEABLE = (type(None), int, float, complex, str, np.generic, Fraction, arb, acb)
# The bounds on rounding are for float64, so narrower types are widened.
_WIDENED = {"b": bool, "i": np.int64, "u": np.int64, "f": float, "c": complex, "O": object}


@dataclass(frozen=True, eq=False, repr=False)
class Sealed:
    """A result that only the kernel can make, and that nobody can change or `replace`."""

    seal: InitVar[object]

    def __post_init__(self, seal: object) -> None:
        if seal is not SEAL:
            raise CertificationError("only the kernel makes a certificate")


class frozen_property(cached_property[Value]):
    """A cached property that cannot be assigned to."""

    def __set__(self, instance: object, value: Value) -> None:
        raise AttributeError(f"{self.attrname} cannot be changed")


def owned(proposal: Value) -> Value:
    """A copy that shares nothing with the original, and has nothing that it had cached.

    A function becomes one whose arguments are lent, and whose results are owned.
    """
    return cast(Value, _owned(proposal))


def lent(value: Value) -> Value:
    """A copy without private attributes, whose arrays are read-only views."""
    return cast(Value, _lent(value, {}))


def _owned(x: Any) -> Any:
    if isinstance(x, _UNCHANGEABLE):
        return x
    if isinstance(x, np.ndarray):
        return _read_only(np.array(x, dtype=_WIDENED[x.dtype.kind]))
    if isinstance(x, acb_mat):
        return acb_mat(x)
    if isinstance(x, tuple | list):
        return _like(x, [_owned(item) for item in x])
    if is_dataclass(x) and not isinstance(x, type):
        return type(x)(**{f.name: _owned(getattr(x, f.name)) for f in fields(x)})
    if callable(x):
        return _guarded(x)
    raise CertificationError(f"the kernel takes no {type(x).__name__}")


def _guarded(function: Callable[..., object]) -> Callable[..., object]:
    return lambda *arguments: _owned(function(*lent(arguments)))


def _lent(x: Any, done: dict[int, object]) -> Any:
    if isinstance(x, _UNCHANGEABLE):
        return x
    if isinstance(x, np.ndarray):
        return _read_only(x.view())
    if isinstance(x, acb_mat):
        return acb_mat(x)
    if isinstance(x, tuple | list):
        return _like(x, [_lent(item, done) for item in x])
    if isinstance(x, set | frozenset):
        return frozenset(x)
    if isinstance(x, dict):
        return {key: _lent(item, done) for key, item in x.items()}
    if id(x) not in done:
        done[id(x)] = twin = copy.copy(x) if issparse(x) else object.__new__(type(x))
        vars(twin).update({k: _lent(v, done) for k, v in vars(x).items() if k[0] != "_"})
    return done[id(x)]


def _like(sequence: Any, items: list[object]) -> object:
    """A named tuple keeps its class, and any other sequence becomes a tuple."""
    return type(sequence)(*items) if hasattr(sequence, "_fields") else tuple(items)


def _read_only(array: Any) -> object:
    array.flags.writeable = False
    return array
