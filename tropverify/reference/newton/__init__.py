"""The ``newton`` engine: Newton's method on an invariant pair, then Gershgorin's theorem. O(N³).

`start`, `step` and `similarity` only make guesses, and a fault in them cannot give a wrong disc.
Every other module is part of the proof, which is in docs/proofs.md.
"""
