"""Exact numbers, and the enclosures that the engines share. Proofs trust all of it."""
