"""Proved angles between given vectors and invariant subspaces."""
