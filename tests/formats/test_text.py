import gzip
from fractions import Fraction

import numpy as np
import pytest

import tropverify as tv

VALUES = [-1.5 + 250j, -1.5 - 250j, 0.125]
CLEAN = "-1.5 250\n-1.5 -250\n0.125 0\n"

FORMS = {
    "two columns": CLEAN,
    "csv": "re,im\n-1.5,250\n-1.5,-250\n0.125,0\n",
    "swapped columns": "Imag\tReal\n250\t-1.5\n-250\t-1.5\n0\t0.125",
    "more columns": "mode,real part,imag part,residual\n1,-1.5,250,1\n2,-1.5,-250,0\n3,0.125,0,0",
    "remarks": "note;re;im;more\nfirst;-1,5;250;seen\n;-1,5;-250\nlast;0,125;0;ok",
    "long headings": "Imaginary part   Real part\n250 -1.5\n-250 -1.5\n0 0.125",
    "with errors": "Mode  Eigenvalue  Backward error\n1 -1.5+250i 1e-9\n2 -1.5-250i 0\n3 0.125 0",
    "sorted series": ",0\n2,(-1.5+250j)\n0,(-1.5-250j)\n1,(0.125+0j)\n",
    "printed frame": "      re    im\n0 -1.500  250\n1 -1.500 -250\n2  0.125    0",
    "from B2": ",,\n,re,im\n,-1.5,250\n,-1.5,-250\n,0.125,0",
    "ipython": f"In [3]: e\nOut[3]: {VALUES}",
    "touching": "-0.15E+01 0.25E+03\n-0.15E+01-0.25E+03\n0.125E+00 0.0E+00\nElapsed time is 1.2 s",
    "continued": "e = [-1.5+250i, ...\n -1.5-250i, 0.125];",
    "fenced": f"```\n{CLEAN}```",
    "full width": CLEAN.replace("250", "２５０"),
    "pandas": ",0\n0,(-1.5+250j)\n1,(-1.5-250j)\n2,(0.125+0j)\n",
    "index": "1 -1.5 250\n2 -1.5 -250\n3 0.125 0\n",
    "quoted": '"-1.5","250"\n"-1.5","-250"\n"0.125","0"\n',
    "spreadsheet": "Eigenwerte Träger 3\r\n\r\nRealteil;Imaginärteil\r\n"
    "-1,5;250\r\n;\r\n-1,5;-250\r\n0,125;0\r\n;",
    "decimal commas and tabs": "-1,5\t250\n-1,5\t-250\n0,125\t0\n",
    "decimal commas in quotes": '"-1,5",250\n"-1,5",-250\n"0,125",0\n',
    "complex decimal commas": "-1,5+250,0i\n-1,5-250,0i\n0,125\n",
    "unicode minus": CLEAN.replace("-", "−"),
    "old mac": CLEAN.replace("\n", "\r"),
    "comments": "# run 3\n% 1 2\n-1.5 250 # first\n-1.5 -250\n0.125 0 ! last\n",
    "fortran": " (-1.5D+00,2.5D+02)\n ( -1.5d0 , -2.5Q2 )\n (0.125,0.)\n",
    "julia": "3-element Vector{ComplexF64}:\n -1.5 + 250.0im\n -1.5 - 250.0im\n 0.125 + 0.0im\n",
    "julia in a line": "ComplexF64[-1.5 + 250.0im, -1.5 - 250.0im, 0.125 + 0.0im]",
    "matlab": ">> e\n\ne =\n\n   1.0e+02 *\n\n"
    "  -0.0150 + 2.5000i\n  -0.0150 - 2.5000i\n   0.00125 + 0.0000i\n\n>> ",
    "matlab row": "ans =\n Columns 1 through 2\n\n -1.5 +250i  -1.5 -250i\n\n"
    " Column 3\n\n 0.125 + 0i\n",
    "matlab literal": "e = [-1.5+250i; -1.5-250i; 0.125];",
    "diagonal": "-1.5+250i 0 0\n0 -1.5-250i 0\n0 0 0.125",
    "labelled": "e(1) = -1.5+250i\ne(2) = -1.5-250i\ne(3) = 0.125\n",
    "savetxt": " (-1.5e+00+2.5e+02j)\n (-1.5e+00+-2.5e+02j)\n (1.25e-01+0e+00j)\n",
    "repr": repr(np.array(VALUES, dtype=np.complex64)),
    "str": str(np.array(VALUES)),
    "list of numpy scalars": repr(list(np.array(VALUES))),
    "list": repr(VALUES),
    "pairs": "[[-1.5, 250], [-1.5, -250], [0.125, 0]]",
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_an_eigenvalue_list(file, form):
    assert tv.load_eigenvalues(file(FORMS[form])).tolist() == VALUES
    assert tv.variation(tv.load_eigenvalues(file(FORMS[form]), exact=True), VALUES).value == 0


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac-roman"],
)
def test_encodings(file, encoding):
    assert tv.load_eigenvalues(file(FORMS["spreadsheet"].encode(encoding))).tolist() == VALUES


