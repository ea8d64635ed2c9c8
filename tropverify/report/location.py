"""Where the eigenvalues lie: tropical estimates beside computed moduli, and Pellet's annuli."""

import math
from typing import Any, NamedTuple

import numpy as np

from tropverify.display.sheet import Sheet, Table, shortened
from tropverify.eigensolve import solve
from tropverify.engines.task import Task
from tropverify.formats.saved.documents import Document, document, real, reals
from tropverify.kernel.arithmetic.arrays import Array
from tropverify.kernel.arithmetic.decimals import number_text
from tropverify.kernel.arithmetic.scalars import power_of_two
from tropverify.kernel.messages import counted
from tropverify.kernel.problem.polynomial import MatrixPolynomial
from tropverify.theorems.pellet import Annulus
from tropverify.tropical.eigenvalues import tropical_eigenvalues
from tropverify.tropical.roots import log2_roots, newton_polygon, repeated

Roots = list[tuple[Any, int]]


class Estimates(NamedTuple):
    P: MatrixPolynomial
    corners: list[int]
    roots: Roots
    eigenvalues: Roots
    moduli: Array

    @classmethod
    def of(cls, P: MatrixPolynomial) -> "Estimates":
        heights = P.log2_norms.tolist()
        roots = [(power_of_two(root), count) for root, count in log2_roots(heights)]
        moduli = np.abs(solve(P, "tropical", Task(0), vectors=False).eigenvalues)
        return cls(P, newton_polygon(heights), roots, tropical_eigenvalues(P), moduli)

    def sheet(self, most: int) -> Sheet:
        polygon = [
            [str(k), f"{height * math.log10(2):.2f}", "corner" if k in self.corners else ""]
            for k, height in enumerate(self.P.log2_norms.tolist())
        ]
        roots = [[number_text(root), str(m), str(m * self.P.n)] for root, m in self.roots]
        spread = repeated([(root, m * self.P.n) for root, m in self.roots])
        triples = zip(spread, repeated(self.eigenvalues), self.moduli, strict=True)
        moduli = [[str(i), *(number_text(x, 4) for x in row)] for i, row in enumerate(triples, 1)]
        columns = ["#", "tropical root", "tropical eigenvalue", "computed modulus"]
        tables = [
            Table("Newton polygon", ["k", "log₁₀ ‖A_k‖", ""], polygon),
            Table("Tropical roots", ["root", "multiplicity", "eigenvalues"], roots),
            Table("Estimates of |λ|, none of them proved", columns, moduli),
        ]
        headline = (
            f"{counted(len(self.roots), 'tropical root')} and "
            f"{counted(len(self.eigenvalues), 'distinct tropical eigenvalue')}"
        )
        return Sheet(headline, [shortened(table, most) for table in tables])

    def document(self) -> Document:
        def listed(roots: Roots) -> list[Document]:
            return [{"root": real(root), "multiplicity": count} for root, count in roots]

        return document(
            "roots",
            newton_polygon=self.corners,
            tropical_roots=listed(self.roots),
            tropical_eigenvalues=listed(self.eigenvalues),
            moduli=reals(self.moduli),
        )


def annuli_table(annuli: list[Annulus]) -> Table:
    rows = [
        [number_text(a.inner, 6, "down"), number_text(a.outer, 6, "up"), str(a.count)]
        for a in annuli
    ]
    return Table("Pellet annuli, with proved counts", ["|λ| from", "to", "eigenvalues"], rows)


def annuli_fields(annuli: list[Annulus]) -> list[Document]:
    def radius(value: Any, direction: Any) -> Any:
        return real(value) if isinstance(value, float) else number_text(value, 17, direction)

    return [
        {"inner": radius(a.inner, "down"), "outer": radius(a.outer, "up"), "count": a.count}
        for a in annuli
    ]
