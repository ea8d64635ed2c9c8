"""The float64 solvers. Nothing here is trusted by a proof."""
