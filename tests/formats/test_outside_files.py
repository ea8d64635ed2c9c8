"""Files that the programs themselves wrote, and files that were once misread.

They are not part of the project. The eigenvalues to compare with come from SciPy.
"""

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse.linalg

import tropverify as tv
from tropverify.formats.containers import read_file
from tropverify.formats.eigenvalues import read_eigenvalues
from tropverify.formats.source import Source
from tropverify.formats.values import dense

KM = [3328.2606, 7931.1966, 28740.5428]


def spectrum(P):
    """The finite eigenvalues by modulus, from a companion form scaled by the norms."""
    *lower, top = P.coefficients
    scale = (np.linalg.norm(lower[0]) / np.linalg.norm(top)) ** (1 / P.degree)
    lower = [A * scale**k / np.linalg.norm(lower[0]) for k, A in enumerate(lower)]
    size = P.eigenvalue_count
    A, B = np.eye(size, k=P.n, dtype=top.dtype), np.eye(size, dtype=top.dtype)
    A[-P.n :], B[-P.n :, -P.n :] = -np.hstack(lower), top / np.linalg.norm(top)
    values = scale * scipy.linalg.eigvals(A, B)
    return np.array(sorted(values[np.isfinite(values)], key=abs))


def agree(values, expected, tolerance):
    return (
        len(values) == len(expected)
        and tv.variation(values, expected, "relative").value < tolerance
    )


def variables(path):
    found = read_file(Source.read(path), False).variables
    return {name: dense(value) for name, value in found.items()}


@pytest.mark.parametrize(
    ("matrices", "table", "count", "zeros", "tolerance"),
    [
        ("calculix/cantilever.[ms][at][si]", "calculix/cantilever.dat", 10, 0, 1e-6),
        ("calculix/free_block.[ms][at][si]", "calculix/free_block.dat", 12, 6, 1e-5),
        ("nastran/test_case.pch1", "nastran/test_case.f06", 10, 2, 1e-6),
    ],
)
def test_mode_tables_are_the_lowest_modes(shared, matrices, table, count, zeros, tolerance):
    lowest = spectrum(tv.load(*(shared / "fem").glob(matrices)))[:count]
    found = read_eigenvalues(Source.read(shared / "fem" / table))
    assert str(found.printout).endswith(f"{count} modes")
    assert agree(found.values[zeros:], lowest[zeros:], tolerance)
    assert np.abs([found.values[:zeros], lowest[:zeros]]).max(initial=0) < 1e-8 * abs(lowest[zeros])


def test_abaqus(shared):
    P = tv.load(*(shared / "fem" / "abaqus").iterdir())
    assert P.n == 345
    assert spectrum(P)[:8] == pytest.approx([0] * 6 + [4.32245426e7] * 2, rel=1e-8, abs=1e-2)


@pytest.mark.parametrize(
    ("names", "output"),
    [
        (["speaker107k", "speaker107c", "speaker107m"], "ex17_1.out"),
        (["bfw62a", "bfw62b"], "ex7_1.out"),
    ],
)
def test_slepc_prints_the_four_largest(shared, names, output):
    folder = shared / "fem" / "petsc"
    P = tv.load(*(folder / f"{name}.petsc" for name in names), pencil=len(names) == 2)
    assert agree(tv.load_eigenvalues(folder / output), spectrum(P)[-4:], 1e-8)


def test_harwell_boeing(shared):
    folder = shared / "fem" / "harwell_boeing"
    K, minus_M = tv.load(folder / "bcsstk01.rsa", folder / "bcsstm01.mat", pencil=True).coefficients
    assert (K[0, 0], np.count_nonzero(K), np.array_equal(K, K.T)) == (2.83226851852e6, 400, True)
    M = scipy.io.loadmat(folder / "bcsstm01.mat")["Problem"]["A"][0, 0].toarray()
    assert np.array_equal(-minus_M, M)
    A = tv.load(folder / "young3c.csa").sparse_coefficients[0]
    assert (A.shape, A.nnz, A[0, 0]) == ((841, 841), 3988, -218.46)


@pytest.mark.parametrize(
    "names",
    [
        ["rd", "rdbin", "rs"],
        ["cd", "cdbin", "cs"],
        [f"mat_{kind}_{layout}" for kind in "tb" for layout in ("dn", "s1", "s2")],
    ],
    ids=["real", "complex", "layouts"],
)
def test_the_forms_of_an_op4_file_agree(shared, names):
    first, *others = (variables(shared / "fem" / "nastran" / f"{name}.op4") for name in names)
    for other in others:
        assert other.keys() == first.keys()
        assert all(np.allclose(other[name], first[name], rtol=1e-6, atol=0) for name in first)
    known = {"R1": 1.23314083328, "C1": 1.23314083328 - 1.36420153687j, "EYE10": 1}
    assert [A[0, 0] for name, A in first.items() if name in known] == pytest.approx(
        [known[name] for name in first if name in known]
    )


