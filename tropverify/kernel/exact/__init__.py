"""The certificate from the exact determinant, and its roots in Arb. O(N⁴)."""
