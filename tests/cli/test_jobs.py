"""A program's own files, with no options. The model is a chain, whose modes are known."""

import numpy as np
import pytest
import scipy.linalg

import tropverify as tv
from tests.formats import exports

N = 12
K = 1e6 * (2 * np.eye(N) - np.eye(N, k=1) - np.eye(N, k=-1))
MODES = 4e6 * np.sin(np.arange(1, N + 1) * np.pi / (2 * N + 2)) ** 2
TITLE = "\n     E I G E N V A L U E   O U T P U T\n\n"


def dat(values, numbers=None, diameter="", form=".6E"):
    head = f"{' NODAL' * bool(diameter)} MODE NO    EIGENVALUE     FREQUENCY\n\n"
    rows = zip(numbers or range(1, len(values) + 1), values, strict=True)
    return TITLE + head + "".join(f"{diameter}{k:7} {z:{form}}  0.0  0.0  0.0\n" for k, z in rows)


@pytest.fixture
def job(cli, tmp_path):
    def run(table, *options, stiffness=K, names=("job.sti", "job.mas")):
        texts = exports.calculix(stiffness), exports.calculix(np.eye(len(stiffness))), table
        for name, text in zip((*names, "job.dat"), texts, strict=True):
            (tmp_path / name).write_text(text)
        return cli("verify", *sorted(names), "-e", "job.dat", *options)

    return run


@pytest.mark.parametrize("names", [("job.sti", "job.mas"), ("job.con", "job.sph")])
def test_a_right_table_passes_and_says_what_was_assumed(cli, job, names):
    ran = job(dat(MODES[:6]), names=names)
    first, second = ran.out.splitlines()[:2]
    assert (ran.status, "the 6 lowest modes, none missing" in first, second[:19]) == (
        0,
        True,
        "Assumed of CalculiX",
    )
    assert cli("batch", ".", "--out", "all.jsonl", "--jobs", 1).status == 0


@pytest.mark.parametrize("lost", range(5))
def test_a_lost_mode_is_named_in_hertz(job, lost):
    ran = job(dat(np.delete(MODES[:6], lost)))
    assert ran.status == 1
    assert f"({np.sqrt(MODES[lost]) / (2 * np.pi):.8g} Hz)" in ran.out.partition("Missing")[2]


def test_a_gap_in_the_numbers_is_a_missing_mode_even_at_a_tie(job):
    twice = np.kron(np.eye(2), K)
    assert job(dat(MODES[[0, 0, 1]]), stiffness=twice).status == 0
    assert job(dat(MODES[[0, 0, 1]], [1, 2, 4]), stiffness=twice).status == 1


@pytest.mark.parametrize(
    ("rows", "numbers", "factors", "cause"),
    [
        ([0, 1, 2], [1, 2, 3], (1, 1), None),
        ([0, 1, 2], [1, 2, 3], (1, 2), "line 6: the frequency (Hz) does not agree"),
        ([0, 1, 2], [1, 2, 3], (1.0001, 1.0001), "(rad/s) does not agree with the eigenvalue"),
        ([2, 1, 0], [1, 2, 3], (1, 1), "line 7: the modes do not ascend"),
        ([2, 1, 0], [3, 2, 1], (1, 1), "do not ascend"),
        ([0, 1, 2], [1, 3, 2], (1, 1), "do not ascend"),
    ],
)
def test_the_columns_of_a_table_must_agree(job, rows, numbers, factors, cause):
    table = dat([])
    for number, z in zip(numbers, MODES[rows], strict=True):
        radians, hertz = np.sqrt(z) * np.array([1, 0.5 / np.pi]) * factors
        table += f"{number:7} {z:.6E}  {radians:.6E}  {hertz:.6E}  0.0\n"
    ran = job(table)
    assert (ran.status, (cause or "") in ran.err) == (2 if cause else 0, True)
    assert job(table, "--columns", "eigenvalue").status == 0


