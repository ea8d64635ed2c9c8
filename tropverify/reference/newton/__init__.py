"""The ``newton`` engine: Newton steps on an invariant pair, then Gershgorin's theorem. O(N³)."""
