"""The certificate for a whole spectrum: an invariant pair, then Gershgorin's theorem. O(N³)."""