def test_a_wrong_fourth_digit_fails(job):
    assert job(dat(MODES[:3] * [1, 1 + 3e-4, 1])).status == 1


def test_a_table_is_asked_for_no_more_than_it_prints(job):
    ran = job(dat(MODES[:6], form=".2E"))
    assert (ran.status, "table's own rounding" in ran.out) == (0, True)
    assert job(dat(MODES[:6] * 1.02, form=".2E")).status == 1


def test_stated_digits_and_plain_lists_are_judged_as_they_stand(job):
    ran = job(dat(MODES[:6]), "--min-digits", 8)
    assert (ran.status, "CalculiX prints no more" in ran.out) == (1, True)
    plain = "".join(f"{z:.6E}\n" for z in MODES)
    assert "fewer than 8 " in job(plain).out
    assert job(plain, "--min-digits", "auto").status == 0
    assert "a number or auto" in job(plain, "--min-digits", "all").err


def test_the_first_number_says_how_many_were_skipped(job):
    assert "PASSED: modes 3 to 5," in job(dat(MODES[2:5], [3, 4, 5])).out
    assert job(dat(MODES[3:6], [3, 4, 5])).status == 1
    assert job(dat(MODES[2:5], [3, 4, 5]), "--which", "smallest").status == 1
    assert "lower bound" in job(dat(MODES[2:5])).out.splitlines()[1]


def test_ansys_gives_its_range_and_mechanical_its_headings(job):
    hertz = np.sqrt(MODES) / (2 * np.pi)

    def printout(values):
        head = (
            " *** FREQUENCIES FROM BLOCK LANCZOS ITERATION ***\n\n  MODE    FREQUENCY (HERTZ)\n\n"
        )
        head += f" FREQUENCY RANGE REQUESTED=  {hertz[1] + 1:.6E}  0.100000E+09\n\n"
        return head + "".join(f"{k:5}  {f:.10f}\n" for k, f in enumerate(values, start=1))

    assert (job(printout(hertz[2:5])).status, job(printout(hertz[3:5])).status) == (0, 1)
    copied = "".join(f"{k}.\t{f:.5g}\n" for k, f in enumerate(hertz[:4], start=1))
    assert job("Mode\tFrequency [Hz]\n" + copied).status == 0


def test_the_rounding_of_the_matrices_is_not_blamed_on_the_solver(job):
    """A stiff link moves the lowest mode, when K is rounded to 7 digits."""
    link = np.pi * 1e4
    exact = np.array([[link + np.e, -link], [-link, link + np.sqrt(2)]])
    table, stiff = dat(np.linalg.eigvalsh(exact)), exact.round(2)
    ran = job(table, stiffness=stiff)
    assert (ran.status, "The matrices limit #1" in ran.out) == (0, True)
    assert job(table, "--min-digits", 5, "--json", stiffness=stiff).json["causes"] == [
        "matrix file",
        None,
    ]
    assert job(dat([2.2, 2 * link]), stiffness=stiff).status == 1


@pytest.mark.parametrize(("diameter", "hint"), [("", "PERTURBATION"), ("2", "NMIN=2")])
def test_a_table_of_other_matrices_gets_its_remedy_in_the_second_line(job, diameter, hint):
    assert hint in job(dat(MODES[:5] + 2e4, diameter=diameter)).out.splitlines()[1]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (" B U C K L I N G   F A C T O R   O U T P U T\n MODE NO FACTOR\n 1 1.5\n", "geometric"),
        (TITLE + " MODE NO  FREQUENCY\n 1  1.5  0.2  0.1\n", "Coriolis"),
        ("\n displacements (vx,vy,vz) for set N and time  0.1E+01\n\n 1 0.5\n", "without a table"),
        (dat([1], diameter="0") + dat([1, 2], [4, 5], "3"), "nodal diameter 3, modes 4 to 5"),
        (" S T E P  1\n" + dat([1]) + " S T E P  3\n" + dat([2]), "step 3, 1 mode"),
    ],
    ids=range(5),
)
def test_what_cannot_be_checked_is_called_what_it_is(job, table, cause):
    ran = job(table)
    assert (ran.status, cause in ran.err) == (2, True)


