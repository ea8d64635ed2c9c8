"""The float64 solver. Nothing here is trusted by a proof."""
