import io
import struct
import sys
import zipfile
from fractions import Fraction

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import tropverify as tv
from tests.formats import samples
from tests.formats.samples import STACK, C, K, M, cell, mat, written

CONTAINERS = samples.containers()


@pytest.fixture
def load(tmp_path):
    def load_bytes(*contents, name="data", **options):
        paths = [tmp_path / f"{index}{name}" for index in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content)
        return tv.load(*paths, **options)

    return load_bytes


@pytest.mark.parametrize("name", CONTAINERS)
@pytest.mark.parametrize("exact", [False, True])
def test_every_container_gives_the_same_problem(load, name, exact):
    assert np.array_equal(load(CONTAINERS[name], name=name, exact=exact).coefficients, STACK)


@pytest.mark.parametrize("name", CONTAINERS)
def test_a_truncated_file_is_refused(load, name):
    content = CONTAINERS[name]
    for length in (10, len(content) // 2, len(content) - 9):
        if (name, length) != ("named.mat", len(content) // 2):
            with pytest.raises(tv.InputError, match=name):
                load(content[:length], name=name)


def test_numbered_names_go_in_numeric_order(load):
    P = load(mat({f"A{k}": k + 1.0 for k in sorted(range(12), key=str)}))
    assert P.coefficients.ravel().tolist() == list(range(1, 13))


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"variables": "K,0,M"}, [K, 0 * K, M]),
        ({"variables": ["K", "-M"]}, [K, -M]),
        ({"variables": "M,C,K", "descending": True}, STACK),
    ],
)
def test_variables_pick_and_order(load, options, expected):
    assert np.array_equal(load(CONTAINERS["struct.mat"], **options).coefficients, expected)


CUBE = np.arange(27.0).reshape(3, 3, 3)


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        (mat({"K": K, "M": M}), "--variables.*K,0,M"),
        (mat({"K": K, "C": C, "D": C, "M": M}), "--variables K,C,M or --variables K,D,M"),
        (mat({"K": K, "M": M, "k": 1.0, "c": 0.1, "m": 2.0}), "--variables"),
        (mat({"A": K, "B": M, "x0": 0.0, "x1": 1.0}), "--variables"),
        (mat({"A1": K, "A2": C, "A3": M}), "--variables"),
        (mat({"A0": K, "A1": C, "A3": M}), "--variables"),
        (mat({"A0": K, "A1": C, "coeffs": cell(K, M)}), "ambiguous"),
        (mat({"coeffs": cell(K, C, M, K).reshape(2, 2)}), "one row or one column"),
        (written(np.save, CUBE), "--stack-axis"),
        (written(np.save, np.ones((2, 3))), "a file for each coefficient"),
        (b'{"A0": [[1]], "A0": [[2]], "A1": [[1]]}', "appears twice"),
        (b'{"coefficients": [[[1, null], [0, 1]], [[1, 0], [0, 1]]]}', "null is not a number"),
        (b'{"kind": "problem", "format": 4, "coefficients": [1, 2]}', "format version 4"),
    ],
    ids=range(13),
)
def test_ambiguity_names_the_way_out(load, content, advice):
    with pytest.raises(tv.InputError, match=advice):
        load(content)


def test_the_axis_of_a_cube(load, caplog):
    assert np.array_equal(load(written(np.save, CUBE), stack_axis="first").coefficients, CUBE)
    assert np.array_equal(load(mat({"P": CUBE})).coefficients[1], CUBE[:, :, 1])
    assert "last axis" in caplog.text
    symmetric = CUBE + CUBE.swapaxes(1, 2)
    for stack in (symmetric, np.dstack(symmetric)):
        assert np.array_equal(load(written(np.save, stack)).coefficients, symmetric)


def test_a_matrix_that_is_left_out_is_mentioned(load, caplog):
    load(mat({"K": K, "C": C, "M": M, "V": K.T}))
    assert "not used, though of the same size: V" in caplog.text


