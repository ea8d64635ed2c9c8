"""Forms of known formats that were once misread or refused, and Ansys's binary files."""

import io
import math
import sys
import zipfile
from importlib.metadata import distribution

import h5py
import numpy as np
import pytest
import scipy.linalg

import tropverify as tv
from tests.formats import exports, printouts
from tests.formats.exports import COMPLEX, GENERAL, K, M
from tests.formats.samples import mat
from tropverify.formats.containers import read_file
from tropverify.formats.source import Source


def first(path, **options):
    return tv.load(path, **options).coefficients[0]


def quadruple(x):
    """binary128 has 15 bits of exponent, and 112 of fraction."""
    mantissa, exponent = math.frexp(abs(x))
    bits = ((exponent + 16382) << 112) + (int(mantissa * 2**53) - 2**52 << 60) if x else 0
    return (bits + (int(x < 0) << 127)).to_bytes(16)


def petsc_quadruple(A):
    entries = A[A != 0].view(float)
    return exports.petsc(A.real + A.imag**2 * 99)[: -8 * np.count_nonzero(A)] + b"".join(
        map(quadruple, entries)
    )


RANDOM = np.random.default_rng(0).standard_normal((2, 6, 6))
SINGLE = (RANDOM[0] + 1j * RANDOM[1]).astype(np.complex64)


@pytest.mark.parametrize(
    ("content", "scalars", "A"),
    [
        (exports.petsc(COMPLEX, scalar=">c8"), "complex64", COMPLEX),
        (exports.petsc(SINGLE, scalar=">c8"), "complex64", SINGLE),
        (petsc_quadruple(GENERAL), "float128", GENERAL),
        (petsc_quadruple(RANDOM[0]), "float128", RANDOM[0]),
    ],
    ids=range(4),
)
def test_rare_petsc_scalars_are_not_taken_for_doubles(file, content, scalars, A):
    with pytest.raises(tv.InputError, match=f"--scalars {scalars}"):
        tv.load(file(content))
    assert np.array_equal(first(file(content), scalars=scalars), A)


@pytest.mark.parametrize("scalar", [">f8", ">c16"])
def test_usual_petsc_files_raise_no_doubt(file, scalar):
    line = 2 * np.eye(5) - np.eye(5, k=1) - np.eye(5, k=-1)
    for factor in [*(n**2 for n in range(1, 70)), *(1 / n for n in range(2, 70)), np.pi]:
        assert np.array_equal(
            first(file(exports.petsc(factor * line, scalar=scalar))), factor * line
        )


def test_the_length_of_a_petsc_file_tells_the_other_scalars(file):
    names = exports.petsc(np.arange(7.0)) + exports.petsc(np.arange(5.0))
    assert np.array_equal(first(file(exports.petsc(COMPLEX, scalar=">c16") + names)), COMPLEX)
    assert np.array_equal(first(file(petsc_quadruple(COMPLEX))), COMPLEX)
    with pytest.raises(tv.InputError, match="not float32"):
        tv.load(file(exports.petsc(K)), scalars="float32")


@pytest.mark.parametrize("name", ["A\0\0\0\0\0\0\0", "09      ", " " * 8])
def test_op4_names_that_are_padded_odd_or_absent(file, name):
    text = exports.text_op4("ABCDEFGH", GENERAL).replace("ABCDEFGH", name)
    assert np.array_equal(first(file(text)), GENERAL)


@pytest.mark.parametrize("exact", [False, True])
def test_structural_damping_is_the_imaginary_part_of_the_stiffness(file, exact):
    D, C = K / 8, np.eye(4)
    named = {"DMPS": D, "MASS": M, "STIF": K, "DMPV": C}
    paths = [file(exports.abaqus(A), f"j_{name}1.mtx") for name, A in named.items()]
    assert np.array_equal(tv.load(*paths[:3], exact=exact).coefficients, [K + 1j * D, -M])
    assert np.array_equal(tv.load(*paths, exact=exact).coefficients, [K + 1j * D, C, M])


@pytest.mark.parametrize("others", [{"ke": np.ones((2, 2, 3))}, {"k0": np.eye(2), "k1": np.eye(2)}])
def test_element_matrices_do_not_pass_for_the_problem(file, others):
    with pytest.raises(tv.InputError, match="--variables K,-M"):
        tv.load(file(mat({"K": K, "M": M} | others)))


