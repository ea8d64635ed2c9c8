"""The ``exact`` engine: the determinant in integers, then its roots in Arb. O(N⁴)."""
