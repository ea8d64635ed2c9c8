"""Proofs for every member of a family of polynomials. See "Families" in the proofs."""
