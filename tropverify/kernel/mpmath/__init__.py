"""A second opinion on the determinant and its roots, which shares no code with the first."""
