"""Singular values, through eigenvalue problems that round nothing."""
