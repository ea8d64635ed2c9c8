"""Figures as printed in S. Gaubert and M. Sharify, Tropical Scaling of Polynomial Matrices."""

from typing import NamedTuple

SOURCE = "S. Gaubert and M. Sharify, Tropical Scaling of Polynomial Matrices, arXiv:0905.0121"

INTRODUCTION = ("-7.250e-18 ± 9.744e-18i", "-2.102e+17 ± 7.387e+17i")
"""The large pair and the small pair. Their exponents are misprinted."""


class Setting(NamedTuple):
    """Random coefficients of size n, with the 2-norms of A₀, A₁, … in that order."""

    n: int
    norms: tuple[float, ...]
    draws: int


SETTINGS = {
    "table1": Setting(10, (6.01e-3, 4.73e3, 5.54e-5), 100),
    "table2": Setting(40, (1e5, 1e3, 1e-6), 100),
    "figure1": Setting(20, (1e-3, 1e2, 1e2, 1e-1, 1e-4, 1e5), 20),
    "figure2": Setting(8, (1e-5, 1e-2, 1e-3, 1e-4, 1e2, 1, 1e3, 1e-3, 1e4, 1e2, 1e5), 20),
}

TABLE_COLUMNS = ("|λ|", "η(ζ₁)", "η(ζ₂)", "ηs(ζ₁)", "ηs(ζ₂)", "ηt(ζ₁)", "ηt(ζ₂)")

TABLES = {
    "table1": (
        (2.98e-07, 1.01e-06, 4.13e-08, 5.66e-09, 5.27e-10, 6.99e-16, 1.90e-16),
        (5.18e-07, 1.37e-07, 3.84e-08, 8.48e-10, 4.59e-10, 2.72e-16, 1.83e-16),
        (7.38e-07, 5.81e-08, 2.92e-08, 4.59e-10, 3.91e-10, 2.31e-16, 1.71e-16),
        (9.53e-07, 3.79e-08, 2.31e-08, 3.47e-10, 3.36e-10, 2.08e-16, 1.63e-16),
        (1.24e-06, 3.26e-08, 2.64e-08, 3.00e-10, 3.23e-10, 1.98e-16, 1.74e-16),
    ),
    "table2": (
        (1.08e01, 2.13e-13, 4.97e-15, 8.98e-12, 4.19e-13, 5.37e-15, 3.99e-16),
        (1.75e01, 5.20e-14, 4.85e-15, 7.71e-13, 4.09e-13, 6.76e-16, 3.95e-16),
        (2.35e01, 4.56e-14, 5.25e-15, 6.02e-13, 4.01e-13, 5.54e-16, 3.66e-16),
        (2.93e01, 4.18e-14, 5.99e-15, 5.03e-13, 3.97e-13, 4.80e-16, 3.47e-16),
        (3.33e01, 3.77e-14, 5.28e-15, 4.52e-13, 3.84e-13, 4.67e-16, 3.53e-16),
    ),
}
"""Means for the five smallest eigenvalues: unscaled, Fan–Lin–Van Dooren (s) and tropical (t)."""
