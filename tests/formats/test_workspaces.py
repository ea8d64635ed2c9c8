"""Which variables are the coefficients, and what a pencil is."""

import io
import struct

import h5py
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

import tropverify as tv
from tests.formats.samples import OCTAVE, STACK, cell, mat, octave_hdf5, written

K = np.array([[4.0, -1.0], [-1.0, 3.0]])
M = np.diag([2.0, 1.5])
DAMPING = np.diag([0.25, 0.5])
VALUES, VECTORS = scipy.linalg.eigh(K, M)


def loaded(path, **options):
    return tv.load(path, **options).coefficients.tolist()


@pytest.mark.parametrize(
    ("variables", "options", "expected"),
    [
        ({"K": K}, {}, [K, -np.eye(2)]),
        ({"K": K}, {"pencil": True}, [K, -np.eye(2)]),
        ({"K": K}, {"variables": "A,0,I"}, [K, 0 * K, np.eye(2)]),
        ({"K": K, "I": M}, {"variables": "K,-I"}, [K, -M]),
        ({"B": M, "A": K}, {"pencil": True}, [K, -M]),
        ({"M": M, "K": K, "V": VECTORS, "D": np.diag(VALUES)}, {"pencil": True}, [K, -M]),
        ({"pair": cell(K, M)}, {"pencil": True}, [K, -M]),
        ({"P": K, "Q": M}, {"pencil": True, "variables": "P,Q"}, [K, -M]),
        ({"K": K, "D": DAMPING, "M": M}, {}, [K, DAMPING, M]),
        ({"K": K, "C": DAMPING, "M": M, "V": VECTORS}, {}, [K, DAMPING, M]),
        ({"coeffs": cell(K, -M), "K": K, "M": M}, {}, [K, -M]),
    ],
    ids=range(11),
)
def test_what_a_workspace_means(file, variables, options, expected):
    assert loaded(file(mat(variables)), **options) == np.array(expected).tolist()


@pytest.mark.parametrize(
    ("variables", "advice"),
    [
        ({"K": K, "M": M, "V": VECTORS, "D": np.diag(VALUES)}, "K,-M"),
        ({"K": K, "M": M, "D": np.diag(VALUES)}, "K,-M"),
        ({"K": K, "M": M, "D": VALUES}, "K,-M"),
        ({"K": K, "C": DAMPING, "M": M, "G": K.T * 2}, "G could be.*--variables K,C,M"),
        ({"A0": K, "A1": M, "B": DAMPING}, "B could be"),
        ({"coeffs": cell(K, M), "E": DAMPING}, "E could be"),
    ],
    ids=range(6),
)
def test_a_workspace_that_may_hold_another_problem_is_refused(file, variables, advice):
    with pytest.raises(tv.InputError, match=advice):
        tv.load(file(mat(variables)))


def test_a_pencil_takes_two_matrices_without_a_sign(file):
    path = file(mat({"K": K, "C": DAMPING, "M": M}))
    for variables in ("K,C,M", "K,-M"):
        with pytest.raises(tv.InputError, match="--pencil takes two"):
            tv.load(path, pencil=True, variables=variables)


def test_signs_and_zeros_count_whatever_the_files_are_called(file):
    first, second = file(written(np.save, K), "first.npy"), file(written(np.save, M), "M.npy")
    assert np.array_equal(tv.load(first, second, variables="K,-M").coefficients, [K, -M])
    assert np.array_equal(tv.load(first, second, variables="K,0,M").coefficients, [K, 0 * K, M])
    with pytest.raises(tv.InputError, match="reorder"):
        tv.load(second, first, variables="K,-M")


def test_what_a_function_handle_captured_is_not_in_the_workspace(file):
    handle = (
        "# name: f\n# type: function handle\n@<anonymous>\n@(x) model * x\n# length: 1\n"
        "# name: model\n# type: scalar\n7\n\n# name: g\n# type: function handle\nsin\n\n"
    )
    for text in (OCTAVE + handle, handle + OCTAVE):
        assert loaded(file(text)) == STACK.tolist()


def test_octaves_hdf5_is_stored_by_columns(file):
    assert loaded(file(octave_hdf5())) == STACK.tolist()


def test_other_hdf5_is_stored_by_rows(file):
    with h5py.File(buffer := io.BytesIO(), "w") as content:
        content["P"] = STACK
    assert loaded(file(buffer.getvalue())) == STACK.tolist()


@pytest.mark.parametrize("in_a_cell", [False, True])
def test_complex_doubles_that_matlab_stores_as_integers_keep_their_digits(file, in_a_cell):
    def element(kind, body):
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    def array(flags, shape, name, *parts):
        head = element(6, struct.pack("<II", flags, 0)) + element(5, struct.pack("<2i", *shape))
        return element(14, head + element(1, name) + b"".join(parts))

    parts = element(5, struct.pack("<i", 420000042)), element(9, struct.pack("<d", 0.1))
    complex_double, names = 0x806, [b"", b""] if in_a_cell else [b"A0", b"A1"]
    scalars = [array(complex_double, (1, 1), name, *parts) for name in names]
    body = array(1, (1, 2), b"P", *scalars) if in_a_cell else b"".join(scalars)
    path = file(b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM" + body)
    assert loaded(path) == [[[420000042 + 0.1j]]] * 2


def test_a_sparse_matrix_gets_a_sparse_identity(file):
    assert tv.load(file(mat({"A": scipy.sparse.csc_array(K)})), variables="A,-I").is_sparse
