"""Large files are read without dense matrices, and those past the limits without their content."""

import bz2
import gzip
import io
import tracemalloc

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

import tropverify as tv
from tests.formats import exports
from tests.formats.samples import mat, written
from tropverify.formats import source
from tropverify.formats.eigenvalues import read_eigenvalues, read_vectors
from tropverify.formats.source import Source

N = 300_000
ROWS, COLUMNS, VALUES = [0, N - 1, 5, N - 1], [0, 2, 7, N - 1], [1.5, -2.0, 0.25, 4.0]
A = scipy.sparse.csc_array((VALUES, (ROWS, COLUMNS)), shape=(N, N))
LISTED = "".join(f"{i + 1} {j + 1} {v}\n" for i, j, v in zip(ROWS, COLUMNS, VALUES, strict=True))


def mat73():
    with h5py.File(buffer := io.BytesIO(), "w", userblock_size=512) as content:
        group = content.create_group("A")
        group.attrs["MATLAB_sparse"] = np.uint64(N)
        group["data"], group["ir"], group["jc"] = A.data, A.indices, A.indptr
    return b"MATLAB 7.3 MAT-file".ljust(512) + buffer.getvalue()[512:]


WRITERS = {
    "v4": lambda: mat({"A": A}, format="4"),
    "v7": lambda: mat({"A": A}, do_compression=True),
    "v7.3": mat73,
    "npz": lambda: written(scipy.sparse.save_npz, A),
    "octave": lambda: (
        f"# name: A\n# type: sparse matrix\n# nnz: 4\n# rows: {N}\n# columns: {N}\n{LISTED}"
    ),
    "matrix market": lambda: written(scipy.io.mmwrite, A),
    "triplets": lambda: LISTED,
    "petsc": lambda: exports.petsc(A),
    "harwell-boeing": lambda: exports.harwell_boeing(A, "RUA", 8),
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("exact", [False, True])
def test_a_sparse_matrix_past_the_dense_limit(file, name, exact):
    P = tv.load(file(WRITERS[name]()), exact=exact)
    assert (P.sparse_coefficients[0] != A).nnz == 0


@pytest.mark.parametrize(
    "write", [lambda V: mat({"V": V, "e": [1, 2]}), lambda V: written(np.savetxt, V)]
)
def test_long_eigenvectors(write):
    V = np.arange(2e4 * 2).reshape(-1, 2) / 8
    assert np.array_equal(read_vectors(Source("V", write(V)), len(V), 2), V)


def test_a_long_vector_is_not_taken_for_the_eigenvalues(file):
    assert tv.load_eigenvalues(file(mat({"t": np.ones(10**4), "mine": [1, 2]}))).tolist() == [1, 2]
    with pytest.raises(tv.InputError, match="limit"):
        tv.load_eigenvalues(file(mat({"t": np.ones(10**4)})))


DENSE = np.random.default_rng(0).normal(size=(60, 60))


@pytest.mark.parametrize(
    ("matrix", "options"),
    [
        (DENSE, {}),
        (DENSE, {"delimiter": ",", "header": "stiffness", "newline": "\r\n"}),
        (DENSE, {"delimiter": ",", "header": ",".join(map(str, range(60))), "comments": ""}),
        (DENSE, {"delimiter": "\t", "footer": "the end"}),
        (DENSE, {"delimiter": ";"}),
        (DENSE + 1j * DENSE.T, {}),
        (DENSE * 1e-300, {}),
    ],
    ids=range(7),
)
def test_a_long_table_is_read_like_a_short_one(file, matrix, options):
    P = tv.load(file(written(np.savetxt, matrix, **options)))
    assert np.array_equal(P.coefficients[0], matrix)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("7 7 1e-400", "range of float64"),
        ("7 7 1e400", "range of float64"),
        ("7 7 1.5.2", "line 4002"),
        ("7 7", "line 4002"),
        ("7 7.5 1", "line 4002"),
    ],
)
def test_a_fault_deep_in_a_long_list_is_found(file, row, cause):
    rows = "".join(f"{k} {k} 0.5\n" for k in range(1, 4001))
    with pytest.raises(tv.InputError, match=cause):
        tv.load(file(f"{rows}\n{row}\n{rows}"))


def refusal_and_peak(read):
    tracemalloc.start()
    try:
        with pytest.raises(tv.InputError) as refusal:
            read()
        return str(refusal.value), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
@pytest.mark.parametrize(
    "row", [b"0 " * 6001, b"1.5," * 7000, b"1.5"], ids=["spaces", "commas", "tall"]
)
def test_a_table_past_the_limits_is_refused_at_its_first_line(pack, row):
    megabyte = pack((row + b"\n") * (2**20 // len(row)))
    packed = Source("large", pack(b"# a comment\n") + megabyte * 500)
    message, peak = refusal_and_peak(lambda: read_eigenvalues(packed))
    assert "line 2" in message
    assert "limit" in message
    assert peak < 2**26


def test_a_packed_file_past_the_limit_is_only_measured(file, monkeypatch):
    monkeypatch.setattr(source, "MAX_FILE_BYTES", 2**27)
    path = file(gzip.compress(b"1 1 0.5\n" * 2**17) * 200)
    message, peak = refusal_and_peak(lambda: tv.load(path))
    assert "limit" in message
    assert peak < 2**26
