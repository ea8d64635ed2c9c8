"""One problem in every container, written by other libraries or spelled out here."""

import io
import json

import h5py
import numpy as np
import scipy.io
import scipy.sparse

K = np.array([[4.0, -1.0], [0.5, 3.0]])
C = np.array([[0.25, 0], [1j, 0]])
M = np.diag([2.0, 1.5])
STACK = np.array([K, C, M])

OCTAVE = """\
# Created by Octave
# name: title
# type: string
# elements: 1
# length: 4
beam

# name: model
# type: scalar struct
# ndims: 2
 1 1
# length: 1
# name: coeffs
# type: cell
# rows: 1
# columns: 3
# name: <cell-element>
# type: matrix
# rows: 2
# columns: 2
 4 -1
 0.5 3

# name: <cell-element>
# type: sparse complex matrix
# nnz: 2
# rows: 2
# columns: 2
1 1 (0.25,0)
2 1 (0,1)

# name: <cell-element>
# type: diagonal matrix
# rows: 2
# columns: 2
2
1.5
"""

OCTAVE_PAGES = "# name: P\n# type: complex matrix\n# ndims: 3\n 2 2 3\n" + "".join(
    f" ({z.real},{z.imag})\n" for A in STACK for z in A.T.ravel()
)


def written(write, *arguments, **options):
    buffer = io.BytesIO()
    write(buffer, *arguments, **options)
    return buffer.getvalue()


def cell(*items):
    array = np.empty((1, len(items)), dtype=object)
    for index, item in enumerate(items):
        array[0, index] = item
    return array


def mat(variables, **options):
    return written(scipy.io.savemat, variables, **options)


def mat73():
    """Laid out as MATLAB does: a user block, transposed arrays, and a cell of references."""
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", userblock_size=512) as file:
        parts = file.create_group("#refs#")
        parts["a"] = K.T
        parts["b"] = np.ascontiguousarray(C.T).view([("real", float), ("imag", float)])
        sparse = parts.create_group("c")
        sparse.attrs["MATLAB_sparse"] = np.uint64(2)
        sparse["data"], sparse["ir"], sparse["jc"] = (
            [2, 1.5],
            np.uint64([0, 1]),
            np.uint64([0, 1, 2]),
        )
        file["coeffs"] = np.array([[parts[name].ref] for name in "abc"], dtype=h5py.ref_dtype)
    return b"MATLAB 7.3 MAT-file".ljust(512) + buffer.getvalue()[512:]


def octave_hdf5():
    """Each variable is a group of its type and its value."""

    def variable(parent, name, kind):
        group = parent.create_group(name)
        group.attrs["OCTAVE_NEW_FORMAT"], group["type"] = np.uint8(1), np.bytes_(kind)
        return group

    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        items = variable(file, "coeffs", "cell").create_group("value")
        items["dims"] = [3, 1]
        variable(items, "_0", "matrix")["value"] = K.T
        parts = np.ascontiguousarray(C.T).view([("real", float), ("imag", float)])
        variable(items, "_1", "complex matrix")["value"] = parts
        sparse = variable(items, "_2", "sparse matrix").create_group("value")
        sparse.update(nr=2, nc=2, nz=2, cidx=[0, 1, 2], ridx=[0, 1], data=[2, 1.5])
    return buffer.getvalue()


def containers():
    entries = [[[{"re": z.real, "im": z.imag} for z in row] for row in A] for A in STACK]
    return {
        "v4.mat": mat({"A2": M, "A0": K, "A1": C}, format="4"),
        "named.mat": mat({"M": M, "D": C, "K": K, "title": "beam", "n": 2}),
        "cell.mat": mat({"coeffs": cell(K, scipy.sparse.csc_array(C), M)}, do_compression=True),
        "plain_cell.mat": mat({"coeffs": cell(scipy.sparse.csc_array(K), C, M)}),
        "struct.mat": mat({"model": {"M": M, "C": C, "K": K}}),
        "pages.mat": mat({"P": np.dstack([K, C, M])}),
        "v73.mat": mat73(),
        "octave.mat": OCTAVE.encode(),
        "octave_pages.txt": OCTAVE_PAGES.encode(),
        "named.npz": written(np.savez_compressed, M=M, C=C, K=K),
        "positional.npz": written(np.savez, K, C, M),
        "stack.npy": written(np.save, STACK),
        "fortran_order.npy": written(np.save, np.asfortranarray(np.dstack([K, C, M]))),
        "objects.json": json.dumps({"coefficients": entries}).encode(),
        "strings.json": json.dumps(
            {"M": M.tolist(), "K": K.tolist(), "C": [["1/4", 0], ["1i", 0]]}
        ).encode(),
        "repr.txt": repr(STACK).encode(),
    }
