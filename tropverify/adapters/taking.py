"""Apply the table of adapters to what a user hands over, and say what was taken."""

from collections.abc import Iterator, ValuesView
from contextlib import contextmanager
from numbers import Number
from typing import Any

import numpy as np
import scipy.sparse

from tropverify.adapters.products import Operator, matrix_of
from tropverify.adapters.table import ADAPTERS, Adapter, Mirrored, System
from tropverify.errors import InputError, TropverifyError
from tropverify.kernel.problem.foreign import Facts, type_name
from tropverify.kernel.problem.intake import pencil_matrices
from tropverify.kernel.problem.series import is_series

_PLAIN = (Number, str, list, tuple, np.ndarray, np.generic, type(None))
_MOST_NAMES = 4


def array_of(given: Any) -> Any:
    """Values, vectors or a mask as an array. Anything else is left as it is."""
    if type(given) in (list, tuple) and given and all(map(_is_column, given)):
        columns = list(map(array_of, given))
        if len({len(column) for column in columns}) > 1:
            raise InputError("the vectors in the list have different lengths")
        return np.column_stack(columns)
    if (adapter := _adapter_for(given)) is None:
        return given
    with _naming("the object", given):
        content = adapter.take(given)
    if isinstance(content, System | Operator):
        return given
    return content.matrix if isinstance(content, Mirrored) else content


def coefficients_of(given: Any) -> tuple[Any, Facts]:
    """One matrix or a list of coefficients, from these or from a model."""
    if type(given) in (list, tuple) or isinstance(given, Iterator | ValuesView):
        return matrices_by_name({f"A{k}": item for k, item in enumerate(given)})
    if (adapter := _adapter_for(given)) is None:
        is_one_matrix = getattr(given, "ndim", None) == 2
        is_polynomial = is_series(given) or isinstance(given, np.poly1d)
        return given, {"is_order_known": is_one_matrix or is_polynomial}
    with _naming("the problem", given):
        content = adapter.take(given)
    if not isinstance(content, System):
        matrix, source, allowances = _matrix("A", given, adapter, content)
        facts = {"notes": (f"A was {source}.",), "allowances": allowances}
        return matrix, facts | {"is_order_known": getattr(matrix, "ndim", None) == 2}
    matrices, facts = matrices_by_name(content.matrices)
    time = {True: "discrete", False: "continuous", None: "not stated"}[content.is_discrete]
    note = f"Taken from {adapter.what} ({type_name(given)}): {content.formula}. Time is {time}."
    return pencil_matrices(*[*matrices, None][:2]) if content.is_pencil else matrices, {
        "notes": (note,),
        "allowances": (*content.allowances, *facts["allowances"]),
        "is_discrete": content.is_discrete,
        "is_order_known": True,
    }


def matrices_by_name(named: dict[str, Any]) -> tuple[list[Any], Facts]:
    """Each as an array or a SciPy matrix, if an adapter knows it."""
    matrices, allowances = dict(named), list[str]()
    sources: dict[str, list[str]] = {}
    for name, given in named.items():
        if adapter := _adapter_for(given):
            with _naming(name, given):
                content = adapter.take(given)
                if isinstance(content, System):
                    raise InputError("it is a whole problem, so give it alone")
            matrices[name], source, allowed = _matrix(name, given, adapter, content)
            sources.setdefault(source, []).append(name)
            allowances += allowed
    notes = tuple(f"{_subject(names)} {source}." for source, names in sources.items())
    return list(matrices.values()), {"notes": notes, "allowances": tuple(allowances)}


def _matrix(
    name: str, given: Any, adapter: Adapter, content: Any
) -> tuple[Any, str, tuple[str, ...]]:
    """With the words for where it came from, and its allowances."""
    source = f"taken from {adapter.what} ({type_name(given)})"
    if isinstance(content, Mirrored):
        return content.matrix, f"{source}, whose one stored triangle was mirrored", ()
    if not isinstance(content, Operator):
        return content, source, ()
    with _naming(name, given):
        matrix, misfit = matrix_of(content)
    agreement = f"to {misfit:.0e} of its size" if misfit else "exactly"
    allowance = (
        f"{name} is an operator, and the proof is about the matrix of its products with the "
        f"{content.shape[1]} columns of the identity. The two agree on a random vector {agreement}."
    )
    return matrix, source, (allowance,)


def _subject(names: list[str]) -> str:
    if len(names) > _MOST_NAMES:
        return f"{len(names)} coefficients were"
    return f"{', '.join(names[:-1])} and {names[-1]} were" if names[1:] else f"{names[0]} was"


def _adapter_for(given: object) -> Adapter | None:
    if isinstance(given, _PLAIN) or scipy.sparse.issparse(given):
        return None
    return next((adapter for adapter in ADAPTERS if adapter.fits(given)), None)


def _is_column(given: object) -> bool:
    adapter = _adapter_for(given)
    return adapter is not None and adapter.is_column


@contextmanager
def _naming(name: str, given: object) -> Iterator[None]:
    """Another package may raise anything, and so may a user's own product."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name} is a {type_name(given)}: {error}") from None
    except (TropverifyError, MemoryError):
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
        raise InputError(f"{name} is a {type_name(given)}, which raised {cause}") from error
