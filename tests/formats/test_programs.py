"""The files of FreeFEM, SLEPc and OpenSees, where they could be misread."""

import numpy as np
import pytest
import scipy.linalg

import tropverify as tv
from tests.formats.exports import GENERAL, K, freefem, petsc
from tests.formats.printouts import OPENSEES
from tests.formats.samples import mat, written
from tropverify.formats.eigenvalues import read_eigenvalues
from tropverify.formats.source import Source


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (freefem(GENERAL, half=1), "line 3: one triangle is declared, but both"),
        (freefem(np.tril(K * 1j), half=2), "symmetric or a Hermitian"),
        (freefem(K).rsplit("\n", 2)[0], "10 entries are declared and 9 follow"),
        (freefem(K).replace("4 4 10", "3 3 10"), "outside the matrix"),
        (freefem(K).replace("4 4 10 0 0 0 0", "4 4 10"), "expected the sizes"),
        ("2 2\t\n\t 1 2\n\t 3\n", "4 numbers are declared and 3 follow"),
    ],
    ids=range(6),
)
def test_damaged_matrices_of_freefem(file, text, cause):
    with pytest.raises(tv.InputError, match=cause):
        tv.load(file(text))


def test_a_dense_matrix_of_freefem(file):
    P = tv.load(file("2 2\t\n\t   1 2.5\n\t   3   4\n\t"))
    assert P.coefficients[0].tolist() == [[1, 2.5], [3, 4]]


def test_the_length_of_a_freefem_array_is_no_value(file):
    assert tv.load_eigenvalues(file("1\t\n\t2.5\t")).tolist() == [2.5]
    assert tv.load_eigenvalues(file("1\n2.5\n")).tolist() == [1, 2.5]
    six = "6\t\n\t  1\t  2\t  3\t  4\t  5\n\t  7\t\n"
    assert tv.load_eigenvalues(file(six)).tolist() == [1, 2, 3, 4, 5, 7]
    with pytest.raises(tv.InputError, match="6 numbers are declared and 5 follow"):
        tv.load_eigenvalues(file(six[:-6]))


def test_slepcs_binary_view(file):
    values = np.random.default_rng(0).normal(size=(6, 2)) @ [1, 1j]
    assert np.array_equal(tv.load_eigenvalues(file(values.astype(">c16").tobytes())), values)
    for singles in (values.astype(">c8"), values.real.astype(">c8")):
        source = Source("values.bin", singles.tobytes())
        with pytest.raises(tv.InputError, match="--scalars"):
            read_eigenvalues(source)
        assert np.array_equal(read_eigenvalues(source, scalars="float32").values, singles)
    with pytest.raises(tv.InputError):
        tv.load_eigenvalues(file(values.real.astype("<c16").tobytes()))


def test_a_partner_settles_the_scalars_only_if_it_can(file):
    mass = np.diag(1 / 4800 + np.arange(12) * 2.0**-65)
    stiffness = np.diag(4 + np.arange(12) * 2.0**-50)
    doubtful = file(petsc(mass), "B.petsc")
    with pytest.raises(tv.InputError, match="--scalars"):
        tv.load(doubtful)
    P = tv.load(file(petsc(stiffness), "A.petsc"), doubtful)
    assert np.array_equal(P.coefficients, [stiffness, mass])
    # Real entries in complex64 look like short doubles.
    real, lossy = (petsc(A, scalar=">c8") for A in (K, K * (1 + 0.25j)))
    with pytest.raises(tv.InputError, match="--scalars"):
        tv.load(file(real, "A.petsc"), file(lossy, "B.petsc"))


@pytest.mark.parametrize("row", ["              1 ", "              3 "])
def test_a_damaged_row_of_opensees_is_not_skipped(file, row):
    with pytest.raises(tv.InputError, match="not a row of this table"):
        tv.load_eigenvalues(file(OPENSEES.replace(row, " ? ", 1)))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_table_of_frequencies_is_of_k_minus_m(cli, file, sign):
    omegas = np.sqrt(scipy.linalg.eigvalsh(K)[:2])
    table = [f"{k} {w**2:g} {w:g} {w / 2 / np.pi:g} 1\n" for k, w in enumerate(omegas, start=1)]
    file("".join([*OPENSEES.splitlines(True)[:8], *table]), "modal.txt")
    np.savetxt("K.txt", K)
    np.savetxt("M.txt", sign * np.eye(4))
    assert cli("verify", "K.txt", "M.txt", "-e", "modal.txt").out.startswith("PASSED: the 2 lowest")


@pytest.mark.parametrize(
    "content",
    [
        "-2.5\n",
        "A = -2.5",
        "[[-2.5]]",
        "%%MatrixMarket matrix coordinate real general\n1 1 1\n1 1 -2.5\n",
        mat({"A": -2.5}),
        written(np.save, -2.5),
        written(np.save, [-2.5]),
    ],
    ids=range(7),
)
@pytest.mark.parametrize("exact", [False, True])
def test_one_number_is_a_matrix(file, content, exact):
    assert tv.load(file(content), exact=exact).coefficients.tolist() == [[[-2.5]], [[-1]]]


@pytest.mark.parametrize(
    ("folder", "arguments", "count"),
    [
        ("freefem", "A.txt B.txt -e values.txt --pencil --which smallest --engine sparse", 6),
        ("dolfinx", "A.petsc B.petsc -e errors.out --which smallest --pencil --engine sparse", 8),
        ("dolfinx", "A.petsc B.petsc -e values.bin --which smallest --pencil --engine sparse", 8),
        ("opensees", "K.txt M.txt -e modal.txt", 5),
    ],
)
def test_the_programs_own_files_pass(cli, shared, monkeypatch, folder, arguments, count):
    monkeypatch.chdir(shared / "programs" / folder)
    assert cli("verify", *arguments.split()).out.startswith(f"PASSED: the {count} ")
