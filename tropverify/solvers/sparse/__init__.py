"""A few eigenvalues of a sparse problem, by shift-and-invert."""
