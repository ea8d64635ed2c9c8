"""The hook for the objects of other packages. It loads no numerical library."""

# See "The problem" in docs/proofs.md.
from collections.abc import Callable
from typing import Any, Protocol

Facts = dict[str, Any]  # fields of an `Origin`


class Adapters(Protocol):
    """`tropverify.adapters`, which the kernel may not import."""

    def array_of(self, given: Any) -> Any: ...
    def coefficients_of(self, given: Any) -> tuple[Any, Facts]: ...
    def matrices_by_name(self, named: dict[str, Any]) -> tuple[list[Any], Facts]: ...
    def free_unknowns(self, free: Any, shape: tuple[int, ...]) -> tuple[Any, str]: ...


adapters: Callable[[], Adapters]  # the package sets it when it is imported


def type_name(given: object) -> str:
    """With its package, since a dozen of them have a Matrix."""
    return f"{type(given).__module__}.{type(given).__qualname__}".removeprefix("builtins.")
