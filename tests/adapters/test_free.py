"""``free=`` and ``--free``, on a string whose modes are known."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import tropverify as tv

N = 12
K = 2 * np.eye(N) - np.eye(N, k=1) - np.eye(N, k=-1)
K[0, 0] = K[-1, -1] = 1
MASK = np.array([False, *[True] * (N - 2), False])
INNER = np.flatnonzero(MASK)
ANGLES = np.arange(1, N - 1) * np.pi / (N - 1)
VALUES, MODES = 2 - 2 * np.cos(ANGLES), np.sin(np.outer(np.arange(N), ANGLES))


@pytest.mark.parametrize("kind", [np.array, scipy.sparse.csr_array])
@pytest.mark.parametrize(
    "free", [MASK, list(MASK), MASK.astype(int), INNER, range(1, N - 1), set(INNER), INNER[:, None]]
)
def test_masks_and_indices(kind, free):
    P = tv.pencil(kind(K), np.eye(N), free=free)
    assert np.array_equal(P.coefficients[0], K[1:-1, 1:-1])
    assert P.is_sparse == (kind is not np.array)


def test_the_report_says_what_was_kept():
    whole = tv.MatrixPolynomial([K, -np.eye(N)], entry_digits=9)
    before = whole.fingerprint, whole.coefficients, whole.norms
    P = tv.MatrixPolynomial(whole, free=MASK)
    assert (P.entry_digits, P.coefficients.shape, whole.n) == (9, (2, 10, 10), N)
    assert P.fingerprint != before[0]
    report = tv.verify(P, VALUES)
    assert report
    assert "Only the 10 free unknowns of 12 were kept." in str(report)


def test_exact_entries_stay_exact_and_follow_the_order_given():
    rows = [["0.1", 0, "1e-400"], [0, "1/3", 0], [7, 0, "0.3"]]
    P = tv.pencil(rows, free=[2, 0])
    assert P.fingerprint == tv.pencil([["0.3", 7], ["1e-400", "0.1"]]).fingerprint
    assert P.entry(0, 1, 0).re == Fraction(1, 10**400)


def test_vectors_may_have_the_rows_of_the_supports():
    P = tv.pencil(K, free=MASK)
    twice = tv.MatrixPolynomial(tv.pencil(K, free=range(1, N)), free=range(N - 2))
    for problem, vectors in [(P, MODES), (P, MODES[MASK]), (twice, MODES)]:
        assert tv.verify(problem, VALUES, eigenvectors=vectors, min_vector_digits=10)
    assert not tv.verify(P, VALUES, eigenvectors=MODES[:, ::-1])
    with pytest.raises(tv.InputError, match="#1 is not zero at the unknowns that free leaves out"):
        tv.verify(P, VALUES, eigenvectors=MODES + np.eye(N, N - 2))


@pytest.mark.parametrize(
    ("free", "cause"),
    [
        (MASK[1:], "mask of 11 entries, and there are 12"),
        ([1, N], "index 12, and the unknowns are 0 to 11"),
        ([-1], "index -1"),
        ([1.5], "index 1.5"),
        ([2, 2], "twice"),
        ([], "no unknown"),
        (MASK & False, "no unknown"),
        (K, "is neither"),
        ("free.txt", "this str is neither"),
        (3, "is neither"),
    ],
)
def test_refusals(free, cause):
    with pytest.raises(tv.InputError, match=cause):
        tv.pencil(K, free=free)


def test_supports_that_were_left_in_are_suggested():
    assert "free=" in str(tv.verify(K, VALUES[:4], which="smallest"))
    assert "free=" not in str(tv.verify(K, VALUES[:4] / 9 + 1e-3, which="smallest"))  # too low
    assert "free=" not in str(tv.verify(K + np.eye(N) / 99, VALUES[:4], which="smallest"))
    with pytest.raises(tv.InputError, match=r"wrong number.*free="):
        tv.verify(K, VALUES)
    marked = K * np.outer(MASK, MASK) + np.diag(~MASK) / 128
    assert "there are 2 such" in str(tv.verify(marked, VALUES[:4], which="smallest"))
    assert "free=" not in str(tv.verify(marked, VALUES[1:4], which="smallest", k=5))


def lines(numbers):
    return "".join(f"{number}\n" for number in numbers)


@pytest.mark.parametrize(
    "text",
    [
        lines(MASK.astype(int)),
        lines(["is free", *MASK]),
        " ".join(map(str, MASK.astype(float))),
        f"# from 0\n{lines(INNER)}",
        f"from 1\n{lines(INNER + 1)}",
        f"% from 0\n{INNER.tolist()}",
    ],
)
def test_a_file_of_text(tmp_path, text):
    np.save(tmp_path / "K.npy", K)
    (tmp_path / "free.txt").write_text(text)
    P = tv.load(tmp_path / "K.npy", free=tmp_path / "free.txt")
    assert np.array_equal(P.coefficients[0], K[1:-1, 1:-1])


def test_the_command(cli, tmp_path):
    np.save("K.npy", K)
    np.savez("modes.npz", w=VALUES, V=MODES)
    np.save("free.npy", INNER)
    scipy.io.savemat("free.mat", {"free": INNER + 1.0, "n": N})
    for name, first in [("free.npy", 0), ("free.mat", 1)]:
        ran = cli("verify", "K.npy", "-e", "modes.npz", "--free", name)
        assert ran.status == 0
        assert f"counted from {first}" in ran.out
        assert "and their eigenvectors" in ran.out
    assert tv.load("K.npy", free=MASK).n == N - 2
    for numbers, kept in [(range(3), slice(3)), (range(10, 13), slice(9, 12))]:
        (tmp_path / "free.txt").write_text(lines(numbers))
        assert np.array_equal(tv.load("K.npy", free="free.txt").coefficients[0], K[kept, kept])
    for numbers, cause in [
        (INNER, "from 0 or from 1"),
        ([0, N], "indices from 0 to 11"),
        (["n/a", 5, N], "neither a number nor a heading"),
        (["about 3", 5, N], "neither a number nor a heading"),
    ]:
        (tmp_path / "free.txt").write_text(lines(numbers))
        ran = cli("stability", "K.npy", "--free", "free.txt")
        assert ran.status == 2
        assert cause in " ".join(ran.err.split())
