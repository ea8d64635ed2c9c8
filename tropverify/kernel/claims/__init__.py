"""Which eigenvalues a claim speaks of, and whether a list is those."""
