"""Proofs for every member of a family of polynomials."""