def test_nastrans_named_matrices(shared):
    folder = shared / "fem" / "nastran"
    found = variables(folder / "matrix_factory.pch")
    assert np.array_equal(found["IDENT"], np.eye(21))
    assert np.array_equal(found["PATRN"], np.tile(np.arange(1, 22), (21, 1)))
    assert (found["CMPLX"].shape, found["CMPLX"][1, 0]) == ((21, 50), 0.3885200255 + 0.9553809125j)
    K, minus_M = tv.load(folder / "inboard_mk.op4").coefficients
    assert np.array_equal(K, variables(folder / "inboard_mk.op4")["KXX"])
    assert (len(K), minus_M[-1, -1]) == (32, pytest.approx(-1))


@pytest.mark.parametrize(
    ("name", "target", "nearest"),
    [("concrete", 1, -0.13746587 + 3.45574411j), ("schrodinger", 0.3, 0.37763309 + 0.00055513j)],
)
def test_large_quadratics_stay_sparse(shared, name, target, nearest):
    P = tv.load(shared / "fem" / "nlevp" / f"{name}.mat")
    K, C, M = P.sparse_coefficients
    identity = scipy.sparse.eye_array(P.n)
    A = scipy.sparse.block_array([[None, identity], [-K, -C]], format="csc")
    B = scipy.sparse.block_diag([identity, M], format="csc")
    solve = scipy.sparse.linalg.splu((A - target * B).astype(complex)).solve
    inverse = scipy.sparse.linalg.LinearOperator(A.shape, lambda x: solve(B @ x), dtype=complex)
    found = target + 1 / scipy.sparse.linalg.eigs(inverse, 4, v0=np.ones(2 * P.n))[0]
    assert P.is_sparse
    assert np.abs(found - nearest).min() < 1e-6


@pytest.fixture
def misread(shared, monkeypatch):
    monkeypatch.chdir(shared / "misread")


@pytest.mark.usefixtures("misread")
class TestFilesThatWereMisread:
    @pytest.mark.parametrize(
        "name", ["eig_hz.csv", "eig_backward.csv", "slepc_real.txt", "o_mode.txt", "pd_noindex.csv"]
    )
    def test_three_real_eigenvalues(self, name):
        assert read_eigenvalues(Source.read(name), expected=3).values == pytest.approx(KM)

    @pytest.mark.parametrize(
        "name", ["slepc_cplx.txt", "pari.txt", "mma.txt", "maple.txt", "R.txt", "pd.json", "e.xlsx"]
    )
    def test_six_complex_eigenvalues(self, name):
        assert agree(tv.load_eigenvalues(name), spectrum(tv.load("kcm.mat")), 1e-7)

    @pytest.mark.parametrize(
        ("name", "unit", "factor"),
        [("hz.txt", "hz", 2 * np.pi), ("rad.txt", "rad", 1), ("ansys_wb.txt", None, 2 * np.pi)],
    )
    def test_frequencies(self, name, unit, factor):
        found = read_eigenvalues(Source.read(name), frequencies=unit)
        assert found.frequencies == (unit or "hz")
        assert (factor * found.values) ** 2 == pytest.approx(KM, rel=1e-4)

    @pytest.mark.parametrize(
        ("problem", "values"), [("octave_handle.txt",) * 2, ("nonsym_h5.mat", "nonsym_eX.mat")]
    )
    def test_octaves_own_eigenvalues_fit(self, problem, values):
        assert agree(tv.load_eigenvalues(values), spectrum(tv.load(problem)), 1e-12)

    def test_matrices(self):
        assert (
            tv.load("complex_int32.mat", pencil=True).coefficients[0, 0, 0] == 420000042 + 8400002j
        )
        assert tv.load("nonsym_h5.mat").coefficients[0].tolist() == [[1, 2], [3, 4]]
        P = tv.load("K_lab.csv", "M_triplets.txt", pencil=True, layout="triplets")
        assert P.fingerprint == tv.load("km.mat", pencil=True).fingerprint
        assert spectrum(P) == pytest.approx(KM)
        assert tv.load("d24.txt").eigenvalue_count == 24
        assert tv.load("q3000.mat").is_sparse

    @pytest.mark.parametrize(
        ("load", "name", "cause"),
        [
            (tv.load, "ws_KMVD.mat", "K,-M"),
            (tv.load, "M_triplets.txt", "--layout"),
            (tv.load, "oct-binary.mat", "Octave.*-v7"),
            (tv.load_eigenvalues, "modes_ws.mat", "--eigenvalue-variable"),
            (tv.load_eigenvalues, "pd_noindex.csv", "line 1"),
            (tv.load_eigenvalues, "na_value.csv", "line 2: 'n/a'"),
        ],
    )
    def test_refusals(self, load, name, cause):
        with pytest.raises(tv.InputError, match=cause):
            load(name)
