"""Three modes, as programs print them. The frequencies are not meant to fit the eigenvalues."""

import numpy as np

from tests.formats.exports import petsc, xlsx

VALUES = [2.5, 40.25, 900.5]
HERTZ = [0.25, 1.5, 4.75]
PAIRS = [-1.5 + 250j, -1.5 - 250j, 0.125]


def rows(line, first=1):
    """The fields are k, e for the eigenvalue, f for the frequency, and z for a complex value."""
    items = enumerate(zip(VALUES, HERTZ, map(complex, PAIRS), strict=True), start=first)
    return "".join(line.format(k=k, e=e, f=f, z=z) + "\n" for k, (e, f, z) in items)


CALCULIX = f"""
     E I G E N V A L U E   O U T P U T

 MODE NO    EIGENVALUE                       FREQUENCY
                                     REAL PART            IMAGINARY PART
                           (RAD/TIME)      (CYCLES/TIME     (RAD/TIME)

{rows("{k:7}{e:16.7E}   0.7000000E+01{f:16.7E}   0.0000000E+00")}
     P A R T I C I P A T I O N   F A C T O R S

      1   0.2792477E-05   0.1098513E-02
"""
ABAQUS = f"""
                              E I G E N V A L U E    O U T P U T

 MODE NO      EIGENVALUE              FREQUENCY         GENERALIZED MASS   COMPOSITE MODAL DAMPING
                             (RAD/TIME)   (CYCLES/TIME)

{rows("{k:8}*{e:12}      7.0000{f:14}         1.0000         0.0000")}"""
_REAL_EIGENVALUES = """\
                                              R E A L   E I G E N V A L U E S
   MODE    EXTRACTION      EIGENVALUE            RADIANS             CYCLES            GENERALIZED
    NO.       ORDER                                                                       MASS
"""
_PAGE = "1    2D PLATE      MAY  3, 2020  NASTRAN  5/30/13   PAGE     7\n0   SUBCASE 1\n"
_MODES = rows("{k:9}{k:10}{e:20.6E}    7.0E+00{f:20.6E}    1.0E+00{e:20.6E}").splitlines(True)
NASTRAN = _PAGE.join(
    ["", _REAL_EIGENVALUES + "".join(_MODES[:2]), _REAL_EIGENVALUES + _MODES[2], ""]
)
NASTRAN_COMPLEX = f"""\
                    C O M P L E X   E I G E N V A L U E   S U M M A R Y
0     ROOT     EXTRACTION            EIGENVALUE          FREQUENCY      DAMPING
       NO.        ORDER         (REAL)     (IMAG)        (CYCLES)     COEFFICIENT
{rows("{k:9}{k:9}{z.real:16.6E}{z.imag:16.6E}{f:16.6E}   0.0")}{_PAGE}"""
_RULE = " ---------------------- --------------------\n"
OPENSEES = f"""# MODAL ANALYSIS REPORT

* 1. DOMAIN SIZE:
2

* 2. EIGENVALUE ANALYSIS:
#          MODE        LAMBDA         OMEGA     FREQUENCY        PERIOD
# ------------- ------------- ------------- ------------- -------------
{rows("{k:15}{e:14}             7{f:14}           0.5")}

* 6. MODAL PARTICIPATION FACTORS:
#          MODE            MX            MY           RMZ
{rows("{k:15}      -499.268             0       964.984")}"""

