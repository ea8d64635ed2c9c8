"""The ``sparse`` engine: the eigenvalues in a disc, and that there are no others, from one LU."""
