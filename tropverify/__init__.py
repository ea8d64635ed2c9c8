"""Solve polynomial eigenvalue problems, and prove how many digits of the result are right."""

__version__ = "0.1.0"
