"""Bottleneck assignment, and the variation of two spectra."""
