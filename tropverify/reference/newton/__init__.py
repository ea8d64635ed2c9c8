"""The ``newton`` engine, O(N³) on BLAS. docs/proofs.md has the proof.

The proof rests on `balls`, `limbs`, `coefficients`, `pair`, `residual`, `enclosure`, `gershgorin`
and `deflation`. The other modules only propose, and a fault in them cannot give a wrong disc.
"""