def test_slepc_with_titles_and_more_columns(file):
    terse = " computed up to the required tolerance:\n  0.5, 1.5\n\n"
    assert tv.load_eigenvalues(file(f"{terse}2-D Laplacian, N=4\n\n{terse}"), table=1).tolist() == [
        0.5,
        1.5,
    ]
    wide = "3-D Laplacian\n Grid: 1 1 1\n\n  k  ||Ax-kx||/||kx||  Eigenvalue Error\n ---- ----\n"
    assert tv.load_eigenvalues(file(wide + " 0.5 1e-9 1e-9\n 1.5 1e-9 1e-9\n")).tolist() == [
        0.5,
        1.5,
    ]


def test_a_list_of_nastran_tables_names_their_subcases(file):
    both = printouts.NASTRAN + printouts.NASTRAN.replace("SUBCASE 1", "SUBCASE 20")
    with pytest.raises(tv.InputError, match=r"subcase 1, 3 modes.*subcase 20, 3 modes"):
        tv.load_eigenvalues(file(both))


@pytest.mark.parametrize("block", [0, 512, 4096, 2**21])
def test_hdf5_with_a_user_block_an_empty_dataset_and_a_named_type(tmp_path, block):
    with h5py.File(tmp_path / "a.h5", "w", userblock_size=block) as saved:
        saved["A0"], saved["A1"] = GENERAL, M
        saved["nothing"], saved["kind_of_number"] = h5py.Empty("f8"), np.dtype("f8")
    assert np.array_equal(tv.load(tmp_path / "a.h5").coefficients, [GENERAL, M])


def test_a_formula_that_gave_an_empty_string_is_an_empty_cell(file):
    packed = io.BytesIO()
    book = zipfile.ZipFile(io.BytesIO(exports.xlsx(Modes=[[1.5], [2.5], ['=""']])))
    with zipfile.ZipFile(packed, "w") as computed:
        for name in book.namelist():
            computed.writestr(name, book.read(name).replace(b'<c r="A3"', b'<c r="A3" t="str"'))
    assert tv.load_eigenvalues(file(packed.getvalue())).tolist() == [1.5, 2.5]


def ansys_example(name):
    return distribution("ansys-mapdl-reader").locate_file(f"ansys/mapdl/reader/examples/{name}")


def test_ansys_matrices_and_modes(cli, file):
    """The example results are of another model, so this one's frequencies take their place."""
    stiffness, minus_mass = tv.load(ansys_example("file.full")).coefficients
    hertz = np.sqrt(scipy.linalg.eigvalsh(stiffness, -minus_mass)[:6]) / (2 * np.pi)
    assert hertz[:2] == pytest.approx([1283.20037] * 2, abs=1e-5)
    results = ansys_example("file.rst")
    stored = read_file(Source.read(results), False).variables["frequency (Hz)"]
    assert stored[0] == pytest.approx(7366.49503969)
    own = file(results.read_bytes().replace(stored.tobytes(), hertz.tobytes()))
    assert cli("verify", ansys_example("file.full"), "-e", own).status == 0


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        ("lumpm", "lumped"),
        ("keyuns", "unsymmetric"),
        ("ncefull", "constraint equations"),
        ("ntermDl", "damping"),
        ("kan", "modal analysis"),
    ],
)
def test_an_ansys_file_that_would_be_misread_is_refused(file, field, cause):
    """The header's words follow the two that open the record at word 103."""
    from ansys.mapdl.reader.full import SYMBOLIC_FULL_HEADER_KEYS

    words = np.fromfile(ansys_example("file.full"), "<i4")
    words[105 + SYMBOLIC_FULL_HEADER_KEYS.index(field)] = 1
    with pytest.raises(tv.InputError, match=cause):
        tv.load(file(words.tobytes(), "file.full"))


def test_an_ansys_file_with_a_path_object_in_the_search_path(monkeypatch, tmp_path):
    monkeypatch.setattr("sys.path", [*sys.path, tmp_path])
    assert tv.load(ansys_example("file.full")).degree == 1


@pytest.mark.parametrize("name", ["file.full", "file.rst"])
def test_a_cut_ansys_file_is_refused(file, name):
    with pytest.raises(tv.InputError, match="truncated"):
        read_file(Source.read(file(ansys_example(name).read_bytes()[:700_000])), False)
