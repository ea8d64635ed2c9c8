"""Printouts and tables: which of their numbers are the eigenvalues."""

import sys

import numpy as np
import pytest

import tropverify as tv
from tests.formats import printouts
from tests.formats.exports import xlsx
from tests.formats.printouts import ABAQUS, CALCULIX, HERTZ, NASTRAN, PAIRS, VALUES, rows
from tests.formats.samples import mat, written
from tropverify.explain.printout import Analysis
from tropverify.formats.eigenvalues import read_eigenvalues
from tropverify.formats.source import Source

LISTS = printouts.REAL | printouts.COMPLEX


@pytest.mark.parametrize("name", LISTS)
@pytest.mark.parametrize("exact", [False, True])
def test_the_eigenvalues_are_found(file, name, exact):
    values = tv.load_eigenvalues(file(LISTS[name], name), exact=exact)
    assert [complex(z) for z in values] == (VALUES if name in printouts.REAL else PAIRS)


@pytest.mark.parametrize("name", printouts.IN_HERTZ)
def test_frequencies_never_pass_for_eigenvalues(file, name):
    path = file(printouts.IN_HERTZ[name], name)
    found = read_eigenvalues(Source.read(path))
    assert (found.values.tolist(), found.frequencies) == (HERTZ, "hz")
    assert tv.load_eigenvalues(path, frequencies="hz").tolist() == HERTZ
    with pytest.raises(tv.InputError, match='frequencies="hz"'):
        tv.load_eigenvalues(path)


@pytest.mark.parametrize("text", [CALCULIX, ABAQUS, NASTRAN, printouts.OPENSEES], ids=range(4))
def test_a_mode_table_starts_at_the_lowest_mode_and_has_frequencies_too(file, text):
    found = read_eigenvalues(Source.read(file(text)))
    assert (found.printout[1:4], found.frequencies) == ((Analysis.FREQUENCY, 1, 3), None)
    assert tv.load_eigenvalues(file(text), frequencies="hz").tolist() == HERTZ
    assert tv.load_eigenvalues(file(text), frequencies="rad").tolist() == [7, 7, 7]


@pytest.mark.parametrize("name", ["slepc.out", "complex.f06", "buckling.dat", "late_modes.txt"])
def test_other_tables_do_not_claim_the_lowest_modes(file, name):
    printout = read_eigenvalues(Source.read(file(LISTS[name]))).printout
    assert printout is None or printout.analysis is not Analysis.FREQUENCY


@pytest.mark.parametrize("remark", ["a, b; c", "looks fine to me"])
@pytest.mark.parametrize("margin", [[], [None]])
@pytest.mark.parametrize("columns", [None, "re,im"])
def test_rows_with_many_words_are_not_taken_for_titles(file, remark, margin, columns):
    table = [["im", "note", "re", "state"]] + [[z.imag, remark, z.real, "checked"] for z in PAIRS]
    path = file(xlsx(Modes=[["Run 3"], [], *(margin + row for row in table)]))
    assert tv.load_eigenvalues(path, columns=columns).tolist() == PAIRS


def test_the_digits_are_those_of_the_column_that_is_read(file):
    assert read_eigenvalues(Source.read(file(NASTRAN))).written_digits.tolist() == [7, 7, 7]


def test_a_frequency_without_a_unit_needs_one(file):
    path = file("mode,frequency\n" + rows("{k},{f}"))
    with pytest.raises(tv.InputError, match="--frequencies hz"):
        tv.load_eigenvalues(path)
    assert read_eigenvalues(Source.read(path), frequencies="rad").frequencies == "rad"
    with pytest.raises(tv.InputError, match="in Hz"):
        tv.load_eigenvalues(file(printouts.IN_HERTZ["title.txt"]), frequencies="rad")


@pytest.mark.parametrize(
    "content",
    [
        CALCULIX.replace("2.5", "3.5") + CALCULIX,
        NASTRAN.replace("2.5", "3.5") + NASTRAN,
        "Run 1\nmode,eigenvalue\n1,3.5\n\nRun 2\nmode,eigenvalue\n" + rows("{k},{e}"),
        "w =\n 1.5\n 2.5\ne =\n" + rows(" {e}"),
        xlsx(Old=[[1.5], [2.5]], New=[[value] for value in VALUES]),
    ],
    ids=range(5),
)
def test_several_tables_need_a_choice(file, content):
    with pytest.raises(tv.InputError, match="2 tables; choose with --table"):
        tv.load_eigenvalues(file(content))
    assert tv.load_eigenvalues(file(content), table=2).tolist() == VALUES
    with pytest.raises(tv.InputError, match="2 tables"):
        tv.load_eigenvalues(file(content), table=3)


