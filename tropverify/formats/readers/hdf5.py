"""MAT-files of version 7.3, and other HDF5 files, through the optional h5py."""

import io
from typing import Any

import numpy as np
import scipy.sparse

from tropverify.errors import InputError
from tropverify.formats.values import Budget, Unreadable, Variables, check_shape


def read_hdf5(data: bytes) -> Variables:
    try:
        import h5py
    except ImportError:
        raise InputError(
            'MATLAB v7.3 files need h5py: run pip install h5py (the extra "tropverify[hdf5]"), '
            "or save with -v7"
        ) from None
    with h5py.File(io.BytesIO(data), "r") as file:
        return _Reader(h5py, file, data.startswith(b"MATLAB")).members(file, 0)


class _Reader:
    def __init__(self, h5py: Any, file: Any, from_matlab: bool) -> None:
        self._h5py, self._file, self._from_matlab, self._budget = h5py, file, from_matlab, Budget()

    def members(self, group: Any, depth: int) -> Variables:
        variables: Variables = {}
        for name in (name for name in group if not name.startswith("#")):
            try:
                variables[name] = self._value(self._member(group, name), depth + 1)
            except InputError as error:
                variables[name] = Unreadable(str(error))
        return variables

    def _member(self, group: Any, name: str) -> Any:
        if not isinstance(group.get(name, getlink=True), self._h5py.HardLink):
            raise InputError("links are not followed")
        return group[name]

    def _value(self, node: Any, depth: int) -> Any:
        self._budget.spend(depth)
        if isinstance(node, self._h5py.Group):
            return (
                self._sparse(node) if "MATLAB_sparse" in node.attrs else self.members(node, depth)
            )
        if node.attrs.get("MATLAB_empty"):
            return np.zeros((0, 0))
        if (
            node.attrs.get("MATLAB_class") in (b"char", "char")
            or "MATLAB_object_decode" in node.attrs
        ):
            return Unreadable("it is not numeric")
        check_shape(node.shape)
        values = self._array(node)
        if self._h5py.check_dtype(ref=node.dtype):
            if sum(length > 1 for length in node.shape) > 1:
                raise InputError("a cell array of coefficients must be one row or one column")
            return [self._value(self._file[link], depth + 1) for link in values.ravel()]
        if values.dtype.kind not in "biufc":
            return Unreadable("it is not numeric")
        return values.T if self._from_matlab else values  # MATLAB stores by columns

    def _array(self, node: Any) -> Any:
        if node.is_virtual or node.external:
            raise InputError("data in other files is not read")
        self._budget.spend(0, node.size * max(node.dtype.itemsize // 16, 1))
        values = np.asarray(node[()])
        if values.dtype.names != ("real", "imag"):
            return values
        combined = values["real"].astype(complex)
        combined.imag = values["imag"]
        return combined

    def _sparse(self, group: Any) -> Any:
        pointers, rows, values = (
            self._array(self._member(group, name)).ravel() if name in group else np.zeros(0)
            for name in ("jc", "ir", "data")
        )
        shape = int(group.attrs["MATLAB_sparse"]), len(pointers) - 1
        check_shape(shape)
        counts: Any = np.diff(pointers.astype(np.int64))
        if (counts < 0).any() or counts.sum() > len(rows):
            raise InputError("the sparse matrix is damaged")
        columns = np.repeat(np.arange(shape[1]), counts)
        places = rows[: len(columns)].astype(np.int64), columns
        return scipy.sparse.coo_array((values[: len(columns)], places), shape=shape)
