"""The example of the paper's introduction, whose eigenvalues span 37 orders of magnitude."""

import numpy as np

from tropverify import gallery
from tropverify.display.sheet import Sheet, Table
from tropverify.experiments import printed
from tropverify.experiments.trials import SCALINGS, TITLES, Experiment
from tropverify.formats.saved.documents import complex_number, reference_document
from tropverify.kernel.arithmetic.decimals import digits_text, number_text
from tropverify.reference import reference_spectrum
from tropverify.verdict.verify import verify


def introduction() -> Experiment:
    P = gallery.introduction()
    reference = reference_spectrum(P, 30, "mpmath")
    exact = [[number_text(value, 22)] for value in reference.eigenvalues]
    rows, scalings = [], {}
    for scaling, method in SCALINGS.items():
        report = verify(P, method=method, reference=reference)
        order = np.argsort(report.partners)
        values, digits = report.eigenvalues[order].tolist(), report.digits[order].tolist()
        rows += [
            [TITLES[scaling] * (i == 0), number_text(values[i], 16), digits_text(digits[i])]
            for i in range(len(values))
        ]
        scalings[scaling] = {"eigenvalues": list(map(complex_number, values)), "digits": digits}
    pairs = reference.eigenvalues[-1], reference.eigenvalues[0]
    true = [f"{z.real:.3e} ± {abs(z.imag):.3e}i" for z in map(complex, pairs)]
    errata = list(zip(printed.INTRODUCTION, true, strict=True))
    worst = ", ".join(
        f"{TITLES[s]} {digits_text(min(found['digits']))}" for s, found in scalings.items()
    )
    blocks: list[str | Table] = [
        "P(λ) = 1e-18·[1 2; 3 4] λ² + [-3 10; 16 45] λ + 1e-18·[12 15; 34 28]",
        Table("Reference, proved to 30 digits by the mpmath engine", [], exact),
        Table("QZ on the companion form", ["scaling", "eigenvalue", "proved digits"], rows),
        Table("The paper's exponents are misprinted", ["printed", "true"], errata),
    ]
    fields = {
        "reference": reference_document(reference)["eigenvalues"],
        "scalings": scalings,
        "misprints": [{"printed": old, "true": new} for old, new in errata],
    }
    return Experiment(Sheet(f"The 1e-18 example. Worst proved digits: {worst}", blocks), fields)
