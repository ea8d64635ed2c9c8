"""One eigensolver on one problem: its time, its peak memory and the digits that it achieves."""

import resource
import subprocess
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np
import scipy.linalg
from flint import acb_mat, arb_mat, ctx

import tropverify as tv
from benchmarks.harness import peak_megabytes, timed
from tropverify import gallery
from tropverify.kernel.arithmetic.arb_numbers import complex_midpoint
from tropverify.kernel.arithmetic.scalars import Exact
from tropverify.solvers.qz.companion import companion_pencil

DIGITS = 30

Timed = tuple[float, Any]


def measure(peer: str, n: int, norms: list[float], is_complex: bool, seed: int) -> dict[str, float]:
    """A high-precision peer gets the least of its precisions that gives 30 digits."""
    P = gallery.gaussian(n, norms, is_complex=is_complex, seed=seed)
    if peer == "tropverify":
        seconds, reference = timed(lambda: tv.reference_spectrum(P, DIGITS))
        pairs = zip(reference.eigenvalues, reference.radii, strict=True)
        digits = min(float(mpmath.log10(abs(value) / radius)) for value, radius in pairs)
        return {"seconds": seconds, "megabytes": peak_megabytes(), "digits": digits}
    solve, precisions = _PEERS[peer]
    reference = None
    for bits in precisions:
        seconds, values = solve(P, bits)
        megabytes = peak_megabytes(
            resource.RUSAGE_CHILDREN if peer == "PARI" else resource.RUSAGE_SELF
        )
        reference = reference or tv.reference_spectrum(P, 20 if peer == "QZ" else 60)
        digits = tv.verify(P, values, reference=reference).worst_digits
        if digits >= DIGITS:
            break
    return {"seconds": seconds, "megabytes": megabytes, "digits": digits}


def _qz(P: tv.MatrixPolynomial, bits: int) -> Timed:
    X, Y = companion_pencil(P.coefficients)
    return timed(lambda: scipy.linalg.eig(-Y, X, check_finite=False)[0])


def _mpmath(P: tv.MatrixPolynomial, bits: int) -> Timed:
    X, Y = (mpmath.matrix(M.tolist()) for M in companion_pencil(P.coefficients))

    def work() -> Any:
        monic = -Y
        monic[: P.n, :] = X[: P.n, : P.n] ** -1 * monic[: P.n, :]
        return mpmath.eig(monic, left=False, right=False)

    with mpmath.workprec(bits):
        return timed(work)


def _arb(P: tv.MatrixPolynomial, bits: int) -> Timed:
    X, Y = (arb_mat(M.tolist()) for M in companion_pencil(P.coefficients))
    with ctx.workprec(bits):
        seconds, balls = timed(lambda: acb_mat(X.solve(-Y)).eig(nonstop=True))
        return seconds, [complex_midpoint(ball) if ball.is_finite() else np.nan for ball in balls]


def _pari(P: tv.MatrixPolynomial, bits: int) -> Timed:
    """Hessenberg's method in floating point, the fastest of charpoly's. GP times itself."""

    def matrix(M: Any) -> str:
        return "[" + ";".join(",".join(str(Fraction(x)) for x in row) for row in M.tolist()) + "]"

    X, Y = companion_pencil(P.coefficients)
    script = f"""default(nbthreads, 1); default(realbitprecision, {bits}); default(format, "e");
        X = 1. * {matrix(X[: P.n, : P.n])}; Y = {matrix(-Y)}; best = oo;
        for(k = 1, 8, t = getwalltime(); \\
            C = matconcat([X^-1 * Y[1..{P.n},]; 1. * Y[{P.n + 1}..#Y,]]); \\
            r = polroots(charpoly(C, 'x, 2)); best = min(best, getwalltime() - t));
        print(best); for(k = 1, #r, print(real(r[k]), ",", imag(r[k])))"""
    command = ["gp", "-q", "-f", "-s", "400M"]
    output = subprocess.run(command, input=script, capture_output=True, text=True, check=True)
    milliseconds, *lines = output.stdout.replace(" ", "").splitlines()
    values = [Exact(*map(Fraction, line.split(","))) for line in lines]
    return max(float(milliseconds), 1) / 1000, values


_PEERS = {
    "QZ": (_qz, [53]),
    "mpmath": (_mpmath, [112, 128]),
    "Arb": (_arb, [128, 192, 256]),
    "PARI": (_pari, [128, 192, 256, 320, 384]),
}
