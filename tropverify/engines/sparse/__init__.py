"""The engine for a part of a large spectrum: shift-and-invert, disc by disc."""