REAL = {
    "opensees.txt": OPENSEES,
    "freefem.txt": "3\t\n\t2.5\t40.25\t900.5\t",
    "freefem_pasted.txt": "3\n  2.5  40.25  900.5\n",
    "slepc_view.bin": np.array(VALUES, ">c16").tobytes(),
    "calculix.dat": CALCULIX,
    "abaqus.dat": ABAQUS,
    "nastran.f06": NASTRAN,
    "buckling.dat": "  B U C K L I N G   F A C T O R   O U T P U T\n\n"
    " MODE NO  BUCKLING\n  FACTOR\n\n" + rows("{k:7}{e:16.7E}"),
    "slepc.out": f" Number of iterations: 4\n{_RULE}   k    ||Ax-kx||/||kx||\n{_RULE}"
    + rows("{e:14f}  1e-12")
    + f"{_RULE} Time: 1.5 s\n",
    "slepc_view.out": "Solver: krylovschur\nEigenvalues = \n"
    + rows("   {e:.5f}")
    + "\nDone in 3 s\n",
    "with_hertz.csv": "f (Hz),eigenvalue\n" + rows("{f},{e}"),
    "with_error.csv": "eigenvalue,backward_error\n" + rows("{e},1e-12"),
    "condition.txt": "# cond lambda\n" + rows("17.5 {e}"),
    "condition_number.txt": "eigenvalue condition number\n" + rows("{e} 17"),
    "unknown_and_residual.txt": "mu  residual\n" + rows("{e} 1e-9"),
    "late_modes.txt": "Mode Eigenvalue\n" + rows("{k} {e}", first=7),
    "mode_last.csv": "value,Mode No.\n" + rows("{e},{k}", first=7),
    "squared.txt": "Mode   omega^2 (rad/s)^2   Period (s)\n" + rows("{k} {e} {f}"),
    "remarks.csv": "shape,eigenvalue,note\n" + rows("first bending mode,{e},seen"),
    "markdown.txt": "| mode | λ | f [Hz] |\n|:--|--:|--:|\n" + rows("| {k} | {e} | {f} |"),
    "labelled.txt": "Results\n" + rows("Mode {k}: {e}"),
    "labelled_late.txt": rows("eigenvalue {k} = {e}", first=7),
    "labelled_plainly.txt": rows("mode {k}  {e}"),
    "subscripts.txt": rows("lambda[{k}] = {e}", first=0),
    "quantities.txt": rows("Mode {k}: f = {f} Hz, lambda = {e}, residual = 1e-9"),
    "named_rows.csv": "first,2.5\nsecond,40.25\nthird,900.5\n",
    "on_its_side.csv": "mode,1,2,3\nf (Hz),0.25,1.5,4.75\neigenvalue,2.5,40.25,900.5\n",
    "series.txt": rows("{k}    {e}", first=0) + "dtype: float64\n",
    "frame.txt": "   eigenvalue\n" + rows("{k}    {e}", first=0),
    "r_frame.csv": '"","values"\n' + rows('"{k}",{e}'),
    "r_eigen.txt": "eigen() decomposition\n$values\n[1]   2.50  40.25\n[3] 900.50\n\n$vectors\n"
    "     [,1] [,2]\n[1,]  0.5  0.1\n",
    "r_dput.txt": "c(2.5, 40.25,\n900.5)\n",
    "pari.txt": "? mateigen(A, 1)[1]\n%3 = [2.5000, 4025.0 E-2, 900.50]~\n",
    "mathematica.txt": "Out[4]= {2.5`16., 4025.*^-2, 9.005*10^2}\n",
    "series.json": '{"1":40.25,"0":2.5,"2":900.5}',
    "columns.json": '{"mode":{"0":1,"1":2,"2":3},"mu":{"0":2.5,"1":40.25,"2":900.5}}',
    "records.json": '[{"f":1,"eigenvalue":2.5},{"f":2,"eigenvalue":40.25},'
    '{"f":3,"eigenvalue":900.5}]',
    "split.json": '{"columns":["mu"],"index":[0,1,2],"data":[[2.5],[40.25],[900.5]]}',
    "values.petsc": petsc(np.array(VALUES)),
}
COMPLEX = {
    "freefem_complex.txt": "3\t\n\t(-1.5,250)\t(-1.5,-250)\t(0.125,0)\t\n",
    "complex.f06": NASTRAN_COMPLEX,
    "slepc_terse.out": " All requested eigenvalues computed up to the required tolerance:\n"
    "     -1.50000+250.00000i, -1.50000-250.00000i, \n     0.12500\n\n",
    "slepc_matlab.m": "Lambda_EPS_0 = [\n-1.5e+00+2.5e+02i\n-1.5e+00-2.5e+02i\n1.25e-01\n];\n",
    "parts_last.csv": "f (Hz),imagPart,cond,realPart\n" + rows("{f},{z.imag},3,{z.real}"),
    "short_names.txt": "# lambda_i lambda_r\n" + rows("{z.imag} {z.real}"),
    "damped.txt": "Real (1/s)\tImag (rad/s)\n" + rows("{z.real}\t{z.imag}"),
    "placeholders.csv": "Var1,Var2\n" + rows("{z.real},{z.imag}"),
    "titled.txt": "# my results\n" + rows("{z.real} {z.imag}"),
    "two_word_title.txt": "Real eigenvalues\n" + rows("{z.real} {z.imag}"),
    "numbered_title.txt": "Iteration 5\n" + rows("{z.real} {z.imag}"),
    "prose.txt": "Eigenvalues of the damped beam:\n" + rows("{z.real} {z.imag}"),
    "only_complex.csv": "s,f (Hz)\n" + rows("{z},{f}"),
    "parts_as_rows.txt": "im 250 -250 0\nre -1.5 -1.5 0.125\n",
    "r.txt": "[1] -1.500+250i -1.500-250i\n[3]  0.125+  0i\n",
    "pari_complex.txt": "[-1.5 + 250.0*I, -1.5 - 250.0*I, 0.125 + 0.E-38*I]~",
    "mathematica_complex.txt": "{-1.5 + 250. I, -1.5 - 250. I, 0.125}",
    "maple.txt": "Vector[column](3, [-1.5+250.*I, -1.5-250.*I, HFloat(.125)], "
    "datatype = complex[8])",
    "frame.json": '{"imag":{"0":250,"1":-250,"2":0},"real":{"0":-1.5,"1":-1.5,"2":0.125}}',
    "sheet.xlsx": xlsx(
        Modes=[["Run 3"], [], [None, "im", "note", "re"]]
        + [[None, z.imag, "a, b; c", z.real] for z in PAIRS]
    ),
}
IN_HERTZ = {
    "workbench.txt": "Mode\tFrequency [Hz]\n" + rows("{k}.\t{f}"),
    "single_spaces.txt": "Mode Frequency (Hz)\n" + rows("{k} {f}", first=7),
    "no_mode_heading.txt": "Frequency (Hz)\n" + rows("{k} {f}"),
    "title.txt": "Natural frequencies in Hz\n" + rows("{f}"),
    "both_units.csv": "omega (rad/s),freq_hz,period\n" + rows("{e},{f},1"),
    "unit_line.txt": "Mode     Frequency     Period\n           (Hz)         (s)\n"
    + rows("{k} {f} 1"),
    "unit_row.csv": "Mode;Frequenz\n-;Hz\n" + rows("{k};{f}").replace(".", ","),
    "kilohertz.csv": "mode,f/kHz\n" + rows("{k},{f}e-3"),
    "snake_case.csv": "mode,freq_kHz\n" + rows("{k},{f}e-3"),
    "german_workbench.txt": "Mode\tFrequenz [Hz]\n"
    + rows("{k}.\t{f}").replace(".25", ",25").replace(".5", ",5").replace(".75", ",75"),
    "suffixed.txt": rows("Mode {k}: {f} Hz"),
    "suffixed_below_a_title.txt": "Run 3\n" + rows("Mode {k}: {f} Hz"),
    "title_with_a_square.txt": "Frequencies (Hz), E in N/m^2\n" + rows("{f}"),
    "touching.txt": rows("{f}Hz"),
    "comsol.txt": "% Model: beam.mph\n% Eigenfrequency (Hz)\n" + rows("{f}"),
    "assigned.txt": "f_Hz = [0.25; 1.5; 4.75];",
    "ansys.out": " *** FREQUENCIES FROM BLOCK LANCZOS ITERATION ***\n\n"
    "  MODE    FREQUENCY (HERTZ)\n\n"
    " FREQUENCY RANGE REQUESTED=   0.00000\n\n" + rows("{k:5} {f}"),
    "named.json": '{"mode": [1, 2, 3], "f (Hz)": [0.25, 1.5, 4.75]}',
}
