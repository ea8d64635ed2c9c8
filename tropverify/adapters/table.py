"""The table of adapters. Each knows an object by its attributes, and imports no package."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from tropverify.adapters.products import Operator, checked_against
from tropverify.errors import InputError


class System(NamedTuple):
    """A system whose poles are the eigenvalues of ``formula``.

    ``matrices`` are its coefficients by name, in ascending powers; with ``is_pencil``, the A and
    the B of A - λB. They may be objects of this table again.
    """

    formula: str
    matrices: dict[str, Any]
    is_discrete: bool | None
    is_pencil: bool = False
    allowances: tuple[str, ...] = ()


class Mirrored(NamedTuple):
    """A whole matrix, of which the object holds one triangle."""

    matrix: Any


class Adapter(NamedTuple):
    """``take`` gives an array, a SciPy matrix, a `Mirrored`, an `Operator` or a `System`."""

    what: str
    attributes: str
    take: Callable[[Any], Any]
    is_column: bool = False
    """Whether a list of such vectors holds the columns of a matrix."""

    def fits(self, given: object) -> bool:
        """It calls no property, and takes no column of a data frame for an attribute."""
        own = getattr(given, "__dict__", ())
        return all(hasattr(type(given), name) or name in own for name in self.attributes.split())


def _refusal(advice: str) -> Callable[[Any], Any]:
    def refuse(given: object) -> None:
        raise InputError(advice)

    return refuse


def _is_discrete(system: Any) -> bool | None:
    """A time step of None is continuous time in SciPy, and leaves it open in python-control."""
    return None if system.dt is None and hasattr(system, "isdtime") else bool(system.dt)


def _states(formula: str, A: Any, system: Any) -> System:
    if not np.size(A):
        raise InputError("it is a constant gain, which has no poles")
    return System(formula, {"A": A}, _is_discrete(system), is_pencil=True)


def _transfer_function(system: Any) -> System:
    numerators, denominator = system.num, system.den
    if hasattr(system, "issiso"):
        if not system.issiso():
            raise InputError(
                "it has several inputs or outputs, and so no one denominator; give a state-space "
                "form of it, or one channel such as system[0, 0]"
            )
        numerators, denominator = numerators[0][0], denominator[0][0]
    denominator = np.trim_zeros(np.asarray(denominator), "f")
    if len(denominator) < 2:
        raise InputError("its denominator is constant, so it has no finite poles")
    zeros = max(len(np.trim_zeros(row, "f")) for row in np.atleast_2d(numerators)) - 1
    return System(
        "its denominator, whose poles count even if zeros cancel them",
        {f"A{k}": coefficient for k, coefficient in enumerate(denominator[::-1])},
        _is_discrete(system),
        allowances=_if_improper(zeros, len(denominator) - 1),
    )


def _zeros_and_poles(system: Any) -> System:
    model = _states("the diagonal matrix of its poles", np.diag(np.ravel(system.poles)), system)
    return model._replace(allowances=_if_improper(np.shape(system.zeros)[-1], len(system.poles)))


def _if_improper(zeros: int, poles: int) -> tuple[str, ...]:
    sentence = "The system has more zeros than poles, and its pole at infinity was left out."
    return (sentence,) if zeros > poles else ()


def _petsc_vector(x: Any) -> Any:
    _check_one_process(x)
    return np.array(x.getArray(readonly=True))


def _petsc_matrix(A: Any) -> Any:
    _check_one_process(A)
    if not A.isAssembled():
        raise InputError("it is not assembled; call its assemble() first")

    def apply(vector: Any) -> Any:
        x, y = A.createVecs()
        x.setArray(vector)
        A.mult(x, y)
        return _petsc_vector(y)

    operator, kind = Operator(A.getSize(), apply), A.getType()
    if not any(storage in kind for storage in ("aij", "dense")):
        return operator
    if "sbaij" not in kind:
        matrix = scipy.sparse.csr_array(A.getValuesCSR()[::-1], shape=operator.shape)
        return matrix.toarray() if "dense" in kind else matrix
    whole = A.copy().convert("aij")  # which converts in place
    matrix = scipy.sparse.csr_array(whole.getValuesCSR()[::-1], shape=operator.shape)
    return Mirrored(checked_against(operator, matrix))


def _check_one_process(given: Any) -> None:
    if (count := given.getComm().getSize()) > 1:
        raise InputError(
            f"it is spread over {count} processes; write it with a binary viewer, and load the file"
        )


def _ngsolve_vector(x: Any) -> Any:
    return np.array(x.FV().NumPy())


def _ngsolve_vectors(vectors: Any) -> Any:
    return np.column_stack([_ngsolve_vector(vectors[k]) for k in range(len(vectors))])


def _ngsolve_operator(A: Any) -> Operator:
    """Its own shape counts blocks, and not unknowns."""
    x, y = A.CreateRowVector(), A.CreateColVector()
    source, image = x.FV().NumPy(), y.FV().NumPy()

    def apply(vector: Any) -> Any:
        source[:] = vector
        A.Mult(x, y)
        return image

    return Operator((len(image), len(source)), apply, source.dtype)


def _ngsolve_matrix(A: Any) -> Any:
    operator = _ngsolve_operator(A)
    values, columns, pointers = map(np.array, A.CSR())
    blocks = values.reshape(-1, *A.entrysizes), columns, pointers.astype(np.int64)
    stored = scipy.sparse.bsr_array(blocks, shape=operator.shape).tocoo()
    if "Symmetric" not in type(A).__name__:
        return checked_against(operator, stored)
    below, size = stored.copy(), A.entrysizes[0]
    below.data[below.row // size == below.col // size] = 0  # the diagonal's blocks are whole
    return Mirrored(checked_against(operator, stored + below.T))


def _cvxopt_sparse(A: Any) -> Any:
    pointers, rows, values = (np.array(part).ravel() for part in A.CCS)
    return scipy.sparse.csc_array((values, rows, pointers), shape=A.size)


def _pymor_vectors(vectors: Any) -> Any:
    """Its releases differ in whether the vectors are rows or columns, which one vector shows."""
    are_rows = len(vectors.space.zeros(1).to_numpy()) == 1
    array = vectors.to_numpy()
    return (array.T if are_rows else array).reshape(vectors.dim, len(vectors))


def _pymor_operator(A: Any) -> Any:
    if not A.linear:
        raise InputError("it is not linear; give its jacobian at a state")
    if A.parametric:
        raise InputError("it depends on parameters; fix them with the operator's assemble(mu)")
    A = A.assemble()
    stored = getattr(A, "matrix", None)
    if isinstance(stored, np.ndarray) or scipy.sparse.issparse(stored):
        return stored
    if _is_identity(A):
        return scipy.sparse.eye_array(A.source.dim)
    return Operator(
        (A.range.dim, A.source.dim), lambda x: A.apply(A.source.from_numpy(x)).to_numpy()
    )


def _is_identity(operator: object) -> bool:
    return type(operator).__name__ == "IdentityOperator"


def _pymor_first_order(model: Any) -> System:
    if _is_identity(model.E):  # which would make a dense A sparse
        return System("A - λI", {"A": model.A}, model.sampling_time > 0, is_pencil=True)
    return System("A - λE", {"A": model.A, "E": model.E}, model.sampling_time > 0, is_pencil=True)


def _pymor_second_order(model: Any) -> System:
    return System(
        "K + λE + λ²M", {"K": model.K, "E": model.E, "M": model.M}, model.sampling_time > 0
    )


def _pymor_instationary(model: Any) -> System:
    return System("operator + λ·mass", {"operator": model.operator, "mass": model.mass}, False)


def _qutip(given: Any) -> Any:
    is_sparse = hasattr(given.data, "as_scipy") and not given.isket
    return given.data.as_scipy() if is_sparse else given.full()


def _tensor(given: Any) -> Any:
    """PyTorch holds back a tensor with a gradient, or on a GPU."""
    return np.asarray(given.detach().cpu().resolve_conj().resolve_neg())


def _slepc_values(solver: Any) -> Any:
    return np.array([solver.getEigenvalue(k) for k in range(solver.getConverged())])


_GIVE_MAT = "give its .mat, with free=fes.FreeDofs() if the space has Dirichlet boundaries"
_LINEARIZE = "it has no state matrix; linearize it, or give a state-space form"

ADAPTERS = [
    Adapter("a state-space system", "A B C D dt to_tf", lambda s: _states("A - λI", s.A, s)),
    Adapter("a transfer function", "num den dt to_ss", _transfer_function),
    Adapter("a system of zeros and poles", "zeros poles gain dt", _zeros_and_poles),
    Adapter("a system", "isdtime issiso", _refusal(_LINEARIZE)),
    Adapter("a PETSc matrix", "getValuesCSR createVecs", _petsc_matrix),
    Adapter("a PETSc vector", "getArray pointwiseMult", _petsc_vector, is_column=True),
    Adapter("a PETSc index set", "getIndices complement", lambda indices: indices.getIndices()),
    Adapter("a SLEPc solver", "getConverged getEigenvalue", _slepc_values),
    Adapter("an NGSolve matrix", "CSR entrysizes", _ngsolve_matrix),
    Adapter("an NGSolve operator", "CreateRowVector Mult", _ngsolve_operator),
    Adapter("an NGSolve vector", "FV CreateVector", _ngsolve_vector, is_column=True),
    Adapter("NGSolve's vectors", "AppendOrthogonalize", _ngsolve_vectors),
    Adapter("an NGSolve function", "vecs space", lambda u: _ngsolve_vectors(u.vecs), True),
    Adapter("an NGSolve array", "NumPy Norm", lambda array: np.array(array.NumPy())),
    Adapter("an NGSolve mask", "NumSet Clear", lambda bits: np.fromiter(bits, bool, len(bits))),
    Adapter("an NGSolve form", "Assemble mat", _refusal(_GIVE_MAT)),
    Adapter("a sparse matrix", "CCS typecode", _cvxopt_sparse),
    Adapter("a dense matrix", "ctrans typecode", np.array, is_column=True),
    Adapter("a pyMOR operator", "apply assemble source range", _pymor_operator),
    Adapter("a pyMOR vector array", "to_numpy lincomb", _pymor_vectors, is_column=True),
    Adapter("a pyMOR model", "M E K poles sampling_time", _pymor_second_order),
    Adapter("a pyMOR model", "A E poles sampling_time", _pymor_first_order),
    Adapter("a pyMOR model", "operator mass time_stepper", _pymor_instationary),
    Adapter("a matrix of balls", "nrows mid tolist", lambda A: np.array(A.tolist(), dtype=object)),
    Adapter("a QuTiP object", "isket full", _qutip),
    Adapter("a tensor", "resolve_conj detach", _tensor),
    Adapter(
        "a linear operator",
        "matvec shape",
        lambda A: Operator(A.shape, A.matvec, getattr(A, "dtype", float)),
    ),
]
"""The first that fits is used."""
