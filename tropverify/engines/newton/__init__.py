"""The dense engine for any regular P: Newton's method on an invariant pair."""