@pytest.mark.parametrize(
    "text",
    [
        "mu,nu\n" + rows("{e},{f}"),
        "Smallest eigenvalue\n" + rows("{e} {f}"),
        "mu residual\n" + rows("{e} {f}"),
        "Var2,Var1\n" + rows("{e},{f}"),
        "re,gain\n" + rows("{e},{f}"),
        "lambda1,lambda2\n" + rows("{e},{f}"),
        "residual,cond\n" + rows("{e},{f}"),
        "Eigenvalues and their residuals\n" + rows("{e} {f}"),
        "# imaginary and real parts\n" + rows("{e} {f}"),
        "Frequency (Hz),Damping ratio\n" + rows("{f},{e}"),
        "Mode  Period\n" + rows("{k} {f}"),
        rows("{k} {e}", first=7),
        "1 2.5\n2 40.25\n4 900.5\n",
        rows("{e} {f} {f} 1"),
    ],
    ids=range(14),
)
def test_what_the_headings_do_not_settle_is_refused(file, text):
    with pytest.raises(tv.InputError, match=r"line \d.*--columns"):
        tv.load_eigenvalues(file(text))


@pytest.mark.parametrize(
    ("content", "columns", "expected"),
    [
        ("mu,nu\n" + rows("{e},{f}"), "mu", VALUES),
        ("mu,nu,z\n" + rows("{z.imag},{z.real},n/a"), "NU, mu", PAIRS),
        (rows("{k} {e}"), "2", VALUES),
        (rows("{z.real} 1 {z.imag}"), "1,3", PAIRS),
        (CALCULIX, "eigenvalue", VALUES),
        (written(np.save, np.column_stack([HERTZ, VALUES, HERTZ])), "2", VALUES),
        (mat({"a": np.real(PAIRS), "b": np.imag(PAIRS)}), "a,b", PAIRS),
    ],
    ids=range(7),
)
def test_columns_by_heading_or_number(file, content, columns, expected):
    assert tv.load_eigenvalues(file(content), columns=columns).tolist() == expected


@pytest.mark.parametrize("columns", ["0", "3", "other", "1,1", "1,2,1", ""])
def test_columns_that_are_not_there(file, columns):
    with pytest.raises(tv.InputError, match="--columns"):
        tv.load_eigenvalues(file("mu,nu\n" + rows("{e},{f}")), columns=columns)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mode,label,real,imag\n1,bending a,n/a,1.5\n2,bending b,0.5,2.5", "line 2: 'n/a'"),
        (CALCULIX.replace("4.0250000E+01", "*************"), "line 9"),
        (CALCULIX.replace("      2 ", "      x "), "line 9"),
        (CALCULIX[: CALCULIX.index("9.005") + 5], "line 10"),
        (CALCULIX[: CALCULIX.index("      1 ")], "line 2.*empty"),
        ("Mode 1: 2.5\nMode 2: 4O.25\nMode 3: 900.5", "line 2"),
        ("Mode 1: 2.5\nMade 2: 40\nMode 3: 900.5", "line 2"),
        ("Mode 1: 2.5 Hz\nMode 2: 40 kHz\nMode 3: 900.5 Hz", "line [12]"),
        ("shape,eigenvalue,note\nfirst bending,,seen\nsecond bending,2.5,seen", "line 2"),
        ("first,n/a\nsecond,2.5\nthird,3.5", "line 1"),
        ("mode,eigenvalue\n1,2.5\n2,3.5\nTotal,6", "line 4"),
        ("Mode,Frequency (Hz)\n1,\n2,\n3,", "only the numbers of the rows"),
        ("Made 1: f = 1 Hz, e = 4\nMode 2: f = 2 Hz, e = 5", "line 1"),
        ('[{"f": 1, "eigenvalue": null}, {"f": 2, "eigenvalue": 2.5}]', "null is not a number"),
        ("[1] 1.5 2.5\n[5] 3.5", r"line 2.*\[3\]"),
        (xlsx(Sheet=[["re", "im"], [1.5, 2], [1.5, "=-B2"]]), "line 3"),
    ],
    ids=range(16),
)
def test_a_damaged_row_is_named(file, text, cause):
    with pytest.raises(tv.InputError, match=cause):
        tv.load_eigenvalues(file(text))


def test_the_heading_that_pandas_gives_a_series(file):
    source = Source.read(file("0\n" + rows("{e}"), "values.csv"))
    assert read_eigenvalues(source, expected=3).values.tolist() == VALUES
    assert read_eigenvalues(source, expected=4).values.tolist() == [0, *VALUES]
    with pytest.raises(tv.InputError, match=r"line 1.*pandas"):
        read_eigenvalues(source, expected=100)


def test_a_vector_is_not_preferred_to_a_diagonal_that_differs(file):
    workspace = {"V": np.ones((3, 3)), "D": np.diag(VALUES)}
    with pytest.raises(tv.InputError, match="--eigenvalue-variable"):
        tv.load_eigenvalues(file(mat(workspace | {"w": np.sqrt(VALUES)})))
    assert tv.load_eigenvalues(file(mat(workspace | {"w": VALUES}))).tolist() == VALUES


def test_a_spreadsheet_without_openpyxl_gives_an_install_hint(file, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(tv.InputError, match="pip install openpyxl"):
        tv.load_eigenvalues(file(printouts.COMPLEX["sheet.xlsx"]))
