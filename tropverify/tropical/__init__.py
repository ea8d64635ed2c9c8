"""Tropical roots of the coefficient norms, and tropical eigenvalues of the entries."""
