"""NumPy's .npy and .npz, and MAT-files up to version 7."""

import io
import math
import zipfile
from typing import IO, Any

import numpy as np
import scipy.io
import scipy.sparse

from tropverify.errors import InputError
from tropverify.formats.readers.mat_guard import screen
from tropverify.formats.values import Budget, Unreadable, Variables, check_shape, check_sparse_shape
from tropverify.limits import MAX_FILE_BYTES


def read_npy(data: bytes) -> Any:
    return _read_array(io.BytesIO(data), len(data), Budget())


def read_npz(data: bytes) -> Variables:
    variables: Variables = {}
    budget = Budget()
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            raise InputError(
                "this zip archive is neither .npz nor .xlsx; unpack it, or save a table as CSV"
            )
        if sum(member.file_size for member in members) > MAX_FILE_BYTES:
            raise InputError(f"it unpacks to more than the limit of {MAX_FILE_BYTES} bytes")
        is_sparse = {"data.npy", "shape.npy", "format.npy"} <= set(archive.namelist())
        for member in members:
            with archive.open(member) as file:
                try:
                    value = _read_array(file, member.file_size, budget, any_length=is_sparse)
                except InputError as error:
                    value = Unreadable(str(error))
            variables[member.filename.removesuffix(".npy")] = value
    if is_sparse:
        check_sparse_shape(variables["shape"].tolist())
        return {"matrix": _checked_sparse(scipy.sparse.load_npz(io.BytesIO(data)))}
    return variables


def read_mat(data: bytes, version: int) -> Variables:
    data, refused = screen(data) if version > 4 else (data, {})
    loaded = scipy.io.loadmat(io.BytesIO(data))
    variables = {name: _from_mat(v) for name, v in loaded.items() if not name.startswith("__")}
    return variables | {name: Unreadable(reason) for name, reason in refused.items() if name}


def _read_array(file: IO[bytes], size: int, budget: Budget, any_length: bool = False) -> Any:
    header = np.lib.format
    old = header.read_magic(file) == (1, 0)
    shape, _, dtype = (header.read_array_header_1_0 if old else header.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise InputError("it holds pickled objects, which are never loaded; save plain arrays")
    if any_length:
        check_sparse_shape([], math.prod(shape))
    else:
        check_shape(shape)
        budget.spend(0, math.prod(shape))
    if math.prod(shape) * dtype.itemsize > size - file.tell():
        raise InputError("the array is shorter than its header declares; is the file truncated?")
    file.seek(0)
    return header.read_array(file, allow_pickle=False)


def _from_mat(value: Any) -> Any:
    if scipy.sparse.issparse(value):
        return _checked_sparse(value)
    if not isinstance(value, np.ndarray):
        return Unreadable("it is not an array")
    if value.dtype.names:
        items = value.ravel(order="F")
        fields = {name: [_from_mat(item[name]) for item in items] for name in value.dtype.names}
        return {name: cell[0] if len(cell) == 1 else cell for name, cell in fields.items()}
    if value.dtype == object:
        if sum(length > 1 for length in value.shape) > 1:
            return Unreadable("a cell array of coefficients must be one row or one column")
        return [_from_mat(item) for item in value.ravel()]
    return value


def _checked_sparse(matrix: Any) -> Any:
    """Indices out of range would send SciPy's compiled code outside its arrays."""
    try:
        check_sparse_shape(matrix.shape)
    except InputError as error:
        return Unreadable(str(error))
    if hasattr(matrix, "check_format"):
        if (np.diff(matrix.indptr) < 0).any():
            raise ValueError("a sparse matrix has decreasing pointers")
        matrix.check_format(full_check=True)
    return matrix