def test_slepc_is_held_to_the_end_that_its_values_suggest(cli, tmp_path):
    for name, A in (("A.petsc", K), ("B.petsc", np.eye(N))):
        (tmp_path / name).write_bytes(exports.petsc(A))
    for chosen in ([11, 10, 9], [0, 1, 2, 3, 4]):
        listed = ", ".join(f"{z:.5f}" for z in MODES[chosen])
        text = f"Generalized eigenproblem\n computed up to the required tolerance:\n {listed}\n"
        (tmp_path / "run.out").write_text(text)
        ran = cli("verify", "A.petsc", "B.petsc", "-e", "run.out")
        assert (ran.status, "none missing" in ran.out) == (0, True)
    np.save(tmp_path / "wrong.npy", np.eye(N)[:, :5])
    ran = cli("verify", "A.petsc", "B.petsc", "-e", "run.out", "--eigenvectors", "wrong.npy")
    assert "5 eigenvectors not accepted" in ran.out
    (tmp_path / "run.out").write_text(text.replace(f" {MODES[2]:.5f},", ""))
    assert "1 missing" in cli("verify", "A.petsc", "B.petsc", "-e", "run.out").out


def test_records_are_not_written_under_the_name_of_another_format(cli, job, tmp_path):
    job(dat(MODES[:2]))
    ran = cli("batch", ".", "--out", "b.csv")
    assert (ran.status, "b.jsonl" in ran.err, (tmp_path / "b.csv").exists()) == (2, True, False)


GENERAL = np.random.default_rng(0).standard_normal((8, 8))


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (np.linalg.eigvalsh(GENERAL), "lower triangle"),
        (np.linalg.eigvalsh(GENERAL, "U"), "upper triangle"),
        (scipy.linalg.svdvals(GENERAL), "singular values"),
        (1000 * np.linalg.eigvals(GENERAL), "divided by 1000"),
        (-0.5 * np.linalg.eigvals(GENERAL), "divided by -0.5"),
        (np.arange(1.0, 9), "Missing"),
    ],
    ids=range(6),
)
def test_when_no_value_fits_the_second_line_names_what_would(values, words):
    assert words in repr(tv.verify(GENERAL, values)).splitlines()[1]


def calculix_job(name):
    return f"{name}.sti {name}.mas -e {name}.dat"


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        (calculix_job("jobs/prestress/job"), 1, "*STEP, PERTURBATION"),
        (calculix_job("jobs/from_mode_3/job"), 0, "modes 3 to 8"),
        (calculix_job("jobs/buckling/job"), 2, "geometric stiffness"),
        ("jobs/wing/wing.pch.xz -e jobs/wing/wing.f06", 0, "by 51.7, and the zeros by up to 306"),
        ("jobs/readers/ws_KM_ke.mat", 2, "--variables K,-M"),
        ("jobs/readers/hpd-complex-int32-float32", 2, "4 if they are complex64"),
        ("jobs/readers/spd-real-int32-float128", 2, "4 if they are float128"),
        ("jobs/readers/hpd-complex-int32-float64", 0, "12×12, degree 1, complex"),
        (calculix_job("fem/calculix/cantilever"), 0, "at least 6.5 "),
        (calculix_job("fem/calculix/free_block"), 0, "#1 to #6 were taken as rigid-body modes"),
        ("fem/nastran/test_case.pch1 -e fem/nastran/test_case.f06", 0, "at least 6.6 "),
        ("fem/petsc/bfw62a.petsc fem/petsc/bfw62b.petsc -e fem/petsc/ex7_1.out", 0, "greatest"),
    ],
)
def test_the_jobs_of_real_programs(cli, shared, line, status, words):
    ran = cli("verify", *(word if word == "-e" else shared / word for word in line.split()))
    assert (ran.status, words in ran.out + ran.err) == (status, True)