@pytest.mark.parametrize("layout", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize(
    "matrix",
    [K, C, K + K.T, K - K.T, C + C.conj().T, C + C.T, np.array([[1, 2], [0, 3]])],
    ids=range(7),
)
@pytest.mark.parametrize("exact", [False, True])
def test_matrix_market_as_scipy_writes_it(load, layout, matrix, exact):
    content = written(scipy.io.mmwrite, layout(matrix))
    assert np.array_equal(load(content, written(np.save, M), exact=exact).coefficients[0], matrix)


BANNER = b"%%MatrixMarket matrix coordinate real "


def test_matrix_market_from_fortran_with_repeated_entries(load):
    content = BANNER + b"general\r\n1 1 2\r\n1 1 1.5D+02\r\n1 1 0.1\r\n"
    assert load(content, content, exact=True).entry(0, 0, 0).re == Fraction(1501, 10)


def test_scipys_sparse_npz(load):
    files = [written(scipy.sparse.save_npz, scipy.sparse.csr_array(A)) for A in STACK]
    assert np.array_equal(load(*files).coefficients, STACK)


def huge_npy():
    header = {"descr": "<f8", "fortran_order": False, "shape": (3, 10**6, 10**6)}
    return written(np.lib.format.write_array_header_1_0, header)


def zipped(name, content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(name, content)
    return buffer.getvalue()


def nested_cell():
    value = K
    for _ in range(30):
        value = cell(value)
    return mat({"coeffs": value})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (BANNER + b"general\n999999999 999999999 1\n1 1 1\n", "line 2.*limit"),
        (BANNER + b"general\n2 2 2\n1 1 1\n", "truncated"),
        (BANNER + b"general\n2 2 1\n3 1 1\n", "line 3.*outside"),
        (BANNER + b"general\n2 2 1\n1 1 1,5\n", "not a number"),
        (BANNER + b"symmetric\n2 2 2\n1 2 1\n2 1 1\n", "both triangles"),
        (b"# name: A\n# type: diagonal matrix\n# rows: 99999999\n# columns: 99999999\n", "limit"),
        (huge_npy(), "limit"),
        (zipped("P.npy", huge_npy()), "limit"),
        (
            mat({"P": cell(K, M)}).replace(
                struct.pack("<2i", 1, 2), struct.pack("<2i", 1, 2**30), 1
            ),
            "limit|damaged",
        ),
        (mat({"P": cell(*[scipy.sparse.csc_array((10**9, 2))] * 2)}), "limit"),
        (nested_cell(), "nesting"),
        (b'{"coefficients": ' + b"[" * 10**5, "nesting"),
        (b'{"coefficients": [1e999999999, 1]}', "limit"),
        (b'{"coefficients": ["1e999999999", 1]}', "limit"),
        (written(np.save, np.array([K, None], dtype=object)), "pickled"),
        (written(np.savez, P=np.array([K, None], dtype=object)), "pickled"),
        (zipped("sheet1.xml", "<x/>"), "CSV"),
    ],
    ids=range(17),
)
def test_unsafe_files_are_refused(load, content, cause):
    with pytest.raises(tv.InputError, match=cause):
        load(content)


def test_a_large_variable_that_is_not_wanted_does_no_harm(load):
    assert np.array_equal(
        load(mat({"t": np.zeros(10**5), "K": K, "C": C, "M": M})).coefficients, STACK
    )


def test_v73_without_h5py_gives_an_install_hint(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(tv.InputError, match="pip install h5py"):
        load(CONTAINERS["v73.mat"])


VALUES = np.array([1 + 2j, 3, np.inf])


@pytest.mark.parametrize(
    "content",
    [
        written(np.save, VALUES),
        written(np.save, np.column_stack([VALUES.real, VALUES.imag])),
        written(np.savez, w=VALUES, vr=np.ones((3, 3))),
        written(np.savez, wi=VALUES.imag, wr=VALUES.real),
        mat({"mine": VALUES, "L": 2.0}),
        mat({"V": np.ones((3, 3)), "D": np.diag(VALUES)}),
        mat({"X": np.ones((1, 3)), "e": VALUES, "s": np.ones(3)}),
        b'{"eigenvalues": [[1, 2], [3, 0], [Infinity, 0]]}',
        b'{"re": [1, 3, "inf"], "im": [2, 0, 0]}',
        b'["1+2j", "3", "Inf"]',
        b"%%MatrixMarket matrix array complex general\n3 1\n1 2\n3 0\ninf 0\n",
    ],
    ids=range(11),
)
def test_eigenvalues_in_containers(tmp_path, content):
    (tmp_path / "values").write_bytes(content)
    assert [complex(z) for z in tv.load_eigenvalues(tmp_path / "values")] == VALUES.tolist()
