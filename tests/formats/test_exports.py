"""The matrices that finite-element programs and sparse libraries write."""

import bz2
import gzip
import lzma
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse

import tropverify as tv
from tests.formats import exports
from tests.formats.exports import GENERAL, K, M, abaqus, calculix, dmig, text_op4, triplets
from tests.formats.printouts import CALCULIX
from tests.formats.samples import mat

MATRICES = exports.matrices()


def holds(P, *coefficients):
    return np.array_equal(P.coefficients, coefficients)


@pytest.mark.parametrize("name", MATRICES)
@pytest.mark.parametrize("exact", [False, True])
def test_each_format_gives_its_matrix_and_keeps_it_sparse(file, name, exact):
    content, A = MATRICES[name]
    P = tv.load(file(content, name), exact=exact)
    assert holds(P, A, -np.eye(4))
    assert P.is_sparse


@pytest.mark.parametrize(
    "name", [name for name in MATRICES if Path(name).suffix not in (".txt", ".csv", ".mtx", ".pch")]
)
def test_a_truncated_file_is_refused(file, name):
    content = MATRICES[name][0]
    with pytest.raises(tv.InputError, match=name):
        tv.load(file(content[: len(content) * 5 // 8], name))


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_packed_files_keep_the_meaning_of_their_names(file, pack):
    paths = (
        file(pack(calculix(M).encode()), "job.mas.gz"),
        file(pack(calculix(K).encode()), "job.sti.bz2"),
    )
    assert holds(tv.load(*paths), K, -M)
    with pytest.raises(tv.InputError, match="truncated"):
        tv.load(file(pack(calculix(K).encode())[:-9]))


def test_harwell_boeing_as_scipy_writes_it(file):
    scipy.io.hb_write(path := file("", "A.hb"), scipy.sparse.csc_array(GENERAL))
    assert holds(tv.load(path), GENERAL, -np.eye(4))


def test_a_dense_petsc_matrix_is_stored_by_rows(file):
    path = file(exports.petsc(GENERAL, dense=True) + exports.petsc(M))
    assert holds(tv.load(path, pencil=True), GENERAL, -M)
    assert holds(tv.load(path, variables="Mat2,0,Mat1"), M, 0 * M, GENERAL)


PAIRS = {
    "calculix": {"job.sti": calculix(K), "job.mas": calculix(M)},
    "abaqus": {"job_STIF2.mtx": triplets(K), "job_MASS2.mtx": triplets(M)},
    "abaqus labels": {"job_STIF1.mtx": abaqus(np.tril(K)), "job_MASS1.mtx": abaqus(M)},
    "dmig": {"job.pch": dmig("MAAX", M) + dmig("KAAX", K) + dmig("VAX", np.ones((4, 1)), 9)},
    "op4": {"job.op4": text_op4("MXX", M) + text_op4("BXX", 0 * M) + text_op4("KXX", K)},
    "two op4": {"a.op4": exports.binary_op4("KAA", K), "b.op4": exports.binary_op4("MAA", M)},
}


@pytest.mark.parametrize("program", PAIRS)
@pytest.mark.parametrize("pencil", [False, True])
@pytest.mark.parametrize("step", [1, -1])
def test_stiffness_and_mass_are_a_pencil(file, caplog, program, pencil, step):
    paths = [file(content, name) for name, content in PAIRS[program].items()][::step]
    assert holds(tv.load(*paths, pencil=pencil), K, -M)
    assert "K - λM" in caplog.text
    assert ("mirrored" in caplog.text) == (program in ("calculix", "abaqus labels", "dmig"))
    with pytest.raises(tv.InputError, match="--descending"):
        tv.load(*paths, descending=True)


def test_exported_matrices_go_by_their_letters(file):
    mass, stiffness = file(calculix(M), "job.mas"), file(calculix(K), "job.sti")
    assert holds(tv.load(mass, stiffness, variables="K,0,M"), K, 0 * K, M)
    damping = file("2 2 0.5\n", "C.txt")
    assert holds(tv.load(stiffness, damping, mass), K, np.diag([0, 0.5, 0, 0]), M)
    with pytest.raises(tv.InputError, match="in the order"):
        tv.load(stiffness, mass, damping)


def test_abaqus_damping_gives_a_quadratic(file):
    names = {"j_DMPV1.mtx": K / 2, "j_MASS1.mtx": M, "j_STIF1.mtx": K}
    assert holds(tv.load(*(file(abaqus(A), name) for name, A in names.items())), K, K / 2, M)


def test_nastrans_damping_may_or_may_not_count(file):
    path = file(dmig("KAAX", K) + dmig("BAAX", K / 2) + dmig("MAAX", M))
    with pytest.raises(tv.InputError, match="KAAX,-MAAX or --variables KAAX,BAAX,MAAX"):
        tv.load(path)
    assert holds(tv.load(path, pencil=True), K, -M)


def test_labels_line_up_where_a_matrix_lacks_unknowns(file):
    mass, labels = np.diag([0, 0, 0.5, 2]), [(-1, 1), (7, 3), (12, 2), (12, 11)]
    paths = file(abaqus(np.tril(K), labels), "K.mtx"), file(abaqus(mass, labels), "M.mtx")
    assert holds(tv.load(*paths, pencil=True), K, -mass)
    with pytest.raises(tv.InputError, match="no labels"):
        tv.load(paths[0], file(triplets(K)))


@pytest.mark.parametrize("write", [abaqus, triplets])
def test_unknowns_that_abaqus_fixes_are_left_out(file, caplog, write):
    stiffness = K + np.diag([0, 1e36, 0, 0])
    P = tv.load(file(write(stiffness), "a_STIF1.mtx"), file(write(M), "a_MASS1.mtx"))
    free = np.ix_([0, 2, 3], [0, 2, 3])
    assert holds(P, K[free], -M[free])
    assert "fixed" in caplog.text


def test_one_triangle_of_a_plain_list_needs_a_word(file):
    path = file(triplets(np.triu(K)))
    with pytest.raises(tv.InputError, match=r"line 2.*--layout symmetric"):
        tv.load(path)
    assert holds(tv.load(path, layout="symmetric"), K, -np.eye(4))
    assert holds(tv.load(path, layout="triplets"), np.triu(K), -np.eye(4))


def test_three_triplets_may_be_a_matrix(file):
    path = file(triplets(M))
    with pytest.raises(tv.InputError, match="--layout dense"):
        tv.load(path)
    assert holds(tv.load(path, layout="triplets"), M[:3, :3], -np.eye(3))
    assert tv.load(path, layout="dense").coefficients[0, 1].tolist() == [2, 2, 1.5]
    assert holds(tv.load(file(triplets(K), "K.txt"), path), K, M)


@pytest.mark.parametrize(
    "text", ["1 2 3\n4 5 6\n7 8 9", "2 1 1\n1 2 1\n1 1 2", "1 2 0\n0 1 2\n0 0 1"]
)
def test_small_matrices_of_whole_numbers_are_no_lists(file, text):
    assert holds(tv.load(file(text)), np.loadtxt(file(text)), -np.eye(3))


def test_all_lists_count_from_the_same_number(file):
    stiffness, mass = file(triplets(K, first=0), "K.txt"), np.diag([0, 1, 2, 0])
    assert holds(tv.load(stiffness, file(triplets(mass, first=0))), K, mass)
    with pytest.raises(tv.InputError, match="from 0 in one file"):
        tv.load(stiffness, file(triplets(K)))


def test_repeated_entries_add_up_exactly(file):
    P = tv.load(file("1 1 0.1\n2 2 1\n1 1 0.2\n2 2 1\n"), exact=True)
    assert P.entry(0, 0, 0).re == Fraction(3, 10)


def test_dmig_in_polar_form_with_tabs_and_continuation_marks(file):
    text = "DMIG\tA\t0\t1\t3\t\t1\nDMIG,A,1,1,,1,1,2.,90.,+X\n+X,2,,3.,180.\n"
    assert tv.load(file(text)).coefficients[0].tolist() == [[2j, 0], [-3, 0]]


def test_suitesparse_files_with_a_sign(file):
    def collected(A):
        parts = {"A": A, "Zeros": 0 * A}
        return mat(
            {"Problem": {k: scipy.sparse.csc_array(v) for k, v in parts.items()} | {"id": 1}}
        )

    stiffness, mass = file(collected(K), "k.mat"), file(collected(M), "m.mat")
    boeing = file(exports.harwell_boeing(np.tril(K), "RSA"), "k.rsa")
    assert holds(tv.load(stiffness), K, -np.eye(4))
    assert holds(tv.load(stiffness, variables="Problem.A,-I"), K, -np.eye(4))
    assert holds(tv.load(stiffness, variables="-Problem.A"), -K, -np.eye(4))
    assert holds(tv.load(stiffness, mass, pencil=True), K, -M)
    assert holds(tv.load(stiffness, mass, variables="Problem.A,-Problem.A"), K, -M)
    assert holds(tv.load(boeing, mass, variables="-Problem.A"), K, -M)
    with pytest.raises(tv.InputError, match="which file"):
        tv.load(stiffness, mass, variables="-Problem.A")


def test_sheets_are_variables(file):
    path = file(exports.xlsx(M=M.tolist(), K=K.tolist(), Notes=[["by hand"]]), "model.xlsx")
    assert holds(tv.load(path, pencil=True), K, -M)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.txt", triplets(K).replace("3 4 ", "3 4.5 "), "line 9: 4.5 is not an index"),
        ("a.txt", triplets(K) + "1 99999999999 1\n", "line 11.*limits"),
        ("a.csv", "0,1,2\n" + triplets(K, "{},{},{}\n"), "line 1.*pandas"),
        ("a.sti", calculix(K) + "2 1 1.0\n", "line 8.*upper triangle"),
        ("a.sti", calculix(K).rpartition("4 4")[0], "truncated"),
        ("a.pch", dmig("A", K).replace("-15.0-1", "-15.O-1"), "line 6: '-15.O-1'"),
        ("a.pch", dmig("A", K) + dmig("A", K), "second header"),
        ("a.pch", dmig("A", K).split("\n", 2)[2], "line 1.*no header"),
        ("a.pch", dmig("A", K) + "DMIG,A,7,1,,7,1,1.\n", "second time"),
        ("a.pch", dmig("A", K) + "DMIG,A,7,1,,7,3,1.\n", "both sides"),
        ("a.pch", "DMIG A 0 6 2\n", "line 1.*columns"),
        ("a.rra", exports.harwell_boeing(K[:3], "RRA"), "3×4.*not square"),
        ("a.rse", exports.harwell_boeing(K, "RSE"), "element matrices"),
        (
            "a.rua",
            exports.harwell_boeing(K, "RUA").replace("4.00000000E", "4.OOOOOOOOE"),
            "line 10",
        ),
        (
            "a.op4",
            text_op4("A", K).replace("       4       2       6", "       4       3       6"),
            "fit",
        ),
        ("a.dat", CALCULIX, "--eigenvalues"),
        ("a.dof", "10.1\n10.2\n10.3\n", "CalculiX's list of unknowns"),
        ("a.mat", b"Octave-1-L\0\1\0\0\0K", "Octave's binary.*-v7"),
        ("a.xls", b"\xd0\xcf\x11\xe0\0\0", "Excel.*xlsx"),
        ("a.full", b"\x64\0\0\0\0\0\0\x80\4\0\0\0", "Ansys file is truncated"),
        ("a.inp", "*NODE\n1, 0., 0.\n*STEP\n", "input deck"),
        ("a.txt", "Mat Object: 1 MPI process\n  type: seqaij\nrow 0: (0, 2.)\n", "PETSc.*binary"),
    ],
    ids=range(22),
)
def test_a_fault_is_named_with_its_line_or_its_remedy(file, name, content, cause):
    with pytest.raises(tv.InputError, match=cause):
        tv.load(file(content, name))


def test_the_bracket_has_the_modes_that_calculix_printed():
    job = Path(__file__).parents[2] / "reference_data" / "bracket" / "bracket"
    stiffness, mass = tv.load(job.with_suffix(".sti"), job.with_suffix(".mas")).coefficients
    lowest = scipy.linalg.eigh(stiffness, -mass, eigvals_only=True)[:10]
    assert tv.load_eigenvalues(job.with_suffix(".dat")) == pytest.approx(lowest, rel=1e-6)