def test_gzip(file):
    assert tv.load_eigenvalues(file(gzip.compress(CLEAN.encode()))).tolist() == VALUES


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("Inf\n-inf\nNaN\n1", [np.inf, -np.inf, np.nan, 1]),
        ("Inf + NaN*im\n2i", [complex(np.inf, np.nan), 2j]),
        ("array([1., 2.,\n       3., 4.])", [1, 2, 3, 4]),
        ("[np.float64(1.5), np.float64(-2.0)]", [1.5, -2]),
        ("Eigenvalue   Rel. error\n1.0 3e-7\n2.0 2e-7", [1, 2]),
        ("D =\nDiagonal Matrix\n1.5 0\n0 2.5", [1.5, 2.5]),
        ("1 (1.5,2.5)\n2 (3.5,1.0)", [1.5 + 2.5j, 3.5 + 1j]),
        ("-i\n1+i", [-1j, 1 + 1j]),
        ("1 2 3", [1, 2, 3]),
        ("1.5-120\n2.5+101", [1.5e-120, 2.5e101]),
        ("1,05\n2,5", [1.05, 2.5]),
        ("eigenvalue\n1,5\n2,5", [1.5, 2.5]),
        ("re,im\n1,5\n2,5", [1 + 5j, 2 + 5j]),
        ("1,5\n2,-5", [1 + 5j, 2 - 5j]),
    ],
)
def test_special_lists(file, text, values):
    np.testing.assert_array_equal(tv.load_eigenvalues(file(text)), np.array(values, dtype=complex))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("nothing here\n", "no numbers"),
        ("1,5\n2,5\n", "line 1: the comma may"),
        ("1 0.5\n2 0.7\n3 0.9\n", "index or the real part"),
        ("1.5 2.5", "two eigenvalues or one"),
        ("abs,phase\n1.5,0.5\n2.5,0.7", "not one real and one imaginary"),
        ("1.O5 2.5\n1.5 2.5\n3.5 1", "line 1: '1.O5' is not a number"),
        ("1.5 2.5\noops\n3.5 1", "line 2"),
        ("1.5 2.5\n3.5\n", "line 2: this row has 1"),
        ("1.5,2.5\n,3.5\n", "line 2: cell 1 is empty"),
        ("1.5\n#N/A\n2.5", "line 2"),
        ("1.234,5;0\n2,5;1", "thousands"),
        ("12,000\t1\n4,500\t2", "decimals or thousands"),
        ("(1.5)\n2.5", "spreadsheet's negative"),
        ("re;im\n1,5;\n2,5;", "one part"),
        ("12.000;0\n4.500;2", "decimals or thousands"),
        ("#DIV/0!,4,0\n1,2,3", "line 1"),
        ("Frequency (Hz)   Damping ratio\n1.5 0.5\n2.5 0.7", "not one real"),
        ("1.5 0\n0 2.5", "diagonal matrix or two"),
        ("#NUM!\n1.5\n2.5", "line 1"),
        ("5\xa0234,5\n2\xa0345,7", "not a number"),
        ("1.5-2.5\n", "not a number"),
        ("1e999999999\n", "limit"),
        ("1e400\n", "range of float64"),
        ("array([1., 2., ..., 9.])", "leaves values out"),
        ("array([1., 2.,", "truncated"),
        ("[" * 99 + "1" + "]" * 99, "nesting"),
        ("__import__('os').system('true')", "no numbers"),
    ],
)
def test_what_cannot_be_read_names_file_and_cause(file, text, cause):
    with pytest.raises(tv.InputError, match=f"data.txt.*{cause}"):
        tv.load_eigenvalues(file(text))


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n3 4",
        "1,2\n3,4",
        "Stiffness, N/m\nx;y\n1,0;2,0\n3,0;4,0",
        ",0,1\n0,1,2\n1,3,4",
        "0,1\n1,2\n3,4",
        ",x,y\nx,1,2\ny,3,4",
        '"V1" "V2"\n"1" 1 2\n"2" 3 4',
        "     [,1] [,2]\n[1,]    1    2\n[2,]    3    4",
        "Matrix(2, 2, [[1, 2], [3, 4]])",
        "{{1, 2}, {3, 4}}",
        "K = [1 2; 3 4]",
        "array([[1, 2],\n       [3, 4]])",
        "K =\n 1.0e+01 *\n Column 1\n 0.1\n 0.3\n Column 2\n 0.2\n 0.4",
    ],
)
def test_forms_of_a_coefficient(file, text):
    assert tv.load(file(text), file("1 0\n0 1", "I.txt")).coefficients[0].tolist() == [
        [1, 2],
        [3, 4],
    ]


def test_decimals_are_float64_unless_exact(file):
    paths = file("0.1"), file("1,5", "A1.txt")
    assert tv.load(*paths).entry(0, 0, 0).re == Fraction(0.1)
    assert tv.load(*paths, exact=True).entry(0, 0, 0).re == Fraction(1, 10)
    assert tv.load(*paths).entry(1, 0, 0).re == 1.5


def test_matlabs_display_of_a_sparse_matrix_is_no_matrix(file):
    with pytest.raises(tv.InputError, match="positions and values"):
        tv.load(file("K =\n (1,1) 2\n (2,2) 3"))


def test_stiffness_and_mass_in_two_files(file, caplog):
    paths = file("4", "K.txt"), file("9", "M.txt")
    assert tv.load(*paths, variables="K,0,M").coefficients.ravel().tolist() == [4, 0, 9]
    assert tv.load(*paths, variables="K,-M").coefficients.ravel().tolist() == [4, -9]
    assert not caplog.text
    tv.load(*paths)
    assert "this is K + λM" in caplog.text
